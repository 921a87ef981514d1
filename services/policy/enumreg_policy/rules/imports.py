"""The rules for what only an import states: an object's past, and its present state."""

import re
from collections.abc import Container, Iterable, Sequence
from datetime import date
from functools import lru_cache

from enumreg import conditions
from enumreg.conditions import INVALID_VALUE, Refused
from enumreg.numbers.plan import Place
from enumreg.numbers.profile import Profile
from enumreg.registry.v1.conditions_pb2 import SEVERITY_WARNING, Condition
from enumreg.registry.v1.objects_pb2 import Contact, Host, Meta, Nsset, Number, Route
from enumreg_policy.rules import (
    Findings,
    auth_info,
    contacts,
    numbers,
    periods,
    statuses,
    tokens,
    transfers,
)
from enumreg_policy.rules.text import plain_text

DRAWN_ROID = re.compile("[CEHNR]([0-9]{8,80})-([A-Z0-9]+)")
# New roids are drawn above imported ones, and with a ninth digit would not fit a contact's id.
MAX_DRAWN = 89_999_999
# RFC 5730, 4.2.
_ROID = re.compile("[A-Za-z0-9_]{1,80}-[A-Za-z0-9]{1,8}")
_CLIENT = re.compile(r"\S.{1,14}\S")
_MAX_CONTACT_ID = 16
_AUTH_HASH_BYTES = auth_info.SALT_BYTES + 32
_DERIVED = {"ok", "linked", "inactive", "pendingtransfer"}
_TRANSFER_STATES = {
    *transfers.STATUS_AFTER.values(),
    *(transfers.PENDING, transfers.SERVER_APPROVED, transfers.SERVER_CANCELLED),
}


# What a registrar may not do can still be how things stand, so the operator is only warned.
_TOLERATED = {
    conditions.FOREIGN_CONTACT.code: "",
    conditions.FOREIGN_NSSET.code: "",
    conditions.FOREIGN_TOKEN.code: "",
    conditions.VALIDITY_NOT_ALLOWED.code: "",
    conditions.KIND_DENIED.code: "",
    conditions.TOKEN_REQUIRED.code: "it has no token; its zone will ask for one when it is renewed",
}
# An object that comes with its roid was registered before, perhaps under laxer rules.
_TOLERATED_WITH_ROID = {
    conditions.INVALID_EMAIL.code,
    conditions.UNKNOWN_DS_ALGORITHM.code,
    conditions.UNKNOWN_KIND.code,
}


def warning(finding: Condition) -> Condition:
    finding.severity, finding.result = SEVERITY_WARNING, 1000
    return finding


EXPIRED = warning(conditions.OUT_OF_RANGE("it has expired, so the daily job will delete it"))
COMES_BACK = warning(conditions.ALREADY_EXISTS("it was deleted here before, and comes back"))
NEVER_EXPIRES = warning(conditions.VALUE_MISSING("it has no expiry day, and so never expires"))
SET_WITHOUT_ROID = conditions.VALUE_MISSING("a set needs a roid for numbers to refer to")


def lenient(findings: Iterable[Condition], has_past: bool) -> Findings:
    for finding in findings:
        if finding.code in _TOLERATED:
            warning(finding).details = _TOLERATED[finding.code] or finding.details
        elif has_past and finding.code in _TOLERATED_WITH_ROID:
            warning(finding)
        yield finding


def valid_meta(meta: Meta, registrars: Container[str], own_suffix: str) -> Findings:
    if not meta.sponsor:
        yield conditions.VALUE_MISSING("it needs a registrar")
    elif meta.sponsor not in registrars:
        yield _no_registrar(meta.sponsor)
    if meta.roid and not _ROID.fullmatch(meta.roid):
        yield INVALID_VALUE(f"{meta.roid!r} is not a roid such as N00012345-ENUMNL")
    drawn = DRAWN_ROID.fullmatch(meta.roid)
    if drawn and drawn[2] == own_suffix and int(drawn[1]) > MAX_DRAWN:
        yield INVALID_VALUE(
            f"the roid {meta.roid} would leave too few to draw above it; leave it out"
        )
    for client in filter(None, (meta.created_by, meta.updated_by)):
        yield from _valid_client(client)
    if meta.auth_hash and len(meta.auth_hash) != _AUTH_HASH_BYTES:
        yield INVALID_VALUE("auth_hash is not as export writes it")
    if meta.HasField("transfer"):
        yield from _valid_transfer(meta, registrars)


def set_statuses(subject: Contact | Host | Nsset | Number | Route) -> Findings:
    """Both the client's and the server's, in any case. Those that follow from the rest go."""
    meta, settable = subject.meta, statuses.SETTABLE.get(type(subject), ())
    if not meta.statuses:
        return
    known = [*settable, *(value.replace("client", "server") for value in settable)]
    by_lower_case = {value.lower(): value for value in known}
    given = [each for each in meta.statuses if each.value.lower() not in _DERIVED]
    meta.ClearField("statuses")
    for status in given:
        status.value = by_lower_case.get(status.value.lower(), status.value)
    yield from statuses.change(meta, given, (), known)


def used_roid(roid: str) -> Condition:
    details = f"the roid {roid} was used before, and never is again; leave it out"
    return conditions.ALREADY_EXISTS(details)


