"""Registrar manual, 6.1.6."""

from enumreg import conditions
from enumreg.conditions import require
from enumreg.policy.v1.contacts_pb2 import ReplaceContactRequest
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE, Outcome
from enumreg.registry.v1.objects_pb2 import Contact
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import Findings, contacts, statuses
from enumreg_policy.steps import holders
from enumreg_policy.transaction import Transaction


@command(ReplaceContactRequest, subject=lambda request: request.contact)
async def replace_contact(tx: Transaction, request: ReplaceContactRequest) -> Outcome:
    """Replace all but its type. It must still be fit to hold the numbers that it holds."""
    old = await tx.contacts.lock(request.contact.id)
    require(contacts.own_contact(old, tx.registrar.id))
    contact = Contact()
    contact.CopyFrom(request.contact)
    contact.id = old.id
    contact.meta.CopyFrom(old.meta)
    contacts.normalise(contact)
    warnings = require(
        statuses.allows(old.meta, "Update"),
        _same_type(old, contact),
        contacts.valid_contact(contact),
        await holders.still_fit(tx, contact),
    )
    tx.touch(contact.meta)
    await tx.contacts.save(contact)
    return tx.record(ACTION_UPDATE, contact, warnings)


def _same_type(old: Contact, new: Contact) -> Findings:
    if old.postal_infos:
        yield conditions.OTHER_DIALECT(
            f"{old.id} has postalInfo, which this update would drop; use contact:update"
        )
    elif new.card.type != old.card.type:
        yield conditions.CONTACT_TYPE_FIXED(f"{old.id} has the type {old.card.type}")
