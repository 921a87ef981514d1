"""The kinds of column: each reads a cell into an object's field, and writes it back."""

import base64
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.message import Message

from enumreg.registry.v1.objects_pb2 import Status, Transfer
from enumreg.spreadsheets import parsing
from enumreg.spreadsheets.parsing import DateOrder

T = TypeVar("T")
M = TypeVar("M", bound=Message)

_BETWEEN_WORDS = re.compile(r"[\s,;|]+")


@dataclass(frozen=True, slots=True)
class Column:
    """`read` gets only cells that are not empty, and raises ValueError for a bad one."""

    name: str
    read: Callable[[Any, str, DateOrder | None], object]
    write: Callable[[Any], str]
    # The field that it states, as `BulkObject.fields` names it.
    path: str


def words(cell: str) -> list[str]:
    return [word for word in _BETWEEN_WORDS.split(cell) if word]


def lines(cell: str) -> list[str]:
    return [line.strip() for line in cell.split("\n") if line.strip()]


def _setter(path: str) -> Callable[[Any, object], None]:
    parent, _, field = path.rpartition(".")
    if not parent:
        return lambda message, value: setattr(message, field, value)
    holder = attrgetter(parent)
    return lambda message, value: setattr(holder(message), field, value)


def text(name: str, path: str = "", parse: Callable[[str], str] = str) -> Column:
    path = path or name
    put = _setter(path)
    return Column(name, lambda into, cell, _: put(into, parse(cell)), attrgetter(path), path)


def code(name: str, path: str = "") -> Column:
    column = text(name, path, parsing.code)
    return Column(name, column.read, lambda of: parsing.code_text(column.write(of)), column.path)


def day(name: str, path: str) -> Column:
    put = _setter(path)

    def read(into: Any, cell: str, order: DateOrder | None) -> None:
        put(into, parsing.moment(cell, order).date().isoformat())

    return Column(name, read, attrgetter(path), path)


def moment(name: str, path: str) -> Column:
    get = attrgetter(path)

    def read(into: Any, cell: str, order: DateOrder | None) -> None:
        get(into).FromDatetime(parsing.moment(cell, order))

    return Column(name, read, lambda of: get(of).ToJsonString() if get(of).ByteSize() else "", path)


def binary(name: str, path: str) -> Column:
    put, get = _setter(path), attrgetter(path)

    def read(into: Any, cell: str, _: object) -> None:
        try:
            put(into, base64.b64decode(cell, validate=True))
        except ValueError:
            raise ValueError("it is not base64") from None

    return Column(name, read, lambda of: base64.b64encode(get(of)).decode(), path)


def several(
    name: str,
    path: str,
    parse: Callable[[str], Iterable[T]],
    show: Callable[[T], str],
    separator: str = "\n",
) -> Column:
    get = attrgetter(path)
    return Column(
        name,
        lambda into, cell, _: get(into).extend(parse(cell)),
        lambda of: separator.join(map(show, get(of))),
        path,
    )


def json_list(cell: str) -> list[Any]:
    try:
        found = json.loads(cell)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, list) or not all(isinstance(each, dict) for each in found):
        raise ValueError("it is not a JSON list of objects")
    return found


def _from_json(fields: Any, into: M) -> M:
    try:
        return json_format.ParseDict(fields, into)
    except (json_format.ParseError, SystemError):
        raise ValueError(f"it is not a {type(into).__name__} as export writes it") from None


def _to_json(message: Message) -> dict[str, Any]:
    return json_format.MessageToDict(message, preserving_proto_field_name=True)


def _read_statuses(into: Any, cell: str, _: object) -> None:
    if cell.startswith("["):
        into.meta.statuses.extend(_from_json(each, Status()) for each in json_list(cell))
    else:
        into.meta.statuses.extend(Status(value=word) for word in words(cell))


def _write_statuses(of: Any) -> str:
    if any(status.text or status.lang for status in of.meta.statuses):
        return json.dumps(list(map(_to_json, of.meta.statuses)), ensure_ascii=False)
    return " ".join(status.value for status in of.meta.statuses)


def _read_transfer(into: Any, cell: str, _: object) -> None:
    for fields in json_list(f"[{cell}]"):
        into.meta.transfer.CopyFrom(_from_json(fields, Transfer()))


def _write_transfer(of: Any) -> str:
    return json.dumps(_to_json(of.meta.transfer)) if of.meta.HasField("transfer") else ""


STATUSES = Column("statuses", _read_statuses, _write_statuses, "meta.statuses")
TRANSFER = Column("transfer", _read_transfer, _write_transfer, "meta.transfer")
