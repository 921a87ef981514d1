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


def tell_of_intervention(tx: Transaction, operation: str, number: Number, reason: str) -> None:
    change = Change(
        operation=operation,
        number=views.for_others(number),
        who="operator",
        reason=reason,
        at=tx.timestamp,
        request_id=tx.command.request_id,
    )
    tx.notify(Notice(registrar=number.meta.sponsor, change=change))
