"""What every service does alike when a contact is erased."""

import hashlib
from collections.abc import Container

from enumreg.policy.v1.feed_pb2 import Event
from enumreg.policy.v1.operator_pb2 import HistoryEntry
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.registry.v1.notices_pb2 import LateResponse

# RFC 5730's `clIDType`.
MAX_ID = 16


def anonymous_id(roid: str) -> str:
    """A registrar may have made the id from a name. Only an imported roid is too long for one."""
    if len(roid) <= MAX_ID:
        return roid
    return f"erased-{hashlib.sha256(roid.encode()).hexdigest()}"[:MAX_ID]


def forget_in_outcome(outcome: Outcome, contacts: Container[str]) -> None:
    if outcome.roid in contacts:
        outcome.key = anonymous_id(outcome.roid)
        for warning in outcome.warnings:
            warning.details = ""


def forget_in_change(change: Event | HistoryEntry | LateResponse, contacts: Container[str]) -> None:
    if change.outcome.roid in contacts:
        forget_in_outcome(change.outcome, contacts)
        change.command.cltrid = ""
