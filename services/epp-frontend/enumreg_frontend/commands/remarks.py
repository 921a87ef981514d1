"""What `info` says of a number for which neither dialect has an element."""

from collections.abc import Iterator

from enumreg.conditions import INSIDE_BLOCK, RESTORABLE
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Number


def remarks_on(number: Number) -> Iterator[Condition]:
    if number.covering_block:
        yield INSIDE_BLOCK(f"{number.e164} lies in the block {number.covering_block}")
    if until := number.restorable_until:
        by_whom = " by the operator" if number.removed_by_operator else ""
        yield RESTORABLE(f"{number.e164} can be restored{by_whom} until {until}")
