"""Deleting numbers, whoever does it (registrar manual, 6.1.3)."""

from collections.abc import Sequence
from datetime import date, timedelta

from enumreg.registry.v1.commands_pb2 import Action, Outcome
from enumreg.registry.v1.objects_pb2 import Number
from enumreg_policy.rules.numbers import CONTENT
from enumreg_policy.steps.handover import call_off
from enumreg_policy.transaction import Transaction


async def remove(
    tx: Transaction,
    numbers: Sequence[Number],
    action: Action.ValueType,
    day: date,
    reason: str = "",
) -> list[Outcome]:
    """A number whose kind has a cooldown stays, empty, to keep its place taken."""
    outcomes, freed = [], []
    for number in numbers:
        call_off(tx, number)
        kind = tx.plan.kinds.get(number.kind)

        if kind and kind.cooldown_days and not number.cooldown_ends_on:
            number.cooldown_ends_on = (day + timedelta(kind.cooldown_days)).isoformat()
            _strip(number)
            await tx.numbers.save(number)
        else:
            freed.append(number)
        outcomes.append(tx.record(action, number, reason=reason))
    await tx.numbers.delete(*freed)
    return outcomes


def _strip(number: Number) -> None:
    """Let go of other objects, so that they can be deleted."""
    for field in CONTENT:
        number.ClearField(field)
    number.meta.auth_hash = b""
    del number.meta.statuses[:]
