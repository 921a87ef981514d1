"""`enumreg admin import`."""

import json
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import Progress

from enumreg.cli.admin.arguments import DryRun
from enumreg.cli.admin.connection import connect
from enumreg.cli.admin.importing.rehearsal import Rehearsal
from enumreg.cli.admin.importing.repeats import Repeats
from enumreg.cli.admin.importing.sending import send
from enumreg.cli.admin.importing.sources import ZoneOptions, open_sources
from enumreg.cli.admin.importing.tally import Tally
from enumreg.cli.admin.output import Json, show_rows
from enumreg.cli.conventions import printable
from enumreg.errors import as_failure
from enumreg.numbers.plan import Plan
from enumreg.numbers.profile import Profile
from enumreg.policy.v1.bulk_pb2 import GetPlanRequest, GetPlanResponse, ImportObjectsRequest
from enumreg.runtime.names import POLICY
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.spreadsheets.parsing import DateOrder, moment
from enumreg.spreadsheets.rows import Options


def import_(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH", help="CSV files, folders of them, or zone files."),
    ],
    dry_run: DryRun = False,
    update: Annotated[
        bool, typer.Option("--update", help="Change what exists, in the columns that a file has.")
    ] = False,
    registrar: Annotated[
        str | None, typer.Option(metavar="ID", help="For a zone file, and rows that name none.")
    ] = None,
    expires: Annotated[
        str | None, typer.Option(metavar="DAY", help="The last day of a zone file's numbers.")
    ] = None,
    origin: Annotated[
        str | None, typer.Option(metavar="APEX", help="For a zone file without $ORIGIN.")
    ] = None,
    make_routes: Annotated[
        bool,
        typer.Option("--make-routes", help="Let a zone file's equal sets of NAPTRs share a route."),
    ] = False,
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
    """Add numbers, with their contacts, hosts, sets and routes, from CSV or a zone file.

    The simplest file has the columns number, registrar, expires and name_servers. Without
    --update nothing that exists is changed. It is safe to run again. Refused rows go to standard
    error, and make the exit status 1; the other rows are imported.
    """
    for_zones = ZoneOptions(origin, _day(expires, date_order), make_routes)
    console = Console(stderr=True)
    summaries = []
    with ExitStack() as stack:
        policy = cache(lambda: stack.enter_context(connect(POLICY)))
        plan = cache(lambda: _plan_of(policy()))
        options = Options(
            encoding, date_order, ignore_column or (), registrar or "", whole_rows=update, plan=plan
        )
        sources = open_sources(paths, options, for_zones, stack)
        repeats = stack.enter_context(closing(Repeats())) if update else None
        rehearsal = stack.enter_context(closing(Rehearsal())) if dry_run else None
        shown = console.is_terminal
        bar = stack.enter_context(
            Progress(console=console, transient=True, redirect_stdout=False, disable=not shown)
        )
        for source in sources:
            name = printable(source.path.name)[:200]
            template = ImportObjectsRequest(
                reason=f"imported from {name}", dry_run=dry_run, make_sets=make_sets, update=update
            )
            tally = Tally(
                source, template, lambda line: console.out(line, highlight=False), as_json
            )
            task = bar.add_task(source.table.name, total=source.size or None)
            for rows, results in send(source, policy(), template, rehearsal, repeats):
                tally.add(rows, results)
                bar.update(task, completed=source.progress(tally.rows_done))
            summaries.append(tally.finish())
    if as_json:
        print(json.dumps({"dry_run": dry_run, "files": summaries}, indent=2))
    else:
        show_rows(summaries, as_json=False)
        if dry_run:
            print("This was a dry run: nothing was changed.")
    raise typer.Exit(1 if any(each["refused"] for each in summaries) else 0)


def _plan_of(policy: DirectClient) -> Plan:
    profiles = policy.call(GetPlanRequest(), GetPlanResponse).profiles
    return Plan(map(Profile.model_validate_json, profiles))


def _day(text: str | None, order: DateOrder | None) -> str:
    with as_failure(ValueError, prefix="--expires"):
        return moment(text, order).date().isoformat() if text else ""
