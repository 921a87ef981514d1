"""Whether an object that exists is the one that an import states."""

from typing import Any

from google.protobuf.json_format import MessageToDict

from enumreg.registry.v1.objects_pb2 import Contact
from enumreg_policy.transaction import Object

# The registry fills these in when an import leaves them out.
_FILLED_IN = ("roid", "created_by", "created_at")


def differences(given: Object, stored: Object) -> list[str]:
    """The fields in which they differ. The order of a list's items does not count."""
    filled_in = [name for name in _FILLED_IN if not _is_set(given, name)]
    for name in filled_in:
        if name == "created_at":
            given.meta.created_at.CopyFrom(stored.meta.created_at)
        else:
            setattr(given.meta, name, getattr(stored.meta, name))
    if isinstance(given, Contact) and isinstance(stored, Contact):
        given.copied_from = stored.copied_from
    if given == stored:
        return []
    ours, theirs = _fields(given), _fields(stored)
    return sorted(name for name in ours | theirs if ours.get(name) != theirs.get(name))


def _is_set(given: Object, name: str) -> bool:
    meta = given.meta
    return meta.HasField("created_at") if name == "created_at" else bool(getattr(meta, name))


def _fields(subject: Object) -> dict[str, Any]:
    fields = _canonical(MessageToDict(subject, preserving_proto_field_name=True))
    return {**fields.pop("meta", {}), **fields}


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: kept for key in sorted(value) if (kept := _canonical(value[key]))}
    return sorted(map(_canonical, value), key=repr) if isinstance(value, list) else value
