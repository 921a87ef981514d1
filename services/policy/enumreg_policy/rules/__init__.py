"""The rules: plain functions on plain values. Each yields the conditions that it finds."""

from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

from enumreg.conditions import TOO_MANY
from enumreg.registry.v1.conditions_pb2 import Condition

T = TypeVar("T")
Findings = Iterator[Condition]


def at_most(limit: int, values: Sized, what: str) -> Findings:
    if len(values) > limit:
        yield TOO_MANY(f"there can be {limit} {what} at most, not {len(values)}")


def added(now: Iterable[T], before: Iterable[T]) -> list[T]:
    """What was there before is not judged again, so a stricter rule strands nothing."""
    new = list(now)
    for each in filter(new.__contains__, before):
        new.remove(each)
    return new
