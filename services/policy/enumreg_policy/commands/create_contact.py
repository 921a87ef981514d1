"""Registrar manual, 6.1.5; RFC 5733, 3.2.1."""

from enumreg import conditions
from enumreg.conditions import Refused, require
from enumreg.policy.v1.contacts_pb2 import CreateContactRequest
from enumreg.registry.v1.commands_pb2 import ACTION_CREATE, Outcome
from enumreg.registry.v1.objects_pb2 import Contact
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import auth_info, contacts
from enumreg_policy.transaction import Transaction


@command(CreateContactRequest, subject=lambda request: request.contact, shares_commits=True)
async def create_contact(tx: Transaction, request: CreateContactRequest) -> Outcome:
    contact = Contact()
    contact.CopyFrom(request.contact)
    contact.copied_from = ""
    contacts.normalise(contact)
    warnings = require(
        contacts.valid_id(contact.id) if contact.id else (),
        contacts.valid_contact(contact),
        auth_info.hard_to_guess(request.auth_info, tx.plan.zones),
    )
    contact.meta.CopyFrom(await tx.new_meta("C"))
    contact.id = contact.id or contact.meta.roid
    auth_info.store(contact.meta, request.auth_info)
    if not await tx.contacts.insert(contact):
        raise Refused(conditions.CONTACT_EXISTS(f"the id {contact.id} is taken"))
    return tx.record(ACTION_CREATE, contact, warnings)
