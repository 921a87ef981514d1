"""Answering a query (RFC 1034, 4.3.2), with wildcards as RFC 4592 has them."""

from collections.abc import Sequence
from itertools import takewhile

from dns.rcode import Rcode
from dns.rdatatype import ANY

from enumreg.dns import records
from enumreg.dns.records import Record
from enumreg.numbers.e164 import MAX_DIGITS
from enumreg.numbers.profile import Profile
from enumreg.runtime.storage.database import Session
from enumreg_zone.model import QUESTION, QUESTION_OFFSET, Zone, pointer, resource_records
from enumreg_zone.serving.exchange import Exchange
from enumreg_zone.store import numbers

DIGITS = {b"%d" % digit for digit in range(10)}


async def answer(session: Session, exchange: Exchange, profile: Profile) -> bytes:
    # The labels below the apex, and the number that the first of them from the apex spell.
    labels = exchange.question.name.labels[: -(profile.apex.count(".") + 2)]
    digits = b"".join(takewhile(DIGITS.__contains__, labels[::-1]))
    spelt = (profile.prefix + digits.decode())[: MAX_DIGITS + 1]
    found = await numbers.around(session, profile.apex, spelt)
    if found is None:
        return exchange.reply(Rcode.SERVFAIL)
    zone, kind = found.zone, exchange.question.rdtype.to_bytes(2)

    if not labels:
        return _select(exchange, zone, labels, [zone.soa_at(zone.version), *zone.name_servers])
    for e164, _, held, _ in found.path:
        below = labels[: len(labels) - len(e164) + len(zone.prefix)]
        delegation = [record for record in held if record.startswith(records.NS)]
        # RFC 4035, 3.1.4.1: the DS records at a cut are the parent's to answer for.
        if delegation and (below or kind != records.DS):
            return exchange.reply(authority=resource_records(_past(below), zone.ttl, delegation))
    below = labels[: len(labels) - len(found.encloser) + len(zone.prefix)]
    if not found.path or found.path[-1][0] != found.encloser:
        # The encloser is the apex or an empty non-terminal, and neither has a wildcard.
        return _deny(exchange, zone, labels, exists=not below)
    _, block, held, ttl = found.path[-1]
    if not below:
        return _select(exchange, zone, labels, held, ttl)
    wildcard = records.at_wildcard(block, held)
    # A name under the asterisk has that as its closest encloser, which has no wildcard itself.
    if wildcard and (below[-1] != b"*" or len(below) == 1):
        return _select(exchange, zone, labels, wildcard, ttl)
    return _deny(exchange, zone, labels, exists=False)


def _select(
    exchange: Exchange,
    zone: Zone,
    labels: Sequence[bytes],
    held: list[Record],
    ttl: int | None = None,
) -> bytes:
    asked = exchange.question.rdtype
    # RFC 8482, 4.1: one RRset is answer enough for ANY.
    kind = held[0][:2] if asked == ANY else asked.to_bytes(2)
    if chosen := [record for record in held if record.startswith(kind)]:
        found = resource_records(QUESTION, zone.ttl_or(ttl), chosen)
        return exchange.reply(answer=found, authoritative=True)
    return _deny(exchange, zone, labels, exists=True)


def _deny(exchange: Exchange, zone: Zone, labels: Sequence[bytes], exists: bool) -> bytes:
    soa = resource_records(_past(labels), zone.negative_ttl, [zone.soa_at(zone.version)])
    rcode = Rcode.NOERROR if exists else Rcode.NXDOMAIN
    return exchange.reply(rcode, authority=soa, authoritative=True)


def _past(labels: Sequence[bytes]) -> bytes:
    """The question's name without these first labels."""
    return pointer(QUESTION_OFFSET + sum(len(label) + 1 for label in labels))
