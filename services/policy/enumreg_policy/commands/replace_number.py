"""Registrar manual, 6.1.2."""

from enumreg.conditions import require
from enumreg.policy.v1.numbers_pb2 import ReplaceNumberRequest
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE, Outcome
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import numbers, routes, statuses
from enumreg_policy.steps import checks, dependents, references
from enumreg_policy.steps.storing import store_number
from enumreg_policy.transaction import Transaction


@command(ReplaceNumberRequest, subject=lambda request: request.number, shares_commits=True)
async def replace_number(tx: Transaction, request: ReplaceNumberRequest) -> Outcome:
    """Replace contacts, set and options. Its token and statuses stay."""
    number = await tx.numbers.lock(tx.plan.number_of(request.number))
    require(numbers.sponsored_by(number, tx.registrar))
    place = numbers.place_of(number, tx.plan)
    allowed = [
        *numbers.may_change(number, tx.registrar),
        *statuses.allows(number.meta, "Update"),
        *numbers.can_be_replaced(number),
        *routes.survives(number, request.provision),
    ]
    warnings = require(
        allowed,
        references.provision(tx, number, request.provision),
        await dependents.drop_stale_ds(tx, number),
        await checks.check_number(tx, number, place, tx.registrar),
    )
    tx.touch(number.meta)
    return await store_number(tx, ACTION_UPDATE, number, warnings)
