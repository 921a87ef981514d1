"""A number's DNS records. Each is two octets of type, then its RDATA as on the wire.

Plain bytes compare, sort, store and transfer without an object for each record.
"""

import struct
from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias

import dns.rdata
import dns.rdatatype
from dns.rdataclass import IN

from enumreg.registry.v1.records_pb2 import Ds, Naptr

Record: TypeAlias = bytes

NS, SOA, NAPTR, DS = b"\0\x02", b"\0\x06", b"\0\x23", b"\0\x2b"
# A TXT record that makes a name exist, so that the wildcard of a block around it does not answer.
PLACEHOLDER = b"\0\x10\x0ano records"

# A secondary rejects a whole transfer for one digest of the wrong length.
_DIGEST_LENGTHS = {1: 20, 2: 32, 3: 32, 4: 48}
_MAX_DIGEST_LENGTH = 128


def encode_name(name: str) -> bytes:
    labels = name.removesuffix(".").encode().split(b".") if name.strip(".") else []
    if not all(0 < len(label) < 64 for label in labels) or len(b".".join(labels)) > 253:
        raise ValueError(f"{name!r} is not a domain name")
    return b"".join(bytes([len(label)]) + label for label in labels) + b"\0"


@lru_cache(4096)
def ns(hostname: str) -> Record:
    return NS + encode_name(hostname.lower())


def ds(value: Ds) -> Record:
    length = len(value.digest)
    expected = _DIGEST_LENGTHS.get(value.digest_type, length)
    if not value.digest_type or length != expected or not 0 < length <= _MAX_DIGEST_LENGTH:
        raise ValueError(f"a digest of type {value.digest_type} cannot have {length} octets")
    return DS + _pack("!HBB", value.key_tag, value.algorithm, value.digest_type) + value.digest


def naptr(value: Naptr) -> Record:
    strings = (text.encode() for text in (value.flags, value.service, value.regexp))
    return b"".join(
        [
            NAPTR + _pack("!HH", value.order, value.preference),
            *(_pack("!B", len(string)) + string for string in strings),
            encode_name(value.replacement),
        ]
    )


def _pack(layout: str, *values: int) -> bytes:
    try:
        return struct.pack(layout, *values)
    except struct.error:
        raise ValueError(f"a value or length in {values} is too large for its field") from None


def canonical(record: Record) -> Record:
    """The form in which name servers compare it (RFC 4034, 6.2): with names in lower case."""
    start = 2 if record.startswith(NS) else len(record)
    if record.startswith(NAPTR):
        start = 6
        for _ in ("flags", "service", "regexp"):
            start += 1 + record[start]
    return record[:start] + record[start:].lower()


def compose(delegation: Iterable[Record], own: Iterable[Record]) -> list[Record]:
    """What a name holds, in a fixed order: its NS and its own DS, or without NS its NAPTRs."""
    name_servers = sorted(set(delegation))
    kind = DS if name_servers else NAPTR
    distinct = {canonical(record): record for record in sorted(own) if record.startswith(kind)}
    return name_servers + list(distinct.values())


def at_wildcard(block: bool, records: list[Record]) -> list[Record]:
    """A block's NAPTRs stand below its name too, so that each number in it resolves."""
    return records if block and records and records[0].startswith(NAPTR) else []


@lru_cache(4096)
def to_text(record: Record) -> str:
    """Type and data as a zone file has them (RFC 1035, 5.1)."""
    kind = dns.rdatatype.RdataType.make(int.from_bytes(record[:2]))
    rdata = dns.rdata.from_wire(IN, kind, record, 2, len(record) - 2)
    return f"{dns.rdatatype.to_text(kind)} {rdata.to_text()}"
