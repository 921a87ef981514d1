"""`enumreg admin erase`."""

import sys
from typing import Annotated

import typer

from enumreg.cli.admin.arguments import DryRun, Yes, confirm, typed_number
from enumreg.cli.admin.connection import call
from enumreg.cli.admin.output import Json, fields_of, show_fields, show_rows
from enumreg.policy.v1.erasure_pb2 import ErasePersonRequest, ErasePersonResponse
from enumreg.runtime.names import POLICY


def erase(
    contacts: Annotated[
        list[str] | None,
        typer.Argument(metavar="CONTACT...", help="Ids or roids, also of deleted contacts."),
    ] = None,
    number: Annotated[
        list[str] | None,
        typer.Option(help="Also erase this number's tokendata and former NAPTRs. Repeatable."),
    ] = None,
    copies: Annotated[
        bool, typer.Option(help="Also erase the contacts that transfers copied to or from these.")
    ] = True,
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Remove one person's data everywhere. Their numbers go on working. It cannot be undone."""
    request = ErasePersonRequest(
        contacts=contacts,
        numbers=[typed_number([each]) for each in number or ()],
        without_copies=not copies,
        dry_run=dry_run,
    )
    if not (named := [*request.contacts, *request.numbers]):
        raise typer.BadParameter("name a CONTACT, or a --number")
    confirm(f"Erase the personal data of {', '.join(named)} for good?", yes or dry_run)
    erased = call(POLICY, request, ErasePersonResponse, timeout=None)
    found = [fields_of(contact) for contact in erased.contacts]
    fields = {**fields_of(erased), "contacts": found, "dry_run": dry_run}
    if not as_json:
        show_rows(found, as_json, if_empty="no contacts")
        print()
        del fields["contacts"]
    show_fields(fields, as_json)
    for each in erased.still_published:
        print(f"note: the NAPTRs of {each} stay until they are changed or deleted", file=sys.stderr)
