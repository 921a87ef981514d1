"""Zones and numbers, and their resource records in wire format."""

import struct
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from enumreg.dns import records
from enumreg.dns.records import Record
from enumreg.numbers.profile import Profile
from enumreg_zone import serials

# Every message repeats the question, so an owner can end in a pointer to it (RFC 1035, 4.1.4).
QUESTION_OFFSET = 12
WILDCARD = b"\x01*"

_CLASS_TTL_LENGTH = struct.Struct("!HIH").pack


def pointer(offset: int) -> bytes:
    return (0xC000 | offset).to_bytes(2)


QUESTION = pointer(QUESTION_OFFSET)


def resource_records(owner: bytes, ttl: int, held: list[Record]) -> list[bytes]:
    return [owner + r[:2] + _CLASS_TTL_LENGTH(1, ttl, len(r) - 2) + r[2:] for r in held]


class Shared(NamedTuple):
    """A nameserver set, a host or a route: records that many numbers use."""

    records: list[Record]
    route: bool = False
    ttl: int | None = None


class Desired(NamedTuple):
    """What policy wants for a number. Its name servers or its route are given by roid."""

    # Longer numbers get its NAPTRs too: it is a block, or has extensions.
    block: bool
    roids: list[str]
    own: list[Record]
    # No block may answer for it, even while it has no records.
    overrides: bool = False


NOTHING = Desired(False, [], [])


class Number(NamedTuple):
    """A name's row. `publishing/nesting.py` explains fillers and placeholders."""

    desired: Desired
    records: list[Record]
    # It is served only because the guard held its removal.
    held: bool = False
    # Its route's, in place of the zone's.
    ttl: int | None = None
    filler: bool = False

    @property
    def entry(self) -> "Number":
        """What it would be with no block around it."""
        if self.filler:
            return ABSENT
        return self._replace(records=[]) if self.records == [records.PLACEHOLDER] else self

    @property
    def below(self) -> tuple[list[Record], int | None] | None:
        """Its wildcard's records and TTL."""
        found = records.at_wildcard(self.desired.block, self.records)
        return (found, self.ttl) if found else None


ABSENT = Number(NOTHING, [])
# Each number as it is, and as it should be.
Transitions = dict[str, tuple[Number, Number]]


@dataclass(slots=True)
class Zone:
    apex: str
    prefix: str
    ttl: int
    # With a serial of zero.
    soa: Record
    name_servers: list[Record]
    version: int
    loaded: bool = False
    size: int = 0
    journal_end: int = 0
    removed: int = 0
    removed_since: datetime | None = None
    # The prefixes that it holds, unless that is all below its apex.
    parts: list[str] = field(default_factory=list)
    # What in its profile changes policy's publications without an event.
    traits: str = ""

    @classmethod
    def described_by(cls, profile: Profile) -> "Zone":
        dns = profile.dns
        names = records.encode_name(dns.name_servers[0]) + records.encode_name(dns.hostmaster)
        timers = struct.pack("!5I", 0, dns.refresh, dns.retry, dns.expire, dns.negative_ttl)
        name_servers = records.compose(map(records.ns, dns.name_servers), [])
        soa = records.SOA + names + timers
        version = serials.current_version()
        zone = cls(profile.apex, profile.prefix, dns.ttl, soa, name_servers, version)
        zone.parts = sorted(set(profile.ranges) - {profile.prefix})
        extended = sorted(f"{kind.name}/extensions" for kind in profile.kinds if kind.extensions)
        zone.traits = " ".join(["porting"] * profile.porting + extended)
        return zone

    @property
    def parameters(self) -> tuple[int, Record, list[Record]]:
        return self.ttl, self.soa, self.name_servers

    @property
    def serial(self) -> int:
        return self.version % serials.MODULUS

    @property
    def negative_ttl(self) -> int:
        """RFC 2308, 3."""
        return min(self.ttl, int.from_bytes(self.soa[-4:]))

    @property
    def ranges(self) -> list[str]:
        return self.parts or [self.prefix]

    def holds(self, e164: str) -> bool:
        return e164.startswith(tuple(self.ranges)) and e164 != self.prefix

    def ttl_or(self, own: int | None) -> int:
        return self.ttl if own is None else own

    def soa_at(self, version: int) -> Record:
        return self.soa[:-20] + (version % serials.MODULUS).to_bytes(4) + self.soa[-16:]

    def transferred_soa(self, version: int) -> list[bytes]:
        return resource_records(QUESTION, self.ttl, [self.soa_at(version)])

    def transferred(
        self, e164: str, block: bool, held: list[Record], ttl: int | None = None
    ) -> list[bytes]:
        """A number's resource records, for a message whose question is the apex."""
        digits = e164[: len(self.prefix) - 1 : -1]
        owner = b"\x01" + "\x01".join(digits).encode() + QUESTION
        found = resource_records(owner, self.ttl_or(ttl), held)
        if below := records.at_wildcard(block, held):
            found += resource_records(WILDCARD + owner, self.ttl_or(ttl), below)
        return found
