"""From a file's bytes to the objects that its rows state. Nothing here reaches a registry."""

import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple

from enumreg.policy.v1.bulk_pb2 import BulkObject
from enumreg.spreadsheets import contacts
from enumreg.spreadsheets.columns import Column
from enumreg.spreadsheets.parsing import DateOrder
from enumreg.spreadsheets.reading import Bytes, SheetError, read_rows
from enumreg.spreadsheets.tables import TABLES, Table

MAX_FAULT = 300
MAX_COLUMNS = 1000
_UNDECODED = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Options:
    encoding: str | None = None
    date_order: DateOrder | None = None
    ignored_columns: Collection[str] = ()


class Row(NamedTuple):
    number: int
    # Not to be used if there are faults.
    object: BulkObject
    faults: list[str]
    warnings: Sequence[str] = ()


def parse(content: bytes, options: Options | None = None) -> list[Row]:
    """All rows of a file in memory. Whatever it holds, only a `SheetError` is raised."""
    return list(Sheet(io.BufferedReader(io.BytesIO(content)), options or Options()))


class Sheet:
    """Its header says which table it is. Raises `SheetError`, also while it is iterated."""

    def __init__(self, file: Bytes, options: Options) -> None:
        self._order = options.date_order
        self._rows = read_rows(file, lambda cells: bool(_table_of(cells)), options.encoding)
        _, headings = next(self._rows, (0, []))
        table = _table_of(headings)
        if table is None:
            raise SheetError(
                "no header row was found; the simplest is: number,registrar,expires,name_servers"
            )
        self.table = table
        self._ignored = {_key(name) for name in options.ignored_columns}
        self._columns = [self._column(heading) for heading in headings]
        self._headings = headings
        names = Counter(each.name for each in self._columns if each and each.name != "name_servers")
        if twice := sorted(name for name, count in names.items() if count > 1):
            raise SheetError(f"two columns stand for {twice[0]}; leave one out: --ignore-column")

    def __iter__(self) -> Iterator[Row]:
        for number, cells in self._rows:
            stated = BulkObject()
            subject = getattr(stated, self.table.field)
            subject.SetInParent()
            faults, warnings = list(self._fill(subject, cells)), list[str]()
            if stated.HasField("contact"):
                faults += contacts.restore_plus_signs(subject)
                warnings += contacts.short_postal_codes(subject)
            yield Row(number, stated, faults, warnings)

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
        for column, cell in zip(self._columns, cells, strict=False):
            if not (cell and column):
                continue
            try:
                if not cell.isascii() and _UNDECODED.search(cell):
                    raise ValueError(
                        "it is not in the file's encoding; save the file as UTF-8, or give"
                        " --encoding, such as cp1252"
                    )
                column.read(subject, cell, self._order)
            except ValueError as error:
                cause = str(error)
                if len(cause) > MAX_FAULT:
                    cause = f"{cause[: MAX_FAULT // 2]} ... {cause[-MAX_FAULT // 2 :]}"
                yield f"{column.name}: {cause}"


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


_BY_KEY = {table.name: {_key(each.name): each for each in table.columns} for table in TABLES}


def _named(table: Table, heading: str) -> Column | None:
    key = _key(heading)
    return _BY_KEY[table.name].get(_key(table.aliases.get(key, key)))


def _table_of(headings: Sequence[str]) -> Table | None:
    """A title such as `Numbers` is not a header, which names the registrar's column too."""
    headings = list(filter(None, headings))
    if len(headings) > MAX_COLUMNS:
        raise SheetError(
            f"a row at the top has {len(headings):,} columns; the limit is {MAX_COLUMNS:,}"
        )
    for table in TABLES:
        names = {column.name for each in headings if (column := _named(table, each))}
        if names >= {*table.marks, "registrar"}:
            return table
    return None
