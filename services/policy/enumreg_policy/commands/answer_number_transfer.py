"""RFC 5731, 3.2.4."""

from enumreg.conditions import require
from enumreg.policy.v1.numbers_pb2 import AnswerNumberTransferRequest
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import transfers
from enumreg_policy.steps import handover
from enumreg_policy.transaction import Transaction


@command(AnswerNumberTransferRequest, subject=lambda request: request.number)
async def answer_number_transfer(tx: Transaction, request: AnswerNumberTransferRequest) -> Outcome:
    number = await tx.numbers.lock(tx.plan.number_of(request.number))
    require(transfers.may_answer(number.meta, tx.registrar.id, request.answer))
    return await handover.settle(tx, number, transfers.STATUS_AFTER[request.answer])
