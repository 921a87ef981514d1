"""The operator's own changes to registrars' objects."""

import uuid
from typing import Annotated

import typer

from enumreg.cli.admin.arguments import DryRun, Yes, confirm, typed_day, typed_list, typed_number
from enumreg.cli.admin.connection import call
from enumreg.cli.admin.output import Json, fields_of, show_fields
from enumreg.errors import Failure
from enumreg.policy.v1 import operator_pb2 as api
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.runtime.names import POLICY
from enumreg.runtime.rpc.methods import method_of

Number = Annotated[
    list[str],
    typer.Argument(metavar="NUMBER", help="One number, as people write it, or its domain name."),
]
Reason = Annotated[str, typer.Option(help="Goes in the history and the sponsor's poll message.")]
Only = Annotated[
    list[str] | None,
    typer.Option(metavar="ACTION", help="Only this one of delete, renew, transfer and update."),
]
LOCKABLE = ("delete", "renew", "transfer", "update")
Intervention = (
    api.HoldNumberRequest
    | api.LockNumberRequest
    | api.RemoveNumberRequest
    | api.UndeleteNumberRequest
)


def hold(number: Number, reason: Reason = "", as_json: Json = False) -> None:
    """Take a number out of the DNS (serverHold). Its sponsor keeps it, and is told."""
    _intervene(api.HoldNumberRequest(held=True), number, reason, "held", as_json)


def release(number: Number, reason: Reason = "", as_json: Json = False) -> None:
    """End a number's hold. Its sponsor is told."""
    _intervene(api.HoldNumberRequest(held=False), number, reason, "released", as_json)


def lock(number: Number, only: Only = None, reason: Reason = "", as_json: Json = False) -> None:
    """Keep registrars from deleting, renewing, transferring and updating a number.

    Its nameserver set, hosts and contacts cannot change either. Its sponsor is told.
    """
    request = api.LockNumberRequest(add=_locks("server", only))
    _intervene(request, number, reason, "locked", as_json)


def unlock(
    number: Number,
    only: Only = None,
    client: Annotated[
        bool, typer.Option("--client", help="Lift the sponsor's own locks, not the registry's.")
    ] = False,
    reason: Reason = "",
    as_json: Json = False,
) -> None:
    """Lift a number's locks. Its sponsor is told."""
    request = api.LockNumberRequest(remove=_locks("client" if client else "server", only))
    _intervene(request, number, reason, "unlocked", as_json)


def delete(number: Number, reason: Reason = "", yes: Yes = False, as_json: Json = False) -> None:
    """Delete a number, whatever its statuses say. Its sponsor is told.

    A number that is already deleted goes for good, and is free at once.
    """
    confirm(f"Delete {typed_number(number)}?", yes)
    _intervene(api.RemoveNumberRequest(), number, reason, "deleted", as_json)


def restore(number: Number, reason: Reason = "", as_json: Json = False) -> None:
    """Bring back a deleted or expired number, as it was. Its sponsor is told."""
    _intervene(api.UndeleteNumberRequest(), number, reason, "restored", as_json)


def move(
    from_registrar: Annotated[
        str, typer.Argument(metavar="FROM", help="The registrar that has them.")
    ],
    to_registrar: Annotated[
        str, typer.Argument(metavar="TO", help="The registrar that gets them.")
    ],
    number: Annotated[
        str | None, typer.Option(help="Move only this number, with copies of its contacts and set.")
    ] = None,
    reason: Reason = "",
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Give all of a registrar's objects to another. If it is cut short, run it again."""
    request = api.MoveObjectsRequest(
        from_registrar=from_registrar, to_registrar=to_registrar, reason=reason, dry_run=dry_run
    )
    request.number = "" if number is None else typed_number([number])
    confirm(
        f"Move {request.number or 'everything'} of {from_registrar} to {to_registrar}?",
        yes or dry_run,
    )
    moved = call(POLICY, request, api.MoveObjectsResponse, timeout=None)
    show_fields({**fields_of(moved), "dry_run": dry_run}, as_json)


def run_expiry(
    as_of: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="YYYY-MM-DD. Only the sandbox takes a future day."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run the daily job now: warn, expire, end cooldowns and approve transfers that are due."""
    day = "" if as_of is None else typed_day(as_of, "--as-of").isoformat()
    done = call(POLICY, api.RunExpiryRequest(as_of=day), api.RunExpiryResponse, timeout=None)
    show_fields(fields_of(done), as_json)


def _locks(whose: str, only: list[str] | None) -> list[str]:
    actions = [each.lower() for each in typed_list(only)] or list(LOCKABLE)
    if unknown := set(actions).difference(LOCKABLE):
        raise Failure(f"--only: {unknown.pop()!r} is none of {', '.join(LOCKABLE)}")
    return [f"{whose}{action.title()}Prohibited" for action in actions]


def _intervene(
    request: Intervention, number: list[str], reason: str, result: str, as_json: bool
) -> None:
    request.number, request.reason = typed_number(number), reason
    request.request_id = f"ADMIN-{uuid.uuid4().hex}"
    outcome: Outcome = call(POLICY, request, method_of(type(request)).response_type).outcome
    fields = {"number": outcome.key, "roid": outcome.roid, "result": result}
    notes = [warning.details for warning in outcome.warnings]
    show_fields({**fields, "notes": notes} if notes or as_json else fields, as_json)
