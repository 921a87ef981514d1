"""RFC 5733, 3.2.4."""

from enumreg import conditions
from enumreg.conditions import Refused, require
from enumreg.policy.v1.contacts_pb2 import TransferContactRequest
from enumreg.registry.v1.commands_pb2 import ACTION_TRANSFER, Outcome
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import auth_info, statuses, transfers
from enumreg_policy.steps import copies, notices
from enumreg_policy.transaction import Transaction


@command(TransferContactRequest, subject=lambda request: request.id)
async def transfer_contact(tx: Transaction, request: TransferContactRequest) -> Outcome:
    contact = await tx.contacts.lock(request.id)
    if contact.meta.sponsor == tx.registrar.id:
        raise Refused(conditions.CONTACT_ALREADY_OWNED(f"{contact.id} is yours"))
    require(auth_info.matches(contact.meta, request.auth_info.password))
    require(statuses.allows(contact.meta, "Transfer"), transfers.none_pending(contact.meta))
    require(await copies.can_separate(tx, contact, tx.registrar.id))
    transfers.request(contact.meta, tx.registrar.id, tx.now)
    await tx.contacts.save(contact)
    notices.tell_of_transfer(tx, contact)
    return tx.record(ACTION_TRANSFER, contact)
