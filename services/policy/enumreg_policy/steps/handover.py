"""The end of a transfer, however it comes: by token, by an answer, or by the clock."""

from enumreg.conditions import STATUS_PROHIBITS, require
from enumreg.registry.v1.commands_pb2 import ACTION_TRANSFER, AuthInfo, Outcome
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import DIALECT_IETF, Contact, Meta, Number
from enumreg_policy.rules import accounts, auth_info, numbers, periods, statuses, transfers
from enumreg_policy.steps import copies, notices
from enumreg_policy.steps.storing import store_number
from enumreg_policy.store import registrars
from enumreg_policy.store.contacts import Contacts
from enumreg_policy.transaction import Transaction


async def holder_agrees(contacts: Contacts, number: Number, given: AuthInfo) -> list[Condition]:
    """The authInfo is the number's own, or that of one of its sponsor's contacts on it."""
    meta: Meta | None = number.meta
    if given.roid and given.roid != number.meta.roid:
        linked = given.roid in numbers.contacts_of(number)
        contact = (await contacts.refer_to([given.roid])).get(given.roid) if linked else None
        meta = contact.meta if contact and contact.meta.sponsor == number.meta.sponsor else None
    return list(auth_info.matches(meta, given.password))


def call_off(tx: Transaction, subject: Number | Contact) -> None:
    """Cancel a pending transfer that events have overtaken."""
    if transfers.is_pending(subject.meta):
        transfers.settle(subject.meta, transfers.SERVER_CANCELLED, tx.now)
        notices.tell_of_transfer(tx, subject)
        if isinstance(subject, Number):
            del subject.pending_validations[:]


async def can_approve(tx: Transaction, subject: Number | Contact) -> list[Condition]:
    """What allowed the request must still hold. The sponsor is not told what no longer does."""
    [gaining] = await registrars.find(tx.session, [subject.meta.transfer.gaining])
    assert gaining, "accounts are never deleted"
    barred = gaining.suspended or statuses.has(subject.meta, "serverTransferProhibited")
    if isinstance(subject, Contact):
        barred = barred or any(accounts.may_perform(gaining, "transfer_contact"))
        obstacles = await copies.can_separate(tx, subject, gaining.id)
    else:
        zone = tx.plan.zone_named(subject.kind)
        barred = barred or zone is None or zone.tokens.required
        barred = barred or any(numbers.may_provision(gaining, subject.kind))
        barred = barred or any(accounts.may_perform(gaining, "transfer_number", subject.kind))
        obstacles = []
    if barred:
        return [STATUS_PROHIBITS("the registry no longer allows this transfer; reject it")]
    return obstacles


async def settle(tx: Transaction, subject: Number | Contact, status: str) -> Outcome:
    """End a pending transfer with this status."""
    if approved := status.endswith("Approved"):
        require(await can_approve(tx, subject))
        tx.charge(subject.meta.transfer.gaining, "transfer", subject)
    transfers.settle(subject.meta, status, tx.now)
    if isinstance(subject, Contact):
        if approved:
            await copies.separate(tx, subject)
        await tx.contacts.save(subject)
        notices.tell_of_transfer(tx, subject)
        return tx.record(ACTION_TRANSFER, subject)
    if approved:
        subject.dialect = DIALECT_IETF
        # The old sponsor's tokens stay in the history only (registrar manual, 5.3.4.2).
        del subject.validations[:]
        subject.validations.extend(subject.pending_validations)
        periods.set_period(subject, periods.end_after_pending_transfer(subject))
        subject.meta.transfer.expires_on = subject.expires_on
        await copies.make_independent(tx, subject)
    del subject.pending_validations[:]
    notices.tell_of_transfer(tx, subject)
    return await store_number(tx, ACTION_TRANSFER, subject)
