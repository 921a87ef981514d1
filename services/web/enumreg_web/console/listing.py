"""Filling a page from a listing whose own pages may be short."""

import time
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, TypeVar

from enumreg_web.models.values import Paging

P = TypeVar("P", bound=Paging)

ROWS = 50
SEARCH_SECONDS = 3
MAX_A_REQUEST = 1000


class Listed(NamedTuple):
    rows: list[Any]
    # Empty if nothing is left to read.
    next: str


async def fill(
    ask: Callable[[P], Awaitable[Any]], wanted: P, field: str, rows: int = ROWS
) -> Listed:
    """Read on until there are so many rows in the answers' `field`, or the time is up."""
    found, after, ends_at = list[Any](), wanted.after, time.monotonic() + SEARCH_SECONDS
    while True:
        limit = min(rows - len(found), MAX_A_REQUEST)
        answer = await ask(wanted.model_copy(update={"limit": limit, "after": after}))
        found += getattr(answer, field)
        after = answer.next
        if not after or len(found) >= rows or time.monotonic() > ends_at:
            return Listed(found, after)
