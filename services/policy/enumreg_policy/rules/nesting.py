"""Entries inside blocks: where there is room for one, and who may put it there."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from enumreg import conditions
from enumreg.numbers.plan import Place, Plan
from enumreg.registry.v1.objects_pb2 import Number
from enumreg_policy.rules import Findings, restores, statuses, transfers


class Surroundings(NamedTuple):
    """What is registered at a place. An entry that is deleted but not yet free counts."""

    taken: bool = False
    # The entries around it, the smallest first.
    blocks: Sequence[Number] = ()
    holds_others: bool = False

    @property
    def covering(self) -> Number | None:
        """The block that answers where no smaller entry does."""
        return next((block for block in self.blocks if not block.cooldown_ends_on), None)

    @property
    def covering_block(self) -> str:
        return block.e164 if (block := self.covering) else ""


def related(one: str, other: str) -> bool:
    return one.startswith(other) or other.startswith(one)


def above(number: str, others: Iterable[str]) -> list[str]:
    return [each for each in others if each != number and number.startswith(each)]


def is_delegated(number: Number) -> bool:
    """Also while a hold keeps its name servers out of the DNS."""
    return bool(number.nsset_roid or number.host_roids)


def has_room(place: Place, around: Surroundings, plan: Plan) -> Findings:
    """For a new entry, whoever asks."""
    number, porting = place.e164, place.zone.porting
    if around.taken:
        yield conditions.NUMBER_EXISTS(f"{number} is registered, or is cooling down")
    elif around.blocks and (why := _closed(around.blocks[0], place, plan)):
        details = f"{number} lies in {around.blocks[0].e164}, which {why}"
        yield conditions.BLOCKED_BY_LESS_SPECIFIC(details)
    elif around.holds_others and not (porting and place.is_block):
        yield conditions.BLOCKED_BY_MORE_SPECIFIC(f"{number} holds a number that is taken")


def can_be_delegated(number: Number, around: Surroundings) -> Findings:
    if around.holds_others and is_delegated(number):
        yield conditions.DELEGATION_HIDES_ENTRIES(
            f"{number.e164} holds entries of their own, perhaps deleted ones that are not yet free;"
            " give it NAPTRs instead"
        )


def may_enter(number: Number, block: Number, has_token: bool) -> Findings:
    """Whether a registrar may register inside this block, the smallest around the number."""
    where, meta = f"{number.e164} lies in the block {block.e164}", block.meta
    is_own = meta.sponsor == number.meta.sponsor
    if block.cooldown_ends_on and not has_token:
        details = f"{where}, which is deleted but can be restored; until then it needs a token"
        yield conditions.BLOCKED_BY_LESS_SPECIFIC(details)
    elif not (is_own or has_token):
        yield conditions.BLOCKED_BY_LESS_SPECIFIC(
            f"{where} of another registrar; send a token for the number, or have the block's"
            " sponsor create it and then transfer it"
        )
    # The sponsor would shed a hold by registering the block's numbers anew.
    barring = statuses.SERVER_HOLD if is_own else "serverTransferProhibited"
    for value in ("serverUpdateProhibited", barring):
        if statuses.has(meta, value):
            yield conditions.STATUS_PROHIBITS(f"{where}, which has the status {value}")
    if is_own and transfers.is_pending(meta):
        yield conditions.STATUS_PROHIBITS(f"{where}, whose transfer is pending; answer that first")


def _closed(block: Number, place: Place, plan: Plan) -> str:
    """Why nothing new can lie in it."""
    if not (place.zone.porting and block.block and block.kind.startswith(f"{place.zone.apex}/")):
        return "is taken"
    if restores.is_cooling_down(block, plan):
        return "is cooling down"
    return "is delegated to name servers" if is_delegated(block) else ""
