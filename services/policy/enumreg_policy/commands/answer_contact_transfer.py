"""RFC 5733, 3.2.4."""

from enumreg.conditions import require
from enumreg.policy.v1.contacts_pb2 import AnswerContactTransferRequest
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import transfers
from enumreg_policy.steps import handover
from enumreg_policy.transaction import Transaction


@command(AnswerContactTransferRequest, subject=lambda request: request.id)
async def answer_contact_transfer(
    tx: Transaction, request: AnswerContactTransferRequest
) -> Outcome:
    contact = await tx.contacts.lock(request.id)
    require(transfers.may_answer(contact.meta, tx.registrar.id, request.answer))
    return await handover.settle(tx, contact, transfers.STATUS_AFTER[request.answer])
