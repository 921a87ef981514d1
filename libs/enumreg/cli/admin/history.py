"""`enumreg admin history`."""

from contextlib import suppress
from typing import Annotated, Any

import typer
from google.protobuf.json_format import MessageToDict

from enumreg.cli.admin.connection import connect
from enumreg.cli.admin.output import Json, fields_of, moment, show_rows
from enumreg.conditions import Refused
from enumreg.errors import Failure
from enumreg.numbers import e164
from enumreg.policy.v1.operator_pb2 import GetHistoryRequest, GetHistoryResponse, HistoryEntry
from enumreg.registry.v1.commands_pb2 import Action
from enumreg.registry.v1.tokens_pb2 import Validation
from enumreg.runtime.names import POLICY

_OBJECTS = ("number", "contact", "nsset", "host", "route")
# These change with everything else, or repeat another column.
_UNREMARKABLE = {"updated_at", "updated_by", "transferred_at", "period_ends_on"}


def history(
    name: Annotated[
        list[str],
        typer.Argument(
            metavar="OBJECT",
            help="A number, a domain, a roid, a contact's id, a host, a route or a registrar's id.",
        ),
    ],
    as_json: Json = False,
) -> None:
    """Show an object's changes, oldest first, with the tokens that authorised them.

    With --json, each entry also has the whole object and the signed tokens themselves.
    """
    rows = []
    states: dict[str, dict[str, Any]] = {}
    held: dict[str, list[Validation]] = {}
    for entry in _entries(" ".join(name)):
        roid, state = entry.outcome.roid, _state(entry)
        validations = [each for each in entry.number.validations if each.HasField("facts")]
        tokens = [each for each in validations if each not in held.get(roid, ())]
        row: dict[str, object] = {
            "time": moment(entry.at),
            "action": Action.Name(entry.outcome.action).removeprefix("ACTION_").lower(),
            "by": entry.command.registrar or "registry",
            "object": entry.outcome.key,
            "roid": roid,
            "svtrid": entry.command.request_id,
            "changed": _differences(states[roid], state) if roid in states else [],
            "tokens": [_whole(token) if as_json else _brief(token) for token in tokens],
            "reason": entry.reason,
        }
        rows.append(row | {"cltrid": entry.command.cltrid, "state": state} if as_json else row)
        states[roid], held[roid] = state, validations
    show_rows(rows, as_json)


def _entries(name: str) -> list[HistoryEntry]:
    # `0031201234567` is a number, unless it is somebody's id.
    spellings = [name.strip()]
    with suppress(ValueError):
        spellings.append(e164.as_typed(name))
    with connect(POLICY) as policy:
        for spelling in dict.fromkeys(spellings):
            try:
                pages = policy.stream(GetHistoryRequest(object=spelling), GetHistoryResponse)
                if entries := [entry for page in pages for entry in page.entries]:
                    return entries
            except Refused as refused:
                if refused.result != 2303:
                    raise
    raise Failure(f"the history has nothing on {spellings[-1]!r}")


def _state(entry: HistoryEntry) -> dict[str, Any]:
    """The object's fields after the change, with those of its `meta` among them."""
    fields = MessageToDict(entry, preserving_proto_field_name=True)
    state: dict[str, Any] = next((fields[kind] for kind in _OBJECTS if kind in fields), {})
    return {**state.pop("meta", {}), **state}


def _differences(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    names = (before.keys() | after.keys()) - _UNREMARKABLE
    return sorted(name for name in names if after and before.get(name) != after.get(name))


def _brief(token: Validation) -> str:
    facts = token.facts
    until = f" until {facts.expires_on}" if facts.expires_on else ""
    return f"{facts.serial} of entity {facts.entity} by method {facts.method}{until}"


def _whole(token: Validation) -> dict[str, object]:
    return fields_of(token.facts) | {"document": token.document.decode(errors="replace")}
