"""RFC 5733, 3.2.5."""

from enumreg import conditions
from enumreg.conditions import require
from enumreg.policy.v1.contacts_pb2 import UpdateContactRequest
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE, Outcome
from enumreg.registry.v1.objects_pb2 import Contact
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import Findings, auth_info, contacts, statuses
from enumreg_policy.steps import holders
from enumreg_policy.transaction import Transaction


@command(UpdateContactRequest, subject=lambda request: request.id)
async def update_contact(tx: Transaction, request: UpdateContactRequest) -> Outcome:
    contact = await tx.contacts.lock(request.id)
    require(contacts.own_contact(contact, tx.registrar.id))
    require(
        statuses.allows(contact.meta, "Update", request.remove_statuses),
        _postal_info_can_change(contact, request),
    )
    _apply(contact, request)
    contacts.normalise(contact)
    add, remove = request.add_statuses, request.remove_statuses
    warnings = require(
        statuses.change(contact.meta, add, remove, statuses.CONTACT_STATUSES),
        contacts.valid_contact(contact),
        await holders.still_fit(tx, contact),
    )
    tx.touch(contact.meta)
    await tx.contacts.save(contact)
    return tx.record(ACTION_UPDATE, contact, warnings)


def _postal_info_can_change(contact: Contact, request: UpdateContactRequest) -> Findings:
    if request.postal_infos and contact.HasField("card"):
        yield conditions.OTHER_DIALECT(
            f"the name and address of {contact.id} have parts that postalInfo lacks; change them"
            " in the ENUM NL dialect"
        )


def _apply(contact: Contact, request: UpdateContactRequest) -> None:
    for change in request.postal_infos:
        info = next((each for each in contact.postal_infos if each.type == change.type), None)
        info = info or contact.postal_infos.add()
        # An address is replaced as a whole; the other fields one by one.
        if change.HasField("address"):
            info.ClearField("address")
        info.MergeFrom(change)
    if request.HasField("phone"):
        contact.phone.CopyFrom(request.phone)
    if request.HasField("fax"):
        contact.fax.CopyFrom(request.fax)
    if request.HasField("email"):
        contact.email = request.email
    if request.HasField("auth_info"):
        auth_info.store(contact.meta, request.auth_info)
    if request.disclosures:
        del contact.disclosures[:]
        contact.disclosures.extend(request.disclosures)
