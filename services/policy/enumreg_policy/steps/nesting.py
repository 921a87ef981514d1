"""What a change means for the blocks around a number, and for the entries inside a block."""

from enumreg import conditions
from enumreg.numbers.plan import Place
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Number
from enumreg_policy.rules import nesting, restores, statuses
from enumreg_policy.rules.publication import has_records, publication_of
from enumreg_policy.steps import notices
from enumreg_policy.store.objects import PAGE
from enumreg_policy.transaction import Transaction


async def check_place(
    tx: Transaction, number: Number, before: Number, place: Place, has_token: bool
) -> list[Condition]:
    """Call it once its name servers are linked. The operator needs no leave to enter a block."""
    if before.e164:
        return await _check_change(tx, number, before)
    around = await tx.numbers.nesting.of(number.e164)
    if around.taken and tx.registrar.id and place.zone.restore_days:
        for kept in await tx.numbers.find([number.e164]):
            if kept.restorable_until:
                return [restores.is_kept(kept, tx.plan)]
    if no_room := list(nesting.has_room(place, around, tx.plan)):
        return no_room
    findings = list(nesting.can_be_delegated(number, around))
    if around.blocks and tx.registrar.id:
        findings += nesting.may_enter(number, around.blocks[0], has_token)
        # A deleted block has given its numbers back to the one around it.
        if has_token and (covering := around.covering) and covering is not around.blocks[0]:
            findings += nesting.may_enter(number, covering, has_token)
    return findings + await spares_inner(tx, number, "they keep their answers")


async def spares_inner(tx: Transaction, number: Number, how: str) -> list[Condition]:
    """What is done to a block is not done to what lies inside, and whoever does it is told."""
    if number.block and (await tx.numbers.nesting.of(number.e164)).holds_others:
        return [conditions.HOLDS_ENTRIES(f"{number.e164} holds entries of their own; {how}")]
    return []


async def tell_block(tx: Transaction, number: Number, operation: str) -> None:
    """For a number that has just been taken out of a block, if it lies in one."""
    block = (await tx.numbers.nesting.of(number.e164)).covering
    if block and block.meta.sponsor != number.meta.sponsor:
        notices.tell_of_port(tx, operation, number, block)


async def shield_inner(tx: Transaction, block: Number) -> None:
    """For a new block. Release 0.1 told the zone nothing of numbers without records."""
    if not tx.numbers.nesting.holds_others(block.e164):
        return
    after = block.e164
    while page := await tx.numbers.page(after, f"{block.e164}:", PAGE):
        after = page[-1].e164
        if silent := [each.e164 for each in page if _is_silent(each)]:
            for number in filter(_is_silent, await tx.numbers.share(silent)):
                tx.publish(number)


def _is_silent(number: Number) -> bool:
    return not (number.cooldown_ends_on or has_records(publication_of(number)))


async def _check_change(tx: Transaction, number: Number, before: Number) -> list[Condition]:
    findings: list[Condition] = []
    if number.block and nesting.is_delegated(number) and not nesting.is_delegated(before):
        findings += nesting.can_be_delegated(number, await tx.numbers.nesting.of(number.e164))
    held, was_held = (statuses.has(each.meta, statuses.CLIENT_HOLD) for each in (number, before))
    if held and not was_held:
        findings += await spares_inner(tx, number, "they are not held with it")
    return findings
