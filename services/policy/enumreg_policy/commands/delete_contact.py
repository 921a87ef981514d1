"""Registrar manual, 6.1.7; RFC 5733, 3.2.2."""

from enumreg import conditions
from enumreg.conditions import require
from enumreg.policy.v1.contacts_pb2 import DeleteContactRequest
from enumreg.registry.v1.commands_pb2 import ACTION_DELETE, Outcome
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import contacts, statuses
from enumreg_policy.steps import copies
from enumreg_policy.transaction import Transaction


@command(DeleteContactRequest, subject=lambda request: request.id)
async def delete_contact(tx: Transaction, request: DeleteContactRequest) -> Outcome:
    contact = await tx.contacts.lock(request.id)
    require(contacts.own_contact(contact, tx.registrar.id, request.id))
    await copies.separate(tx, contact)
    user = await tx.contacts.user_of(contact)
    require(
        statuses.allows(contact.meta, "Delete"),
        [conditions.CONTACT_IN_USE(f"{user} refers to {contact.id}")] if user else (),
    )
    await tx.contacts.delete(contact)
    return tx.record(ACTION_DELETE, contact)
