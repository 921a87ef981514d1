"""The files that an import is given, each as rows of one table."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from enumreg.cli.admin.importing.zone_entries import ZoneContent
from enumreg.cli.admin.importing.zone_files import is_zone_file, read_zone
from enumreg.cli.admin.importing.zone_rows import ROUTE_FIELDS, ZoneRows
from enumreg.errors import Failure, as_failure
from enumreg.spreadsheets.reading import Bytes, SheetError
from enumreg.spreadsheets.rows import Options, Row, Sheet
from enumreg.spreadsheets.tables import IMPORT_ORDER, NUMBERS, ROUTES, Table

# A zone file is told by its start, which can be a long comment.
_BUFFER = 2**16


class ZoneOptions(NamedTuple):
    origin: str | None
    expires_on: str
    make_routes: bool


@dataclass
class Source:
    path: Path
    table: Table
    rows: Iterable[Row]
    # What the rows state.
    fields: Sequence[str]
    # A sheet's, which is read as it is sent.
    file: "Bytes | None" = None
    # How many rows a zone file gives.
    count: int = 0
    # The names of its routes that policy did not take.
    refused_routes: set[str] = field(default_factory=set)

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.file else self.count

    def progress(self, rows_done: int) -> int:
        # A pipe has no place to tell.
        with suppress(OSError):
            return self.file.tell() if self.file else rows_done
        return 0


def open_sources(
    paths: Sequence[Path], options: Options, for_zones: ZoneOptions, stack: ExitStack
) -> list[Source]:
    """Each after those that it can refer to."""
    sources: list[Source] = []
    for path in _files(paths):
        file = stack.enter_context(io.BufferedReader(io.FileIO(path), _BUFFER))
        with as_failure(SheetError, prefix=path):
            if path.suffix.lower() != ".csv" and is_zone_file(file):
                sources += _of_zone(path, file, options, for_zones)
            else:
                sheet = Sheet(file, options)
                sources.append(Source(path, sheet.table, sheet, sheet.fields, file))
    if any(for_zones) and all(each.file for each in sources):
        raise Failure("--origin, --expires and --make-routes are for zone files, and none is given")
    return sorted(sources, key=lambda source: IMPORT_ORDER.index(source.table))


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        found = sorted(path.glob("[!.]*.[cC][sS][vV]")) if path.is_dir() else [path]
        if not found:
            raise Failure(f"{path} holds no .csv file")
        yield from found


def _of_zone(path: Path, file: Bytes, options: Options, given: ZoneOptions) -> Iterator[Source]:
    if not (options.registrar and options.plan):
        raise SheetError("a zone file does not say whose numbers these are; give --registrar")
    zone = ZoneContent(read_zone(file, given.origin), options.plan())
    rows = ZoneRows(zone, options.registrar, given.expires_on, given.make_routes)
    routes = Source(path, ROUTES, rows.routes, ROUTE_FIELDS, count=len(rows.routes))
    if rows.routes:
        yield routes
    count = len(zone.entries) + len(zone.notes)
    yield Source(path, NUMBERS, rows.numbers(routes.refused_routes), rows.fields, count=count)