def highest_drawn(roids: Iterable[str]) -> int:
    drawn = (int(match[1]) for match in map(DRAWN_ROID.fullmatch, roids) if match)
    return max((each for each in drawn if each <= MAX_DRAWN), default=0)


def valid_names(contact: Contact) -> Findings:
    """A contact answers to its id and its roid, so no registrar may be able to pick the roid."""
    roid = contact.meta.roid
    if not contact.id:
        yield conditions.VALUE_MISSING("a contact needs an id or a roid")
    elif contact.id != roid:
        yield from contacts.valid_id(contact.id)
        is_reserved = DRAWN_ROID.fullmatch(roid) and not roid.startswith("R")
        if roid and len(roid) <= _MAX_CONTACT_ID and not is_reserved:
            yield INVALID_VALUE(f"the roid {roid} could be another contact's id; leave it out")
    elif len(roid) > _MAX_CONTACT_ID:
        yield INVALID_VALUE(f"{roid} is too long for an id; give one of 3 to 16 characters as well")


def put_in_place(number: Number, place: Place) -> list[Condition]:
    """It loses what the registry derives, and the days that its zone has no use for."""
    numbers.put_in_place(number, place)
    number.route_roid = ""
    number.removed_by_operator &= bool(number.restorable_until)
    del number.host_roids[:]
    if place.zone.expires or not (number.expires_on or number.period_ends_on):
        return []
    number.expires_on = number.period_ends_on = ""
    return [conditions.LEFT_OUT_BY_IMPORT(f"numbers in {place.zone.apex} have no expiry")]


def hold_if_disabled(number: Number) -> None:
    if number.options.disabled:
        statuses.put(number.meta, statuses.CLIENT_HOLD, True)
    number.options.disabled = False


def set_dates(number: Number, zone: Profile, today: date) -> Sequence[Condition]:
    """Without an expiry, a number lasts as long as its token."""
    if faults := valid_token_days(number):
        return faults
    if zone.expires and not number.expires_on:
        if not tokens.has_token(number.validations):
            missing = conditions.VALUE_MISSING("it needs an expiry day, or a token")
            return [NEVER_EXPIRES, *valid_days(number, today)] if number.meta.roid else [missing]
        periods.follow_token(number, today)
    number.period_ends_on = number.period_ends_on or number.expires_on
    return valid_days(number, today)


def valid_token_days(number: Number) -> list[Condition]:
    try:
        for facts in tokens.facts_of([*number.validations, *number.pending_validations]):
            date.fromisoformat(facts.expires_on or date.max.isoformat())
    except ValueError:
        return [conditions.BAD_TIMESTAMP("a token's expiry is not a day")]
    return []


def valid_days(number: Number, today: date) -> Sequence[Condition]:
    until = periods.validated_until(number) if number.validations else date.max
    deleted = number.cooldown_ends_on, number.restorable_until
    return _valid_days(number.expires_on, number.period_ends_on, *deleted, until, today)


@lru_cache(maxsize=4096)
def _valid_days(
    expires: str,
    period_ends: str,
    cooldown_ends: str,
    restorable_until: str,
    validated_until: date,
    today: date,
) -> tuple[Condition, ...]:
    try:
        freed = periods.read_day("cooldown_ends", cooldown_ends) if cooldown_ends else date.min
        if restorable_until and periods.read_day("restorable_until", restorable_until) > freed:
            return (INVALID_VALUE("restorable_until needs a cooldown_ends that is no earlier"),)
        if not (expires or period_ends):
            return ()
        last_day = periods.read_day("expires", expires)
        limit = min(periods.read_day("period_ends", period_ends), validated_until)
    except Refused as refused:
        return refused.conditions
    if last_day > limit:
        return (INVALID_VALUE(f"it expires on {last_day}, but its token or period on {limit}"),)
    if last_day < today and not cooldown_ends:
        return (EXPIRED,)
    return tuple(periods.within_cap(last_day, today))


def _valid_transfer(meta: Meta, registrars: Container[str]) -> Findings:
    transfer = meta.transfer
    if transfer.status not in _TRANSFER_STATES:
        yield INVALID_VALUE(f"a transfer's status is one of {', '.join(sorted(_TRANSFER_STATES))}")
    if not (transfer.HasField("requested_at") and transfer.HasField("acted_at")):
        yield conditions.VALUE_MISSING("a transfer needs requested_at and acted_at")
    yield from _valid_client(transfer.gaining)
    yield from _valid_client(transfer.losing)
    if transfers.is_pending(meta) and transfer.gaining not in registrars:
        yield _no_registrar(transfer.gaining)
    if transfers.is_pending(meta) and transfer.losing != meta.sponsor:
        yield INVALID_VALUE("the loser of a pending transfer is the sponsor")
    try:
        if transfer.expires_on:
            periods.read_day("the transfer's expires_on", transfer.expires_on)
    except Refused as refused:
        yield from refused.conditions


def _valid_client(client: str) -> Findings:
    yield from plain_text("a registrar's id", client)
    if not _CLIENT.fullmatch(client):
        yield INVALID_VALUE(f"{client!r} is not a registrar's id of 3 to 16 characters")


def _no_registrar(registrar: str) -> Condition:
    return conditions.NOT_FOUND(
        f"there is no registrar {registrar!r}; add it first with `enumreg admin registrar add`"
    )
