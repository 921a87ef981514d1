"""The catalogue of conditions: every reason the registry gives, declared once with its result code.

Codes below 100 are the registrar manual's. To find the rule behind a code, search for its name.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from enumreg.errors import Failure
from enumreg.registry.v1.conditions_pb2 import (
    SEVERITY_ERROR,
    SEVERITY_FATAL,
    SEVERITY_INFO,
    SEVERITY_WARNING,
    Condition,
    Severity,
)

MAX_DETAILS = 600
# Details of a refused login: all that its client learns, and one cause that the operator does.
WRONG_LOGIN = "the id, password, client certificate or address is wrong"
UNKNOWN_LOGIN = "there is no such registrar"


@dataclass(frozen=True)
class ConditionType:
    """Call it with the details of the case at hand to get a `Condition`."""

    code: str
    result: int
    message: str
    severity: Severity.ValueType

    def __call__(self, details: str) -> Condition:
        # Details quote the request, which can be long.
        if len(details) > MAX_DETAILS:
            details = f"{details[: MAX_DETAILS // 2]} ... {details[-MAX_DETAILS // 2 :]}"
        return Condition(
            code=self.code,
            result=self.result,
            message=self.message,
            severity=self.severity,
            details=details,
        )


class Refused(Failure):
    """A request failed and changed nothing. The first error decides the EPP result."""

    def __init__(self, *conditions: Condition) -> None:
        super().__init__(*conditions)
        self.conditions = conditions
        self.cause = next(filter(is_error, conditions))
        self.result = self.cause.result

    def __str__(self) -> str:
        return "; ".join(map(describe, self.conditions))

    def has(self, kind: ConditionType) -> bool:
        return any(condition.code == kind.code for condition in self.conditions)


def is_error(condition: Condition) -> bool:
    return condition.severity >= SEVERITY_ERROR


def severity_name(severity: Severity.ValueType) -> str:
    return Severity.Name(severity).removeprefix("SEVERITY_").lower()


def describe(condition: Condition) -> str:
    return f"{condition.code} {condition.message}: {condition.details}"


def require(*findings: Iterable[Condition]) -> list[Condition]:
    """Refuse with all that the rules found if any is an error; otherwise return the warnings."""
    found = {(each.code, each.details): each for rule in findings for each in rule}
    conditions = list(found.values())
    if any(map(is_error, conditions)):
        raise Refused(*conditions)
    return conditions


CATALOGUE: dict[str, ConditionType] = {}


def _declare(
    number: int, result: int, message: str, severity: Severity.ValueType | None = None
) -> ConditionType:
    by_result = {1000: SEVERITY_WARNING, 2400: SEVERITY_FATAL}.get(result, SEVERITY_ERROR)
    declared = ConditionType(f"EN{number:06}", result, message, severity or by_result)
    if CATALOGUE.setdefault(declared.code, declared) is not declared:
        raise ValueError(f"{declared.code} is declared twice")
    return declared


# The registrar manual: objects and transactions (chapters 5 and 6)
PARSE_ERROR = _declare(2, 2001, "Parse error")
SCHEMA_ERROR = _declare(4, 2001, "XML schema error")
UNKNOWN_KIND = _declare(10, 2306, "Unknown kind of number")
NO_SUCH_CONTACT = _declare(11, 2303, "Contact does not exist")
FOREIGN_CONTACT = _declare(12, 2201, "Contact owned by different client")
WRONG_HOLDER_TYPE = _declare(13, 2306, "Numberholder contact is of wrong type")
NO_SUCH_NSSET = _declare(14, 2303, "Nameserverset does not exist")
FOREIGN_NSSET = _declare(15, 2201, "Nameserverset owned by different client")
UNKNOWN_RANGE_HOLDER = _declare(16, 2303, "Unknown number range holder")
UNKNOWN_COUNTRY = _declare(17, 2005, "Unknown country")
INVALID_HOSTNAME = _declare(18, 2005, "Invalid hostname")
NO_GLUE = _declare(19, 2306, "No glue allowed")
DUPLICATE_HOSTNAME = _declare(20, 1000, "Duplicate hostname")
HOSTNAME_UNRESOLVED = _declare(21, 2306, "Hostname does not resolve")
NUMBER_EXISTS = _declare(22, 2302, "Number already exists")
BLOCKED_BY_LESS_SPECIFIC = _declare(23, 2302, "Number blocked by less specific")
BLOCKED_BY_MORE_SPECIFIC = _declare(24, 2302, "Number blocked by more specific")
FOREIGN_TOKEN = _declare(25, 2306, "Token created for different client")
HOLDER_UNFIT = _declare(26, 2306, "Numberholder does not fulfill criteria for kind of number")
TOKEN_FOR_OTHER_NUMBER = _declare(27, 2306, "Number does not match with token")
HOLDER_MISSING = _declare(28, 2003, "Numberholder not given")
NO_SUCH_NUMBER = _declare(29, 2303, "Number does not exist")
FOREIGN_NUMBER = _declare(30, 2201, "Number belongs to different client")
KIND_DENIED = _declare(31, 2201, "Permission denied on kind of number")
CONTACT_TYPE_FIXED = _declare(32, 2306, "Cannot change contact type")
CONTACT_IN_USE = _declare(33, 2305, "Contact still in use")
NSSET_IN_USE = _declare(34, 2305, "Nameserverset is still in use")
ALREADY_SPONSOR = _declare(35, 2106, "Number already owned by requesting client")
RENEWAL_FOR_OTHER_NUMBER = _declare(56, 2306, "Token does not match number")
INVALID_CHARACTER = _declare(60, 2005, "Invalid character")

# The registrar manual: tokens (9.2)
NOT_ONE_SIGNATURE = _declare(38, 2306, "Token error - not exactly one signature found")
WRONG_CANONICALIZATION = _declare(39, 2306, "Token error - wrong CanonicalizationMethod")
WRONG_SIGNATURE_METHOD = _declare(40, 2306, "Token error - wrong SignatureMethod used")
WRONG_REFERENCE = _declare(41, 2306, "Token error - wrong Reference")
URI_MISMATCH = _declare(42, 2306, "Token error - URI attribute does not match ID")
WRONG_DIGEST_METHOD = _declare(43, 2306, "Token error - wrong algorithm in DigestMethod")
NOT_ONE_TRANSFORMS = _declare(44, 2306, "Token error - not exactly one Transforms tag found")
WRONG_TRANSFORMS = _declare(45, 2306, "Token error - wrong Transformations")
NOT_ONE_CERTIFICATE = _declare(46, 2306, "Token error - not exactly one certificate found")
BAD_SIGNATURE = _declare(47, 2306, "Token error - signature verification failed")
UNKNOWN_CERTIFICATE = _declare(48, 2306, "Certificate not found in registry list")
CERTIFICATE_USE_DENIED = _declare(49, 2306, "Certificate does not permit current transaction")
ENTITY_MISMATCH = _declare(50, 2306, "Validation entity ID mismatch")
ENTITY_KIND_DENIED = _declare(51, 2306, "Validation entity is not allowed for this kind of number")
TOKEN_EXPIRED = _declare(52, 2306, "Token expired")
TOKEN_NOT_YET_VALID = _declare(53, 2306, "Token not valid yet")
BAD_TIMESTAMP = _declare(54, 2005, "Unable to parse timestamp")
DUPLICATE_SERIAL = _declare(55, 2306, "Duplicate validation serial")
CREATED_AFTER_EXPIRY = _declare(57, 2306, "Create date is after the expire date")
TOKEN_STALE = _declare(58, 2306, "Token used outside of timeframe")
UNKNOWN_ENTITY = _declare(59, 2306, "Validation entity unknown")

# Ours, 100 to 119: sessions and frames
UNAVAILABLE = _declare(100, 2400, "The registry cannot answer now")
INTERNAL_ERROR = _declare(101, 2400, "Internal error")
OVERLOADED = _declare(102, 2400, "The registry is overloaded")
BAD_CREDENTIALS = _declare(103, 2200, "Login refused")
WEAK_PASSWORD = _declare(104, 2306, "Password not acceptable")
SUSPENDED = _declare(105, 2201, "Registrar is suspended")
OUT_OF_SEQUENCE = _declare(106, 2002, "Command is out of sequence")
UNKNOWN_COMMAND = _declare(107, 2000, "Unknown command")
UNSUPPORTED_VERSION = _declare(108, 2100, "Protocol version not supported")
UNSUPPORTED_COMMAND = _declare(109, 2101, "Command not supported for this object")
UNSUPPORTED_OPTION = _declare(110, 2102, "Option not supported")
UNSUPPORTED_EXTENSION = _declare(111, 2103, "Extension not supported")
UNSUPPORTED_OBJECT = _declare(112, 2307, "Object type not supported")
BAD_FRAME = _declare(113, 2500, "Frame not acceptable")
TOO_MANY_LOGINS = _declare(114, 2501, "Too many failed logins")
TOO_MANY_SESSIONS = _declare(115, 2502, "Too many sessions")
RATE_EXCEEDED = _declare(116, 2308, "Command rate exceeded")
MISSPELT_NAMESPACE = _declare(117, 1000, "Namespace is misspelt")
OUT_OF_RANGE = _declare(118, 2004, "Value out of range")

# 120 to 129: tokens
TOKEN_REQUIRED = _declare(120, 2003, "Token required")
BAD_VERDICT = _declare(121, 2201, "Token was not verified")
DEPRECATED_ALGORITHM = _declare(122, 1000, "Token uses a deprecated algorithm")
KEY_TOO_SMALL = _declare(123, 2306, "Token's key is too small")
VALIDITY_NOT_ALLOWED = _declare(124, 2306, "Token's validity is not allowed in this zone")
METHOD_DENIED = _declare(125, 2306, "Validation method is unknown or not allowed")
INVALID_RANGE = _declare(126, 2306, "Token's number range is not valid")

# 130 to 169: objects and transactions
INVALID_VALUE = _declare(130, 2005, "Invalid value")
VALUE_MISSING = _declare(131, 2003, "Required value missing")
TOO_MANY = _declare(132, 2306, "Too many values")
NOT_ASCII = _declare(133, 1000, "Internationalized postal information is not ASCII")
CONTACT_EXISTS = _declare(134, 2302, "Contact already exists")
TOO_FEW_NAME_SERVERS = _declare(135, 2306, "Too few name servers")
NO_SUCH_HOST = _declare(136, 2303, "Host does not exist")
FOREIGN_HOST = _declare(137, 2201, "Host owned by different client")
HOST_EXISTS = _declare(138, 2302, "Host already exists")
HOST_IN_USE = _declare(139, 2305, "Host still in use")
STATUS_PROHIBITS = _declare(140, 2304, "Status prohibits the transaction")
STATUS_NOT_SETTABLE = _declare(141, 2306, "Status cannot be set by a client")
OTHER_DIALECT = _declare(142, 2306, "Update cannot be expressed in this dialect")
PERIOD_TOO_LONG = _declare(143, 2306, "Registration period too long")
WRONG_CURRENT_EXPIRY = _declare(144, 2306, "Current expiry date does not match")
NOTHING_TO_RENEW = _declare(145, 2306, "Renewal needs a newer token")
BAD_AUTH_INFO = _declare(146, 2202, "Invalid authorization information")
TRANSFER_PENDING = _declare(147, 2300, "A transfer is pending")
NO_TRANSFER_PENDING = _declare(148, 2301, "No transfer is pending")
NOT_TRANSFER_PARTY = _declare(149, 2201, "Not a party to the transfer")
CONTACT_ALREADY_OWNED = _declare(150, 2106, "Contact already owned by requesting client")
NAPTR_NOT_ALLOWED = _declare(151, 2306, "Zone does not hold NAPTR records")
INVALID_NAPTR = _declare(152, 2306, "Invalid NAPTR record")
UNWISE_NAPTR = _declare(153, 1000, "NAPTR record goes against a recommendation")
NOT_PUBLISHED = _declare(154, 1000, "Records are stored but not published")
INVALID_DS = _declare(155, 2306, "Invalid DS record")
DS_REMOVED = _declare(156, 1000, "DS records were removed")
NOT_PRESENT = _declare(157, 2306, "Value to remove or change is not present")
ALREADY_PRESENT = _declare(158, 2306, "Value to add is already present")
NO_CHANGE = _declare(159, 1000, "Part of the update changed nothing")
REQUEST_ID_REUSED = _declare(160, 2306, "Request id belongs to another command")
TRANSACTION_DENIED = _declare(161, 2201, "Registrar may not make this transaction")
EXPIRY_HELD_BACK = _declare(162, 1000, "The token expires before the period ends")
GUESSABLE_AUTH_INFO = _declare(163, 1000, "The authInfo is easy to guess")
VALUE_REMOVED = _declare(164, 1000, "A value that this dialect cannot state was removed")
INVALID_EMAIL = _declare(165, 2005, "Invalid email address")
UNKNOWN_DS_ALGORITHM = _declare(166, 2306, "DS algorithm is not one that signs zones")

# 170 to 179: messages and publication
NO_SUCH_MESSAGE = _declare(170, 2303, "Message does not exist")
DNS_CURRENT = _declare(171, 1000, "The DNS has the current data", SEVERITY_INFO)
DNS_BEHIND = _declare(172, 1000, "The DNS does not have the current data yet", SEVERITY_INFO)
DNS_UNKNOWN = _declare(173, 1000, "The state of the DNS is not known", SEVERITY_INFO)

# 190 to 199: operators and internal services; EPP never gives these
CALLER_DENIED = _declare(190, 2201, "Caller may not use this RPC")
FEED_DIVERGED = _declare(191, 2306, "Cursor is not in this event log")
FEED_PRUNED = _declare(192, 2306, "Events after the cursor were pruned")
NOT_FOUND = _declare(193, 2303, "Not found")
ALREADY_EXISTS = _declare(194, 2302, "Already exists")

# 200 to 209: porting, restoring, and zones without expiry
INSIDE_BLOCK = _declare(200, 1000, "The number lies inside a block", SEVERITY_INFO)
HOLDS_ENTRIES = _declare(201, 1000, "Entries inside the block are not affected")
DELEGATION_HIDES_ENTRIES = _declare(202, 2305, "A block with entries inside cannot be delegated")
RESTORABLE = _declare(203, 1000, "The deleted number can be restored", SEVERITY_INFO)
NOT_RESTORABLE = _declare(204, 2304, "The number cannot be restored")
NEVER_EXPIRES = _declare(205, 2105, "The number does not expire")
PERIOD_IGNORED = _declare(206, 1000, "The period was ignored")

# 210 to 219: routes and listings
NO_SUCH_ROUTE = _declare(210, 2303, "Route does not exist")
ROUTE_IN_USE = _declare(211, 2305, "Route still in use")
ROUTE_AND_NAPTRS = _declare(212, 2306, "A number has a route or NAPTRs of its own, not both")
ROUTE_LEFT = _declare(213, 1000, "The number no longer follows its route")
BAD_CURSOR = _declare(214, 2005, "Cursor does not belong to this listing")
FOLLOWS_ROUTE = _declare(215, 1000, "The number follows a route", SEVERITY_INFO)

# 220 to 229: number plans, and whether a call arrives
UNUSABLE_NAPTR = _declare(220, 1000, "NAPTR record cannot give a usable URI")
NOT_A_BLOCK = _declare(221, 1000, "Registered as a single number, and not as a block")

# 230 to 239: import
NOT_IMPORTABLE = _declare(230, 2306, "Import cannot make this change")
KEPT_BY_IMPORT = _declare(231, 1000, "Import kept what the file does not state")
LEFT_OUT_BY_IMPORT = _declare(232, 1000, "Import left out a value that has no use")

# 245 to 269: the JSON API and the console; EPP never gives these
BAD_KEY = _declare(245, 2200, "API key refused")
READ_ONLY_KEY = _declare(246, 2201, "API key is read-only")
VERSION_MISMATCH = _declare(247, 2306, "Object is not the version that was expected")
BODY_TOO_LARGE = _declare(248, 2306, "Request is too large")
NO_SUCH_PATH = _declare(249, 2303, "No such path")
WRONG_METHOD = _declare(250, 2101, "Method not allowed for this path")
NOT_THROUGH_TLS = _declare(251, 2201, "Request did not come over TLS")
BODY_TOO_SLOW = _declare(252, 2306, "Request took too long to arrive")
NO_SUCH_BATCH = _declare(253, 2303, "Batch does not exist")
BATCH_RUNNING = _declare(254, 2304, "Batch is still running")
REPEATED_IN_BATCH = _declare(255, 2306, "Number is in an earlier row too")
DEPENDS_ON_ROW = _declare(256, 1000, "The result may depend on an earlier row")
FORM_NOT_OURS = _declare(265, 2201, "Form did not come from this session")
