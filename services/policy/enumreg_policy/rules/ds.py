"""DS records (RFC 4034, 5; RFC 5910). Name servers refuse a whole zone over a malformed one."""

import hashlib
import struct
from collections.abc import Sequence

from enumreg.conditions import ALREADY_PRESENT, INVALID_DS, UNKNOWN_DS_ALGORITHM
from enumreg.registry.v1.records_pb2 import Ds
from enumreg_policy.rules import Findings, added, at_most

MAX_DS = 8
MAX_KEY_BYTES = 2048
DIGESTS = {1: hashlib.sha1, 2: hashlib.sha256, 4: hashlib.sha384}
# 0 is reserved for deletion, and from 252 on a digest is read in other ways.
ALGORITHMS = range(1, 252)
# Those that IANA lists for signing zones.
SIGNING_ALGORITHMS = (3, 5, 6, 7, 8, 10, 12, 13, 14, 15, 16, 17, 23)


def identity(ds: Ds) -> tuple[object, ...]:
    return (ds.key_tag, ds.algorithm, ds.digest_type, ds.digest)


def label(ds: Ds) -> str:
    return f"the DS with the key tag {ds.key_tag}"


def valid_ds(records: Sequence[Ds], domain: str, old: Sequence[Ds] = ()) -> Findings:
    yield from at_most(MAX_DS, records, "DS records")
    identities = list(map(identity, records))
    for ds in added(records, old)[:MAX_DS]:
        if fault := _fault(ds, domain):
            yield INVALID_DS(f"{label(ds)}: {fault}")
        elif identities.count(identity(ds)) > 1:
            yield ALREADY_PRESENT(f"{label(ds)} would be there twice")
        elif ds.algorithm not in SIGNING_ALGORITHMS:
            known = ", ".join(map(str, SIGNING_ALGORITHMS))
            yield UNKNOWN_DS_ALGORITHM(f"{label(ds)}: {ds.algorithm} is none of {known}")


def _fault(ds: Ds, domain: str) -> str:
    if ds.key_tag > 65535 or ds.algorithm not in ALGORITHMS:
        return "key tags go up to 65535, and algorithms from 1 to 251"
    if ds.digest_type not in DIGESTS:
        return "the digest type must be 1 (SHA-1), 2 (SHA-256) or 4 (SHA-384)"
    digest = DIGESTS[ds.digest_type]()
    if len(ds.digest) != digest.digest_size:
        return f"a {digest.name} digest has {digest.digest_size} octets, not {len(ds.digest)}"
    if not ds.HasField("key"):
        return ""
    key = ds.key
    if key.flags > 65535 or (key.protocol, key.algorithm) != (3, ds.algorithm):
        return "its key must have the protocol 3 and the same algorithm"
    owner = b"".join(bytes([len(label)]) + label.encode() for label in [*domain.split("."), ""])
    digest.update(owner + struct.pack("!HBB", key.flags, key.protocol, key.algorithm))
    digest.update(key.public_key)
    fits = 0 < len(key.public_key) <= MAX_KEY_BYTES and digest.digest() == ds.digest
    return "" if fits else f"it is not the digest of its key at {domain}"
