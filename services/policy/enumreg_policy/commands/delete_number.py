"""Registrar manual, 6.1.3; RFC 5731, 3.2.2."""

from enumreg.conditions import require
from enumreg.policy.v1.numbers_pb2 import DeleteNumberRequest
from enumreg.registry.v1.commands_pb2 import ACTION_DELETE, Outcome
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import numbers, statuses
from enumreg_policy.steps import removal
from enumreg_policy.transaction import Transaction


@command(DeleteNumberRequest, subject=lambda request: request.number, shares_commits=True)
async def delete_number(tx: Transaction, request: DeleteNumberRequest) -> Outcome:
    number = await tx.numbers.lock(tx.plan.number_of(request.number))
    require(numbers.may_change(number, tx.registrar), statuses.allows(number.meta, "Delete"))
    [outcome] = await removal.remove(tx, [number], ACTION_DELETE, tx.today)
    return outcome
