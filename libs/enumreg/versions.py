"""An object's version, by which a command can ask that nothing came in between."""

import hashlib

from enumreg.registry.v1.objects_pb2 import Meta

ANY = "*"


def version_of(meta: Meta) -> str:
    """The same for a stored object and for its sponsor's view of it."""
    transfer = meta.transfer
    moments = (meta.updated_at, meta.transferred_at, transfer.requested_at, transfer.acted_at)
    facts = (meta.roid, meta.sponsor, transfer.status, *(at.ToNanoseconds() for at in moments))
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
