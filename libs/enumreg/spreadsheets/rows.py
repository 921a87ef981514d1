"""From a file's bytes to the objects that its rows state. Nothing here reaches a registry."""

import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple

from enumreg.numbers.plan import Plan
from enumreg.policy.v1.bulk_pb2 import BulkObject
from enumreg.spreadsheets import contacts, ranges
from enumreg.spreadsheets.columns import Column
from enumreg.spreadsheets.parsing import DateOrder
from enumreg.spreadsheets.reading import Bytes, SheetError, read_rows
from enumreg.spreadsheets.tables import NUMBERS, TABLES, Table

MAX_FAULT = 300
MAX_COLUMNS = 1000
# Headings for the last number of a range.
_LAST = ("to", "last", "end", "lastnumber", "rangeend")
_UNDECODED = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Options:
    encoding: str | None = None
    date_order: DateOrder | None = None
    ignored_columns: Collection[str] = ()
    # For rows that name none. With it, a header needs no such column.
    registrar: str = ""
    # Whether a row that ends early is a fault. In an update, its missing cells would clear values.
    whole_rows: bool = False
    # Asked for at the first range. Without it, a range is a fault.
    plan: Callable[[], Plan] | None = None


class Row(NamedTuple):
    number: int
    # Not to be used if there are faults.
    object: BulkObject
    faults: list[str]
    warnings: Sequence[str] = ()
    # What it is about, where the row's number does not tell: a range gives several.
    label: str = ""


def parse(content: bytes, options: Options | None = None) -> list[Row]:
    """All rows of a file in memory. Whatever it holds, only a `SheetError` is raised."""
    return list(Sheet(io.BufferedReader(io.BytesIO(content)), options or Options()))


class Sheet:
    """Its header says which table it is. Raises `SheetError`, also while it is iterated."""

    def __init__(self, file: Bytes, options: Options) -> None:
        self._options = options
        self._rows = read_rows(file, lambda row: bool(_table_of(row, options)), options.encoding)
        _, headings = next(self._rows, (0, []))
        table = _table_of(headings, options)
        if table is None:
            raise SheetError(
                "no header row was found; the simplest is: number,registrar,expires,name_servers"
                " (without a column for the registrar, give --registrar)"
            )
        self.table = table
        self._ignored = {_key(name) for name in options.ignored_columns}
        self._last = next((at for at, each in enumerate(headings) if self._is_last(each)), None)
        self._columns = [
            None if at == self._last else self._column(each) for at, each in enumerate(headings)
        ]
        # What its rows state. An update leaves the rest alone.
        self.fields = sorted({each.path for each in self._columns if each})
        self._first = self._columns.index(table.columns[0]) if "e164" in self.fields else None
        self._headings = headings
        names = Counter(each.name for each in self._columns if each and each.name != "name_servers")
        if twice := sorted(name for name, count in names.items() if count > 1):
            raise SheetError(f"two columns stand for {twice[0]}; leave one out: --ignore-column")

    def __iter__(self) -> Iterator[Row]:
        for number, cells in self._rows:
            stated = BulkObject()
            subject = getattr(stated, self.table.field)
            subject.SetInParent()
            subject.meta.sponsor = self._options.registrar
            last = self._take_last(cells)
            faults, warnings = list(self._fill(subject, cells)), list[str]()
            if stated.HasField("contact"):
                faults += contacts.restore_plus_signs(subject)
                warnings += contacts.short_postal_codes(subject)
            row = Row(number, stated, faults, warnings)
            yield from self._spread(row, last) if last and not faults else [row]

    def _is_last(self, heading: str) -> bool:
        return self.table is NUMBERS and _key(heading) in set(_LAST) - self._ignored

    def _take_last(self, cells: list[str]) -> str:
        """The last number of the row's range, if it has one. The first stays in its cell."""
        if self._last is not None and any(cells[self._last : self._last + 1]):
            return cells[self._last]
        if self._first is None or self._first >= len(cells):
            return ""
        cells[self._first], last = ranges.ends_of(cells[self._first])
        return last

    def _spread(self, row: Row, last: str) -> Iterator[Row]:
        try:
            if self._options.plan is None:
                raise ValueError("no range is taken here; give each number or block a row")
            parts = ranges.parts(row.object.number.e164, last, self._options.plan())
            if len(parts) > 1 and row.object.number.meta.roid:
                raise ValueError(f"its {len(parts)} blocks and numbers cannot share a roid")
        except ValueError as error:
            yield row._replace(faults=[f"range: {_shortened(error)}"])
            return
        for part in parts:
            stated = BulkObject(number=row.object.number)
            stated.number.e164, stated.number.domain = part.e164, part.domain
            yield row._replace(object=stated, faults=[], label=part.e164)

    def _column(self, heading: str) -> Column | None:
        if not heading or _key(heading) in self._ignored:
            return None
        if column := _named(self.table, heading):
            return column
        raise SheetError(
            f"a sheet of {self.table.name} has no column {heading[:80]!r}; rename it, or leave it"
            " out with --ignore-column"
        )

    def _fill(self, subject: object, cells: Sequence[str]) -> Iterator[str]:
        headings = chain(self._headings, repeat(""))
        if any(cell and not heading for cell, heading in zip(cells, headings, strict=False)):
            yield "a cell has no heading; put a value that holds the separator in double quotes"
            return
        if self._options.whole_rows and any(self._headings[len(cells) :]):
            yield "the row ends before the header does; to clear a value, give its cell empty"
            return
        for column, cell in zip(self._columns, cells, strict=False):
            if not (cell and column):
                continue
            try:
                if not cell.isascii() and _UNDECODED.search(cell):
                    raise ValueError(
                        "it is not in the file's encoding; save the file as UTF-8, or give"
                        " --encoding, such as cp1252"
                    )
                column.read(subject, cell, self._options.date_order)
            except ValueError as error:
                yield f"{column.name}: {_shortened(error)}"


def _shortened(error: ValueError) -> str:
    cause, half = str(error), MAX_FAULT // 2
    return f"{cause[:half]} ... {cause[-half:]}" if len(cause) > MAX_FAULT else cause


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


_BY_KEY = {table.name: {_key(each.name): each for each in table.columns} for table in TABLES}


def _named(table: Table, heading: str) -> Column | None:
    key = _key(heading)
    return _BY_KEY[table.name].get(_key(table.aliases.get(key, key)))


def _table_of(headings: Sequence[str], options: Options) -> Table | None:
    """A title such as `Number` is no header, where that must name the registrar's column too."""
    headings = list(filter(None, headings))
    if len(headings) > MAX_COLUMNS:
        raise SheetError(
            f"a row at the top has {len(headings):,} columns; the limit is {MAX_COLUMNS:,}"
        )
    for table in TABLES:
        names = {column.name for each in headings if (column := _named(table, each))}
        if any(map(names.issuperset, table.marks)) and (options.registrar or "registrar" in names):
            return table
    return None
