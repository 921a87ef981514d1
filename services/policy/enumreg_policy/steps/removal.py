"""Deleting numbers, whoever does it (registrar manual, 6.1.3; RFC 3915)."""

from collections.abc import Sequence
from datetime import date

from enumreg import conditions
from enumreg.registry.v1.commands_pb2 import (
    ACTION_DELETE,
    ACTION_END_COOLDOWN,
    ACTION_UPDATE,
    Action,
    Outcome,
)
from enumreg.registry.v1.objects_pb2 import Number
from enumreg_policy.rules import periods, restores
from enumreg_policy.rules.numbers import CONTENT
from enumreg_policy.steps import nesting, notices
from enumreg_policy.steps.handover import call_off
from enumreg_policy.transaction import Transaction


async def remove(
    tx: Transaction,
    numbers: Sequence[Number],
    action: Action.ValueType,
    day: date,
    reason: str = "",
) -> list[Outcome]:
    """A number stays, whole while it can be restored and empty while it cools down.

    One that is already deleted goes for good.
    """
    outcomes, freed = [], []
    for number in numbers:
        call_off(tx, number)
        periods.follow_zone(number, tx.plan)
        by_hand = action == ACTION_DELETE
        notes = await nesting.spares_inner(tx, number, "they stay") if by_hand else []
        if was_deleted := bool(number.cooldown_ends_on):
            _strip(number)
        else:
            restores.mark_deleted(number, tx.plan, day)
        if was_deleted or not number.cooldown_ends_on:
            freed.append(number)
        else:
            if until := number.restorable_until:
                number.removed_by_operator = by_hand and not tx.registrar.id
                notes.append(conditions.RESTORABLE(f"{number.e164} can be restored until {until}"))
            else:
                _strip(number)
            await tx.numbers.save(number)
        outcomes.append(tx.record(action, number, notes, reason))
    await tx.numbers.delete(*freed)
    return outcomes


async def stop_keeping(tx: Transaction, numbers: Sequence[Number]) -> None:
    """For those whose cooldown outlasts their days to restore."""
    for number in numbers:
        _strip(number)
        await tx.numbers.save(number)
        tx.record_side_effect(ACTION_UPDATE, number, "its days to restore ended")


async def make_way(tx: Transaction, e164: str) -> None:
    """For a create with a token: a number that is only kept goes for good."""
    if not (await tx.numbers.nesting.of(e164)).taken:
        return
    for number in await tx.numbers.find([e164]):
        if restores.yields_to_token(number, tx.plan):
            await tx.numbers.purge(number)
            _strip(number)
            number.cooldown_ends_on, reason = "", "Registered anew with a token"
            tx.record_side_effect(ACTION_END_COOLDOWN, number, reason)
            if number.meta.sponsor != tx.registrar.id:
                notices.tell_of_intervention(tx, "delete", number, reason, who="registry")


def _strip(number: Number) -> None:
    """Let go of other objects, so that they can be deleted."""
    for field in CONTENT:
        number.ClearField(field)
    number.restorable_until, number.removed_by_operator = "", False
    number.meta.auth_hash = b""
    del number.meta.statuses[:]
