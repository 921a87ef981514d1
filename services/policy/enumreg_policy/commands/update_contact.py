"""RFC 5733, 3.2.5."""

from enumreg import conditions
from enumreg.conditions import require
from enumreg.policy.v1.contacts_pb2 import UpdateContactRequest
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE, Outcome
from enumreg.registry.v1.objects_pb2 import Contact, PostalInfo
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import Findings, auth_info, contacts, statuses
from enumreg_policy.steps import copies, dependents
from enumreg_policy.transaction import Transaction


@command(UpdateContactRequest, subject=lambda request: request.id)
async def update_contact(tx: Transaction, request: UpdateContactRequest) -> Outcome:
    contact = await tx.contacts.lock(request.id)
    require(contacts.own_contact(contact, tx.registrar.id, request.id))
    await copies.separate(tx, contact)
    old = Contact.FromString(contact.SerializeToString())
    require(
        statuses.allows(contact.meta, "Update", request.remove_statuses),
        _postal_info_can_change(contact, request),
    )
    _apply(contact, request)
    removals = list(_remove_postal_infos(contact, request))
    contacts.normalise(contact)
    add, remove = request.add_statuses, request.remove_statuses
    warnings = require(
        statuses.change(contact.meta, add, remove, statuses.CONTACT_STATUSES),
        removals,
        await dependents.check_changed_contact(tx, contact, old),
        auth_info.hard_to_guess(request.auth_info, tx.plan.zones),
    )
    tx.touch(contact.meta)
    await tx.contacts.save(contact)
    return tx.record(ACTION_UPDATE, contact, warnings)


def _postal_info_can_change(contact: Contact, request: UpdateContactRequest) -> Findings:
    if any(map(_has_content, request.postal_infos)) and contact.HasField("card"):
        yield conditions.OTHER_DIALECT(
            f"the name and address of {contact.id} have parts that postalInfo lacks; change them"
            " in the ENUM NL dialect"
        )


def _apply(contact: Contact, request: UpdateContactRequest) -> None:
    for change in filter(_has_content, request.postal_infos):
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


def _remove_postal_infos(contact: Contact, request: UpdateContactRequest) -> Findings:
    for type in (each.type for each in request.postal_infos if not _has_content(each)):
        present = [each for each in contact.postal_infos if each.type == type]
        if present and len(contact.postal_infos) > 1:
            contact.postal_infos.remove(present[0])
        else:
            yield conditions.NO_CHANGE(f"a {type} postalInfo is removed only if another remains")


def _has_content(info: PostalInfo) -> bool:
    return info != PostalInfo(type=info.type)
