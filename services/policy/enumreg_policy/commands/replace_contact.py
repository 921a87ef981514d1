"""Registrar manual, 6.1.6."""

import re

from enumreg import conditions
from enumreg.conditions import require
from enumreg.policy.v1.contacts_pb2 import ReplaceContactRequest
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE, Outcome
from enumreg.registry.v1.objects_pb2 import Contact
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import Findings, contacts, statuses
from enumreg_policy.steps import copies, dependents
from enumreg_policy.transaction import Transaction


@command(ReplaceContactRequest, subject=lambda request: request.contact)
async def replace_contact(tx: Transaction, request: ReplaceContactRequest) -> Outcome:
    """Replace all but its type. It must still be fit to hold the numbers that it holds."""
    old = await tx.contacts.lock(request.contact.id)
    require(contacts.own_contact(old, tx.registrar.id, request.contact.id))
    await copies.separate(tx, old)
    contact = Contact()
    contact.CopyFrom(request.contact)
    contact.id, contact.copied_from = old.id, old.copied_from
    contact.meta.CopyFrom(old.meta)
    contacts.normalise(contact)
    warnings = require(
        statuses.allows(old.meta, "Update"),
        _same_type(old, contact),
        list(_keep_what_is_not_stated(old, contact)),
        await dependents.check_changed_contact(tx, contact, old),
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


def _keep_what_is_not_stated(old: Contact, new: Contact) -> Findings:
    """This dialect has no extensions and few disclosure flags, so their absence says nothing."""
    stated = {each.field for each in new.disclosures}
    new.disclosures.extend(each for each in old.disclosures if each.field not in stated)
    for was, now in ((old.phone, new.phone), (old.fax, new.fax)):
        if was.extension and not now.extension:
            if re.sub("[^0-9]", "", was.number) == re.sub("[^0-9]", "", now.number):
                now.extension = was.extension
            else:
                yield conditions.VALUE_REMOVED("an extension went with its former number")
