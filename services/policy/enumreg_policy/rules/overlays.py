"""An object as it would be with the fields that an import states, and all others as they are."""

from collections.abc import Collection
from typing import Any, TypeVar

from google.protobuf.message import Message

from enumreg.conditions import INVALID_VALUE, Refused
from enumreg.registry.v1.objects_pb2 import Meta

M = TypeVar("M", bound=Message)

# A path chooses a list's items by this field.
_CHOSEN_BY = {"contacts": "role", "postal_infos": "type", "disclosures": "allowed"}
# These follow from the rest, or are the name by which the object was found.
_DERIVED = {
    *("e164", "domain", "kind", "block", "name", "host_roids", "route_roid", "covering_block"),
    *("meta", "copied_from", "meta.has_auth_info", "meta.updated_by", "meta.updated_at"),
}
# An object is never without these, or never loses them, so an empty one says nothing.
_KEPT_IF_EMPTY = {
    *("id", "meta.roid", "meta.created_by", "meta.created_at"),
    *("expires_on", "period_ends_on", "dialect", "validations"),
}


def all_fields(subject: Message) -> list[str]:
    of_meta = (f"meta.{field.name}" for field in Meta.DESCRIPTOR.fields)
    return [*(field.name for field in subject.DESCRIPTOR.fields), *of_meta]


def overlaid(stored: M, given: M, fields: Collection[str]) -> M:
    result = type(stored)()
    result.CopyFrom(stored)
    for path in {*fields, "meta.sponsor"} - _DERIVED:
        try:
            _put(result, given, path.split("."), keep=path in _KEPT_IF_EMPTY)
        except (AttributeError, ValueError):
            raise Refused(INVALID_VALUE(f"{path!r} names no field")) from None
    return result


def _put(into: Any, given: Any, path: list[str], keep: bool) -> None:
    name, *rest = path
    if rest and name in _CHOSEN_BY:
        _put_items(getattr(into, name), getattr(given, name), _CHOSEN_BY[name], rest)
    elif rest:
        _put(getattr(into, name), getattr(given, name), rest, keep)
        if not getattr(into, name).ByteSize():
            into.ClearField(name)
    else:
        values = {field.name: value for field, value in given.ListFields() if field.name == name}
        if values or not keep:
            into.ClearField(name)
            into.MergeFrom(type(given)(**values))


def _put_items(into: Any, given: Any, chosen_by: str, path: list[str]) -> None:
    key, *rest = path
    old, new = (
        [each for each in items if str(getattr(each, chosen_by)).lower() == key]
        for items in (into, given)
    )
    if not rest:
        for each in old:
            into.remove(each)
        into.extend(new)
    elif old or new:
        item = old[0] if old else into.add(**{chosen_by: key})
        empty = type(item)(**{chosen_by: key})
        _put(item, new[0] if new else empty, rest, keep=False)
        if item == empty:
            into.remove(item)
