"""Whose history an entry is, and what they see of it."""

from typing import Final

from enumreg.policy.v1.operator_pb2 import HistoryEntry
from enumreg.registry.v1.commands_pb2 import ACTION_TRANSFER, Command
from enumreg.registry.v1.objects_pb2 import Contact, Host, Nsset, Number, Route

_OBJECTS: Final = ("number", "contact", "nsset", "host", "route")


def parties(entry: HistoryEntry) -> tuple[str, str | None]:
    """The sponsor after the change, and the one before if that is another."""
    subject, transfer = _object_in(entry), entry.outcome.transfer
    moved = entry.outcome.action == ACTION_TRANSFER and transfer.status.endswith("Approved")
    return subject.meta.sponsor if subject else "", transfer.losing if moved else None


def for_party(entry: HistoryEntry, registrar: str) -> HistoryEntry:
    """Turns the stored entry itself into the answer. Reasons and tokens are for the operator."""
    entry.reason = ""
    if entry.command.registrar != registrar:
        entry.command.CopyFrom(Command(registrar=entry.command.registrar))
        del entry.outcome.warnings[:]
    subject = _object_in(entry)
    if subject and subject.meta.sponsor != registrar:
        # It has just gone to another registrar, who may have changed it in the same command.
        for name in _OBJECTS:
            entry.ClearField(name)
        if isinstance(subject, Route):
            entry.outcome.key = entry.outcome.roid
    elif isinstance(subject, Number):
        del subject.validations[:], subject.pending_validations[:]
    elif isinstance(subject, Contact):
        subject.copied_from = ""
    return entry


def _object_in(entry: HistoryEntry) -> Number | Contact | Nsset | Host | Route | None:
    return next((getattr(entry, name) for name in _OBJECTS if entry.HasField(name)), None)
