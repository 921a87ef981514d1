"""From-to ranges, as the fewest blocks and numbers that the plan allows."""

import re
from contextlib import suppress

from enumreg.conditions import Refused
from enumreg.numbers.plan import Place, Plan
from enumreg.spreadsheets import parsing

MAX_PARTS = 10_000

# A dash also stands inside numbers, so it joins two only before a plus sign.
_JOINT = re.compile(r"\.{2,3}|\u2026| to |[\-\u2010-\u2015](?= ?\+)", re.IGNORECASE)


def ends_of(cell: str) -> tuple[str, str]:
    """The first and the last number that a cell names; the last is empty if it is no range."""
    ends = [end.strip() for end in _JOINT.split(cell)]
    return (ends[0], ends[1]) if len(ends) == 2 and all(ends) else (cell, "")


def parts(first: str, last_cell: str, plan: Plan) -> list[Place]:
    """They hold each number from the first to the last, and no other. Raises ValueError."""
    last = parsing.number(last_cell)
    if not (first.startswith("+") and last.startswith("+")):
        raise ValueError(
            "both ends must be written in full with + or 00, since a spreadsheet drops zeros;"
            " format the columns as text"
        )
    if len(first) != len(last):
        raise ValueError(f"{first} and {last} differ in length; write both ends in full")
    if first > last:
        raise ValueError(f"it ends at {last}, before its start {first}")
    found: list[Place] = []
    start, end = int(first), int(last) + 1
    while start < end:
        if len(found) == MAX_PARTS:
            raise ValueError(
                f"{first} to {last} takes more than {MAX_PARTS:,} blocks and numbers; if it is"
                " right, spread it over several rows"
            )
        found.append(_largest_at(start, end, plan))
        start += 10 ** found[-1].missing_digits
    return found


def _largest_at(start: int, end: int, plan: Plan) -> Place:
    number = f"+{start}"
    try:
        single = plan.place(number)
    except Refused as refused:
        raise ValueError(refused.cause.details) from None
    if single.is_block:
        raise ValueError(f"{number} is a block; a range runs between whole numbers")
    for missing in range(len(number) - len(number.rstrip("0")), 0, -1):
        if start + 10**missing <= end:
            with suppress(Refused):
                block = plan.place(number[:-missing])
                # Where lengths vary, these digits can be a number, or a block of another length.
                if (block.kind_name, block.missing_digits) == (single.kind_name, missing):
                    return block
    return single
