"""What registrars are told by poll message."""

from collections import defaultdict
from collections.abc import Iterable

from enumreg.registry.v1.commands_pb2 import ACTION_TRANSFER
from enumreg.registry.v1.notices_pb2 import Change, Expiry, Notice
from enumreg.registry.v1.objects_pb2 import DIALECT_IETF, Contact, Number
from enumreg_policy.rules import views
from enumreg_policy.transaction import Transaction, outcome_of


def tell_of_transfer(tx: Transaction, subject: Number | Contact) -> None:
    """Tell the parties how it stands, except the one that is acting."""
    transfer, outcome = subject.meta.transfer, outcome_of(ACTION_TRANSFER, subject)
    for party in (transfer.losing, transfer.gaining):
        if party != tx.registrar.id:
            tx.notify(Notice(registrar=party, transfer=outcome))


def tell_of_expiry(tx: Transaction, numbers: Iterable[tuple[Number, int]]) -> None:
    """One list a registrar and message type (manual, 6.4.3); RFC 8590 has one object a message."""
    lists = defaultdict[tuple[str, int, str], list[Number]](list)
    for number, days_left in numbers:
        alone = number.e164 if number.dialect == DIALECT_IETF else ""
        lists[number.meta.sponsor, days_left, alone].append(views.for_others(number))
    for (registrar, days_left, _), listed in lists.items():
        listed.sort(key=lambda number: number.e164)
        request_id = tx.command.request_id
        expiry = Expiry(days_left=days_left, numbers=listed, at=tx.timestamp, request_id=request_id)
        tx.notify(Notice(registrar=registrar, expiry=expiry))


def tell_of_intervention(
    tx: Transaction, operation: str, number: Number, reason: str, who: str = "operator"
) -> None:
    change = _change(tx, operation, number, who, reason)
    tx.notify(Notice(registrar=number.meta.sponsor, change=change))


def tell_of_port(tx: Transaction, operation: str, number: Number, block: Number) -> None:
    """The block's sponsor learns no more of the number than `info` shows to anyone."""
    change = _change(tx, operation, number, number.meta.sponsor, f"Ported from {block.e164}")
    change.number.covering_block = block.e164
    tx.notify(Notice(registrar=block.meta.sponsor, change=change))


def _change(tx: Transaction, operation: str, number: Number, who: str, reason: str) -> Change:
    return Change(
        operation=operation,
        number=views.for_others(number),
        who=who,
        reason=reason,
        at=tx.timestamp,
        request_id=tx.command.request_id,
    )
