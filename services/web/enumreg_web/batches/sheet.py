"""From a batch's file to its commands. Cells are spelt as for `enumreg admin import`."""

import gzip
import io
import json
import re
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from enumreg.conditions import BODY_TOO_LARGE, INVALID_VALUE, PARSE_ERROR, VALUE_MISSING, Refused
from enumreg.numbers.plan import Plan
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.spreadsheets.reading import SheetError, read_rows
from enumreg.spreadsheets.rows import MAX_COLUMNS
from enumreg.spreadsheets.tables import NUMBERS
from enumreg_web.models.number_requests import NewNumber, NumberChange, Options
from enumreg_web.models.records import Ds, Naptr
from enumreg_web.operations import numbers
from enumreg_web.operations.caller import Caller

MAX_ROWS = 100_000
MAX_BYTES = 32 * 2**20
# Twice what a spreadsheet has, which may save all its empty rows.
MAX_LINES = 2**21
# In an update, an empty cell leaves a value as it is, and this removes it.
NOTHING = "-"
ROLES = ("admin", "tech", "billing")

# The columns that import's readers understand: each one's field in a request, and its value.
_IMPORTED: dict[str, tuple[str, Callable[[Number], object]]] = {
    "naptrs": ("naptrs", lambda read: [Naptr.copied(each).model_dump() for each in read.naptrs]),
    "nsset": ("nsset", lambda read: read.nsset_roid or None),
    "name_servers": ("hosts", lambda read: list(read.hostnames)),
    "ds": ("ds", lambda read: [Ds.of(each).model_dump() for each in read.ds]),
    "statuses": ("statuses", lambda read: [status.value for status in read.meta.statuses]),
    "numberholder": ("numberholder", lambda read: read.numberholder.id or None),
    "range_holder": ("range_holder", lambda read: read.range_holder or None),
    "options": ("options", lambda read: Options.copied(read.options).model_dump()),
    **dict.fromkeys(
        ROLES,
        ("contacts", lambda read: [{"id": each.id, "role": each.role} for each in read.contacts]),
    ),
}
COLUMNS = ("action", "number", "route", *_IMPORTED, "token", "period_months")
_READERS = {column.name: column.read for column in NUMBERS.columns}
_BY_KEY = {**NUMBERS.aliases, **{name.replace("_", ""): name for name in COLUMNS}}
_UNDECODED = re.compile("[\ud800-\udfff]")

Command = Callable[[Caller], Awaitable[Outcome]]


class Row(NamedTuple):
    place: int
    # Those that are not empty. One without a heading stands under "".
    cells: dict[str, str]
    action: str


def check_and_pack(content: bytes) -> tuple[bytes, int]:
    """The rows for `rows_of`, and how many. A damaged file is refused as a whole."""
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_LINES:
        raise Refused(BODY_TOO_LARGE(f"a batch may have {MAX_LINES:,} lines, with the empty ones"))
    packed, count = io.BytesIO(), 0
    try:
        with gzip.open(packed, "wt", 1) as file:
            for row in islice(_rows_in(content), MAX_ROWS + 1):
                file.write(f"{json.dumps(row)}\n")
                count += 1
    except SheetError as error:
        raise Refused(PARSE_ERROR(f"row {error.row}: {_readable(str(error))}")) from None
    if count > MAX_ROWS:
        raise Refused(BODY_TOO_LARGE(f"a batch may have {MAX_ROWS:,} rows; split the file"))
    if not count:
        raise Refused(VALUE_MISSING("the file has no row below its header"))
    return packed.getvalue(), count


def rows_of(packed: bytes) -> Iterator[Row]:
    with gzip.open(io.BytesIO(packed), "rt") as file:
        yield from (Row(*json.loads(line)) for line in file)


def _rows_in(content: bytes) -> Iterator[Row]:
    rows = read_rows(io.BufferedReader(io.BytesIO(content)), _is_header)
    at, headings = next(rows, (1, []))
    if not headings:
        raise SheetError("no header row was found; the simplest is: action,number,route")
    columns = [_column(heading) for heading in headings[:MAX_COLUMNS]]
    for heading, column in zip(headings, columns, strict=False):
        if heading and column not in COLUMNS:
            raise SheetError(f"the column {heading[:80]!r} is none of {', '.join(COLUMNS)}", at)
    for column, count in Counter(columns).items():
        if count > 1 and column not in ("", "name_servers"):
            raise SheetError(f"two columns stand for {column}", at)
    for place, given in rows:
        cells = {"": "surplus"} if any(given[len(columns) :]) else {}
        for column, cell in zip(columns, given, strict=False):
            if cell:
                cells[column] = f"{cells[column]} {cell}" if column in cells else cell
        action = cells.pop("action", "" if "action" in columns else "create").lower()
        yield Row(place, cells, _readable(action))


def number_in(row: Row, plan: Plan) -> str:
    """Its e164."""
    if "" in row.cells:
        cause = "a cell has no heading; put a value that holds the separator in double quotes"
        raise Refused(PARSE_ERROR(cause))
    if any(map(_UNDECODED.search, row.cells.values())):
        raise Refused(PARSE_ERROR("this row is not valid UTF-8; save the file as that"))
    if "number" not in row.cells:
        raise Refused(VALUE_MISSING("the row has no number"))
    read = Number()
    _read(read, "number", row.cells["number"])
    if read.domain or read.e164.startswith("+"):
        return plan.number_of(read.domain or read.e164)
    return plan.place_without_plus(read.e164).e164


def as_written(row: Row) -> str:
    return _readable(row.cells.get("number", ""))


def command_of(row: Row, number: str) -> Command:
    fields = _fields(row.cells)
    match row.action:
        case "create":
            return partial(numbers.create, new=NewNumber.read(fields | {"number": number}))
        case "update" if not fields:
            raise Refused(VALUE_MISSING("the row states nothing to change"))
        case "update":
            change = NumberChange.read(fields)
            kept = [role for role in ROLES if role not in row.cells]
            return partial(numbers.update, name=number, change=change, kept_roles=kept)
        case "delete":
            return partial(numbers.delete, name=number)
    raise Refused(INVALID_VALUE(f"the action {row.action!r} is none of create, update, delete"))


def _fields(cells: dict[str, str]) -> dict[str, Any]:
    read, fields = Number(), dict[str, Any]()
    for column, cell in cells.items():
        value = None if cell == NOTHING else cell
        if column in _IMPORTED:
            if value:
                _read(read, column, value)
            field, value_of = _IMPORTED[column]
            fields[field] = value_of(read)
        elif column == "token":
            fields["tokens"] = [{"xml": value}] if value else []
        elif column != "number":
            fields[column] = value
    if read.options.disabled:
        raise Refused(INVALID_VALUE("options: write `disabled` as the status clientHold"))
    return fields


def _read(into: Number, column: str, cell: str) -> None:
    try:
        _READERS[column](into, cell, None)
    except ValueError as error:
        raise Refused(INVALID_VALUE(f"{column}: {error}")) from None


def _column(heading: str) -> str:
    return _BY_KEY.get(re.sub(r"[\W_]", "", heading.lower()), heading)


def _is_header(cells: Sequence[str]) -> bool:
    return "number" in map(_column, cells[:MAX_COLUMNS])


def _readable(text: str) -> str:
    return _UNDECODED.sub("\ufffd", text[:300])
