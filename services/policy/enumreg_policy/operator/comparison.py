"""How an object that exists differs from the one that an import states."""

from collections.abc import Collection
from typing import Any, TypeVar

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

M = TypeVar("M", bound=Message)

_ORDERED = "streets"


def differences(given: Message, stored: Message) -> list[str]:
    """The fields in which they differ. The order of a list's items does not count."""
    if given == stored:
        return []
    ours, theirs = _fields(given), _fields(stored)
    return sorted(name for name in ours | theirs if ours.get(name) != theirs.get(name))


def only(subject: M, fields: Collection[str]) -> M:
    """A copy with no other fields than these, as `differences` names them."""
    copy: Any = type(subject)()
    copy.CopyFrom(subject)
    for message in (copy.meta, copy):
        for field, _ in message.ListFields():
            if field.name not in (*fields, "meta"):
                message.ClearField(field.name)
    result: M = copy
    return result


def _fields(subject: Message) -> dict[str, Any]:
    fields = _canonical(MessageToDict(subject, preserving_proto_field_name=True))
    return {**fields.pop("meta", {}), **fields}


def _canonical(value: Any, name: str = "") -> Any:
    if isinstance(value, dict):
        pairs = ((key, _canonical(value[key], key)) for key in sorted(value))
        return {key: kept for key, kept in pairs if kept not in ("", [], {})}
    if isinstance(value, list) and name != _ORDERED:
        return sorted(map(_canonical, value), key=repr)
    return value
