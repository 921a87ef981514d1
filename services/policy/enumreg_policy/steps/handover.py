"""The end of a transfer, however it comes: by token, by an answer, or by the clock."""

from datetime import date

from enumreg.registry.v1.commands_pb2 import ACTION_CREATE, ACTION_TRANSFER, AuthInfo, Outcome
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.notices_pb2 import Notice
from enumreg.registry.v1.objects_pb2 import DIALECT_IETF, Contact, Host, Meta, Number
from enumreg_policy.rules import auth_info, periods, transfers
from enumreg_policy.rules.numbers import contacts_of
from enumreg_policy.store.contacts import Contacts
from enumreg_policy.store.objects import Contended
from enumreg_policy.transaction import Transaction, outcome_of


async def holder_agrees(contacts: Contacts, number: Number, given: AuthInfo) -> list[Condition]:
    """The authInfo is the number's own, or that of one of its sponsor's contacts on it."""
    meta: Meta | None = number.meta
    if given.roid and given.roid != number.meta.roid:
        linked = given.roid in contacts_of(number)
        contact = (await contacts.refer_to([given.roid])).get(given.roid) if linked else None
        meta = contact.meta if contact and contact.meta.sponsor == number.meta.sponsor else None
    return list(auth_info.matches(meta, given.password))


def announce(tx: Transaction, subject: Number | Contact) -> None:
    """Tell the parties to a transfer how it stands, except the one that is acting."""
    transfer, outcome = subject.meta.transfer, outcome_of(ACTION_TRANSFER, subject)
    for party in (transfer.losing, transfer.gaining):
        if party != tx.registrar.id:
            tx.notify(Notice(registrar=party, transfer=outcome))


def call_off(tx: Transaction, subject: Number | Contact) -> None:
    """Cancel a pending transfer that events have overtaken."""
    if transfers.is_pending(subject.meta):
        transfers.settle(subject.meta, transfers.SERVER_CANCELLED, tx.now)
        announce(tx, subject)
        if isinstance(subject, Number):
            del subject.pending_validations[:]


async def settle(tx: Transaction, subject: Number | Contact, status: str) -> Outcome:
    """End a pending transfer with this status."""
    transfers.settle(subject.meta, status, tx.now)
    approved = transfers.is_approved(subject.meta)
    if isinstance(subject, Contact):
        await tx.contacts.save(subject)
    else:
        if approved:
            subject.dialect = DIALECT_IETF
            subject.validations.extend(subject.pending_validations)
            periods.set_period(subject, date.fromisoformat(subject.meta.transfer.expires_on))
            subject.meta.transfer.expires_on = subject.expires_on
            await leave_nsset(tx, subject)
        del subject.pending_validations[:]
        await tx.numbers.save(subject)
    if approved:
        noun = "contact" if isinstance(subject, Contact) else "number"
        tx.charge(subject.meta.sponsor, f"transfer_{noun}", subject)
    announce(tx, subject)
    return tx.record(ACTION_TRANSFER, subject)


async def leave_nsset(tx: Transaction, number: Number) -> None:
    """Turn the set into hosts of the same names, so that its owner loses control of the number."""
    if not number.nsset_roid:
        return
    names = (await tx.nssets.get(number.nsset_roid)).hostnames
    hosts = await tx.hosts.refer_to(names)
    for name in sorted(set(names) - hosts.keys()):
        hosts[name] = Host(meta=await tx.new_meta("H", number.meta.sponsor), name=name)
        if not await tx.hosts.insert(hosts[name]):
            raise Contended
        tx.record(ACTION_CREATE, hosts[name], reason=f"for the transfer of {number.e164}")
    number.nsset_roid = ""
    number.host_roids.extend(hosts[name].meta.roid for name in names)
