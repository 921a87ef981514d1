"""Showing the registry's answers: results on standard output, conditions on standard error."""

import dataclasses
import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, Literal

from enumreg.cli.conventions import printable
from enumreg.client import Availability, Condition, Naptr, Response
from enumreg.client.responses import FIRST_ERROR

Style = Literal["text", "json", "xml"]


@dataclasses.dataclass(frozen=True)
class Call:
    """What one NAPTR gives a call to `number`."""

    number: str
    service: str
    uri: str
    problem: str


def show_answer(
    response: Response, result: object, style: Style, calls: Sequence[Call] = ()
) -> None:
    if style == "xml":
        show_xml(response.xml)
    elif style == "json":
        fields = {name: value for name, value in vars(response).items() if name != "xml"}
        show_json(fields | {"data": result} | ({"calls": calls} if calls else {}))
    else:
        stream = sys.stderr if response.code >= FIRST_ERROR else sys.stdout
        print(response.code, printable(response.message), file=stream)
        notes = [each for each in response.conditions if each.severity == "info"]
        show_conditions(each for each in response.conditions if each not in notes)
        rows = [*_rows("", [result, calls]), *(("note", each.message) for each in notes)]
        rows += _rows("", {"queued": response.queued or None, "svTRID": response.svtrid})
        print(_aligned(rows), end="", file=stream)


def show_fields(fields: Mapping[str, object]) -> None:
    print(_aligned(list(_rows("", fields))), end="")


def show_conditions(conditions: Iterable[Condition]) -> None:
    sys.stdout.flush()
    for each in conditions:
        print(f"{each.severity}: {printable(str(each))}", file=sys.stderr)


def show_json(value: object) -> None:
    print(json.dumps(value, indent=2, default=_plain))


def show_xml(document: bytes) -> None:
    """In a pipe it stays byte for byte, since it may hold a signature."""
    if sys.stdout.isatty():
        print(*map(printable, document.decode(errors="replace").split("\n")), sep="\n")
    else:
        sys.stdout.buffer.write(document + b"\n")


def naptr_text(naptr: Naptr) -> str:
    """As in a zone file, but with single backslashes."""
    texts = f'"{naptr.flags}" "{naptr.service}" "{naptr.regexp}"'
    return f"{naptr.order} {naptr.preference} {texts} {naptr.replacement or '.'}"


def _plain(value: Any) -> object:
    if dataclasses.is_dataclass(value):
        return vars(value)
    if isinstance(value, bytes):
        return value.decode()
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds").replace("+00:00", "Z")
    return str(value)


def _rows(label: str, value: object) -> Iterator[tuple[str, str]]:
    match value:
        case None | "":
            return
        case Naptr():
            yield "naptr", naptr_text(value)
        case Call():
            gets = f"{value.number} gets {value.uri or 'nothing'} for {value.service}"
            yield "call", f"{gets}: {value.problem}" if value.problem else gets
        case Availability():
            yield value.e164, "available" if value.available else f"not available: {value.reason}"
        case bool():
            yield label, "yes" if value else "no"
        case list() | tuple():
            for each in value:
                yield from _rows(_SINGULAR.get(label, label), each)
        case Mapping():
            for name, each in value.items():
                yield from _rows(f"{label} {name.replace('_', ' ')}".strip(), each)
        case _ if dataclasses.is_dataclass(value):
            yield from _rows("", vars(value))
        case bytes():
            yield label, f"{len(value)} bytes, which --tokenfile saves"
        case _:
            yield label, str(_plain(value))


_SINGULAR = {"statuses": "status", "hostnames": "hostname", "name servers": "name server"}


def _aligned(rows: list[tuple[str, str]]) -> str:
    width = max((len(label) for label, _ in rows), default=0)
    return "".join(f"{printable(label):{width}}  {printable(text)}\n" for label, text in rows)
