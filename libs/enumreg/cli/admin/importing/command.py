"""`enumreg admin import`."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import Progress

from enumreg.cli.admin.arguments import DryRun
from enumreg.cli.admin.connection import connect
from enumreg.cli.admin.importing.rehearsal import Rehearsal
from enumreg.cli.admin.importing.sending import Source, send
from enumreg.cli.admin.importing.tally import Tally
from enumreg.cli.admin.output import Json, show_rows
from enumreg.cli.conventions import printable
from enumreg.errors import Failure
from enumreg.policy.v1.bulk_pb2 import (
    ImportObjectsRequest,
)
from enumreg.runtime.names import POLICY
from enumreg.spreadsheets.parsing import DateOrder
from enumreg.spreadsheets.reading import SheetError
from enumreg.spreadsheets.rows import Options, Sheet
from enumreg.spreadsheets.tables import IMPORT_ORDER


def import_(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH", help="CSV files, or folders of them.")
    ],
    dry_run: DryRun = False,
    make_sets: Annotated[
        bool,
        typer.Option(
            "--make-sets",
            help="Turn name servers into nameserver sets, for the ENUM NL dialect, not into hosts.",
        ),
    ] = False,
    date_order: Annotated[
        DateOrder | None, typer.Option(help="How to read a date such as 01/02/27.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The files' code page, if they are not Unicode: cp1252.")
    ] = None,
    ignore_column: Annotated[
        list[str] | None, typer.Option(metavar="HEADING", help="A column to leave out.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Add numbers, and the contacts, hosts and sets that they use, from CSV.

    The simplest file has the columns number, registrar, expires and name_servers. Nothing that
    exists is changed, so it is safe to run again. Refused rows go to standard error, and make the
    exit status 1; the other rows are imported.
    """
    options = Options(encoding, date_order, ignore_column or ())
    console = Console(stderr=True)
    summaries = []
    with ExitStack() as stack:
        sources = [_open(path, options, stack) for path in _files(paths)]
        sources.sort(key=lambda source: IMPORT_ORDER.index(source.sheet.table))
        policy = stack.enter_context(connect(POLICY))
        rehearsal = stack.enter_context(closing(Rehearsal())) if dry_run else None
        shown = console.is_terminal
        bar = stack.enter_context(Progress(console=console, transient=True, disable=not shown))
        for source in sources:
            name = printable(source.path.name)[:200]
            template = ImportObjectsRequest(
                reason=f"imported from {name}", dry_run=dry_run, make_sets=make_sets
            )
            tally = Tally(source, lambda line: console.out(line, highlight=False), as_json)
            task = bar.add_task(source.sheet.table.name, total=source.path.stat().st_size or None)
            for rows, results in send(source, policy, template, rehearsal):
                tally.add(rows, results)
                # A pipe has no place to tell.
                with suppress(OSError):
                    bar.update(task, completed=source.file.tell())
            summaries.append(tally.finish())
    if as_json:
        print(json.dumps({"dry_run": dry_run, "files": summaries}, indent=2))
    else:
        show_rows(summaries, as_json=False)
        if dry_run:
            print("This was a dry run: nothing was changed.")
    raise typer.Exit(1 if any(each["refused"] for each in summaries) else 0)


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        found = sorted(path.glob("[!.]*.[cC][sS][vV]")) if path.is_dir() else [path]
        if not found:
            raise Failure(f"{path} holds no .csv file")
        yield from found


def _open(path: Path, options: Options, stack: ExitStack) -> Source:
    file = stack.enter_context(path.open("rb"))
    try:
        return Source(path, file, Sheet(file, options))
    except SheetError as error:
        raise Failure(f"{path}: {error}") from None
