"""The figures behind a block's picture and the chart of expiries."""

import calendar
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from enumreg.registry.v1.objects_pb2 import Number

MONTHS = 24


@dataclass
class Cell:
    """A tenth or a hundredth of a block. The counts are of numbers."""

    prefix: str
    size: int
    ported: int = 0
    own: int = 0

    @property
    def tone(self) -> str:
        if self.ported:
            return "ported" if self.ported == self.size else "some-ported"
        return "own" if self.own else "block"


def cells_of(block: str, digits: int, inner: Iterable[Number], registrar: str) -> list[Cell]:
    """For a block whose numbers have so many more digits. `inner` is in order of e164."""
    shown, length = min(digits, 2), len(block) + digits
    prefixes = (f"{block}{index:0{shown}}" for index in range(10**shown))
    cells = {prefix: Cell(prefix, 10 ** (digits - shown)) for prefix in prefixes}
    # The blocks around the entry at hand, each with whether it is the registrar's.
    around: list[tuple[str, bool]] = []
    for entry in inner:
        if entry.cooldown_ends_on:
            continue
        while around and not entry.e164.startswith(around[-1][0]):
            around.pop()
        is_own = entry.meta.sponsor == registrar
        cell = cells.get(entry.e164[: len(block) + shown])
        touched = [cell] if cell else [c for c in cells.values() if c.prefix.startswith(entry.e164)]
        for each in touched:
            count = min(each.size, 10 ** max(length - len(entry.e164), 0))
            _add(each, is_own, count)
            if around:
                _add(each, around[-1][1], -count)
        around.append((entry.e164, is_own))
    return list(cells.values())


def _add(cell: Cell, is_own: bool, count: int) -> None:
    if is_own:
        cell.own += count
    else:
        cell.ported += count


class Bar(NamedTuple):
    first_day: date
    last_day: date
    numbers: int
    percent: float

    @property
    def label(self) -> str:
        """Short enough for a narrow bar."""
        if self.numbers < 1000:
            return str(self.numbers)
        value, unit = (self.numbers / 1e3, "k") if self.numbers < 1e6 else (self.numbers / 1e6, "M")
        return f"{value:.{1 if value < 9.95 else 0}f}{unit}"


def month_of(day: date, later: int = 0) -> tuple[date, date]:
    """Its first and last day."""
    year, month = divmod(day.year * 12 + day.month - 1 + later, 12)
    return date(year, month + 1, 1), date(year, month + 1, calendar.monthrange(year, month + 1)[1])


def bars_of(counts: Mapping[str, int], start: date) -> list[Bar]:
    months = [month_of(start, later) for later in range(MONTHS)]
    found = [counts.get(f"{first:%Y-%m}", 0) for first, _ in months]
    # A month with any number at all gets a bar that can be seen.
    percents = [count and max(2, round(100 * count / max(found), 1)) for count in found]
    return [Bar(*days, n, high) for days, n, high in zip(months, found, percents, strict=True)]
