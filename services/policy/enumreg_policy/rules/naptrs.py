"""NAPTR records (RFC 3403, 4.1; RFC 6116, 3.4 and 5.1). A MUST refuses and a SHOULD warns."""

import re
from collections.abc import Iterator, Sequence

from enumreg.conditions import (
    ALREADY_PRESENT,
    INVALID_NAPTR,
    NAPTR_NOT_ALLOWED,
    UNUSABLE_NAPTR,
    UNWISE_NAPTR,
)
from enumreg.dns.enumservices import is_private
from enumreg.numbers.plan import Place
from enumreg.numbers.profile import Profile
from enumreg.registry.v1.records_pb2 import Naptr
from enumreg_policy.rules import Findings, at_most, substitutions, uris

MAX_NAPTRS = 32
MAX_OCTETS = 255

_SERVICE = re.compile(r"E2U(\+[a-z0-9-]{1,32}(:[a-z0-9-]{1,32})*)+", re.IGNORECASE | re.ASCII)
_DOMAIN = re.compile(r"[A-Za-z0-9_-]{1,63}(\.[A-Za-z0-9_-]{1,63})*")
_PRINTABLE = re.compile("[ -~]*")


def identity(naptr: Naptr) -> tuple[object, ...]:
    """Two records are the same if all fields match, ignoring case outside the regex."""
    caseless = (naptr.flags, naptr.service, naptr.replacement.removesuffix("."))
    return (naptr.order, naptr.preference, naptr.regexp, *map(str.lower, caseless))


def label(naptr: Naptr) -> str:
    return f"the NAPTR {naptr.order} {naptr.preference} {naptr.service[:40]!r}"


def normalise(naptr: Naptr) -> None:
    naptr.replacement = naptr.replacement.removesuffix(".")


def valid_naptrs(naptrs: Sequence[Naptr], added: Sequence[Naptr], zone: Profile | None) -> Findings:
    """`added` are those of `naptrs` that are new. A route has no zone."""
    if not added:
        return
    if zone and not zone.naptrs:
        yield NAPTR_NOT_ALLOWED(f"{zone.apex} holds delegations only")
        return
    yield from at_most(MAX_NAPTRS, naptrs, "NAPTRs")
    if zone:
        yield from private_services(added[:MAX_NAPTRS], zone)
    identities = list(map(identity, naptrs))
    for naptr in added[:MAX_NAPTRS]:
        if errors := list(_musts(naptr)):
            yield from (INVALID_NAPTR(f"{label(naptr)}: {error}") for error in errors)
        elif identities.count(identity(naptr)) > 1:
            yield ALREADY_PRESENT(f"{label(naptr)} would be there twice")
        else:
            yield from (UNWISE_NAPTR(f"{label(naptr)}: {tip}") for tip in _shoulds(naptr))
    if len({naptr.order for naptr in naptrs}) > 1:
        yield UNWISE_NAPTR("clients disagree on differing orders; use one, and vary the preference")
    if len({(naptr.order, naptr.preference) for naptr in naptrs}) < len(naptrs):
        yield UNWISE_NAPTR("NAPTRs with the same order and preference are tried in any sequence")


def private_services(naptrs: Sequence[Naptr], zone: Profile) -> Findings:
    """RFC 6116, 3.4.3.1."""
    for naptr in naptrs:
        if not zone.private and any(map(is_private, naptr.service.split("+"))):
            yield INVALID_NAPTR(
                f"{label(naptr)}: services that begin with P- are for private networks only,"
                f" and {zone.apex} is public"
            )


def unusable(naptrs: Sequence[Naptr], place: Place | None = None) -> Findings:
    """Warn of valid records that plainly give no usable URI: for this number, or else for any."""
    for naptr in naptrs[:MAX_NAPTRS]:
        if not any(_musts(naptr)):
            causes = uris.obstacles(naptr, place)
            yield from (UNUSABLE_NAPTR(f"{label(naptr)}: {cause}") for cause in causes)


def _musts(naptr: Naptr) -> Iterator[str]:
    if max(naptr.order, naptr.preference) > 65535:
        yield "order and preference go up to 65535"
    texts = (naptr.flags, naptr.service, naptr.regexp, naptr.replacement)
    if any(len(text.encode()) > MAX_OCTETS for text in texts):
        yield f"a field has more than {MAX_OCTETS} octets"
    elif not all(map(_PRINTABLE.fullmatch, texts)):
        yield "only printable US-ASCII is allowed; percent-encode other characters"
    elif naptr.flags.lower() not in ("u", ""):
        yield f"ENUM's only flag is u, not {naptr.flags!r}"
    else:
        if not _SERVICE.fullmatch(naptr.service):
            yield "the service must be E2U, then +type or +type:subtype, as in E2U+sip"
        yield from _terminal_musts(naptr) if naptr.flags else _non_terminal_musts(naptr)


def _terminal_musts(naptr: Naptr) -> Iterator[str]:
    if naptr.replacement:
        yield "with the flag u there can be no replacement"
    if naptr.regexp:
        yield from substitutions.faults(naptr.regexp)
    else:
        yield "with the flag u there must be a regex"


def _non_terminal_musts(naptr: Naptr) -> Iterator[str]:
    if naptr.regexp:
        yield "without the flag u there can be no regex"
    if len(naptr.replacement) > 253 or not _DOMAIN.fullmatch(naptr.replacement):
        yield "without the flag u the replacement must be a domain name"


def _shoulds(naptr: Naptr) -> Iterator[str]:
    if naptr.order != 100:
        yield "RFC 6116 recommends the order 100"
    if not naptr.flags:
        yield "few clients follow a NAPTR that is not terminal"
        return
    if not naptr.regexp.startswith("!"):
        yield "some clients know no delimiter but !"
    if naptr.regexp.endswith("i"):
        yield "the regex flag i has no use in ENUM"
