"""Numbers and days as people and spreadsheets spell them. What could mean two things is refused.

Each function raises ValueError with the cause and the remedy.
"""

import re
from datetime import UTC, date, datetime, time
from enum import StrEnum
from functools import lru_cache

from enumreg.numbers import e164


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"


_SCIENTIFIC = re.compile(r"\+?([0-9])(?:[.,]([0-9]*))?[eE]\+?([0-9]{1,3})")
_WITH_DECIMALS = re.compile(r"([1-9][0-9]{4,})[.,]0{1,3}")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}(?:([,.'\u2019])[0-9]{3})(?:\2[0-9]{3})+)(?:[.,]00?)?")
_DECIMAL = re.compile(r"[1-9][0-9]*[.,][0-9]+|\+[0-9]{5,}[.,]0{1,3}")
_RANGE = re.compile(r"(?:\+|00)?[1-9][0-9]{7,} ?[/\-\u2010-\u2015] ?[0-9]+")
# What a spreadsheet makes of 123456789012, of 9001, of 100234 and of 1-2.
_REWRITTEN = re.compile(
    r"[0-9]([.,][0-9]+)?[eE]\+[0-9]+|[0-9]+[.,]00?|[0-9]{1,2}/[0-9]{1,2}/[0-9]{4}"
    r"|[1-9][0-9]{0,2}([,\u00a0\u202f][0-9]{3})+"
    r"|[0-9]{1,2}-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
)
_WRAPPED_CODE = re.compile(r"""="(.*)"|'([0-9]+)""", re.DOTALL)
_AS_TEXT = re.compile(r"""="([^"]*)"|'(.*)""")

_REFILL = "format the column as text and fill it again"
YEARS = range(1901, 9999)

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
_TIME = re.compile(
    r"(?:T|,? )([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})([.,][0-9]+)?)? ?([AP]M)?"
    r" ?(?:Z|UTC|GMT|([+-][0-9]{2}(?::?[0-9]{2})?))?\Z",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"\A(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_PART = re.compile(r"([0-9]{1,4})(?:st|nd|rd|th)?|([a-z]+)")


def plain(text: str) -> str:
    """Without the wrapping that tells a spreadsheet to leave digits alone: `="0815"`, `'0815`."""
    match = _AS_TEXT.fullmatch(text)
    return (match[1] or match[2] or "").strip() if match else text


def code(text: str) -> str:
    """An id, a postal code or the like. It is taken as it is, unless a spreadsheet rewrote it."""
    if match := _WRAPPED_CODE.fullmatch(text):
        return match[1] or match[2] or ""
    if _REWRITTEN.fullmatch(text):
        raise ValueError(
            f"{text!r} is what a spreadsheet makes of digits; {_REFILL}, or if it is right, write"
            f' ="{text}"'
        )
    return text


def code_text(value: str) -> str:
    """The cell that `code` reads as this value."""
    misread = _WRAPPED_CODE.fullmatch(value) or _REWRITTEN.fullmatch(value)
    return f'="{value}"' if misread else value


def number(text: str) -> str:
    """The e164, or only digits if the cell has no + or 00. Those may have lost a zero instead."""
    if e164.is_e164(text):
        return text
    digits = plain(text)
    if match := _SCIENTIFIC.fullmatch(digits):
        digits = match[1] + (match[2] or "")
        if len(digits) != int(match[3]) + 1:
            raise ValueError(
                f"{text!r} was rounded by a spreadsheet and has lost digits; {_REFILL}"
            )
    elif match := _WITH_DECIMALS.fullmatch(digits) or _GROUPED.fullmatch(digits):
        digits = re.sub("[^0-9]", "", match[1])
    elif _DECIMAL.fullmatch(digits):
        raise ValueError(
            f"{text!r} was taken for a decimal number and may have lost or gained final zeros;"
            f" {_REFILL}"
        )
    elif _RANGE.fullmatch(digits):
        raise ValueError(
            f"{text!r} could be a range; write both of its ends in full, as"
            " +31201234500..+31201234599"
        )
    try:
        if digits[:1] in set("123456789"):
            return e164.as_typed(f"+{digits}").removeprefix("+")
        return e164.as_typed(digits)
    except ValueError:
        raise ValueError(
            f"{text!r} is not an international number; write it as +31201234567"
        ) from None


def seconds(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,10})(?:[.,]00?)?", plain(text))
    if not match or int(match[1]) >= 2**31:
        raise ValueError(f"{text!r} is not a count of seconds, such as 3600")
    return int(match[1])


def phone(text: str) -> str:
    """A contact's number, which keeps EPP's dot after the country code if it has one."""
    return text if re.fullmatch(r"\+[0-9]{1,3}\.[0-9]+", text) else number(text)


@lru_cache(maxsize=4096)
def moment(text: str, order: DateOrder | None = None) -> datetime:
    """In the zone that it names, or else in UTC. So its `date()` is the day as written."""
    written = " ".join(plain(text).split())
    clock = _TIME.search(written)
    day = _day(text, (written[: clock.start()] if clock else written).lower(), order)
    if day.year not in YEARS:
        raise ValueError(
            f"{text!r} is outside the years {YEARS[0]} to {YEARS[-1]}; if it stands for never or"
            " unknown, write a real day or leave the cell empty"
        )
    try:
        return datetime.combine(day, _time(clock) if clock else time(tzinfo=UTC))
    except ValueError:
        raise ValueError(f"{text!r} has no valid time of day") from None


def _time(clock: re.Match[str]) -> time:
    hours, minutes, seconds, fraction, half, zone = clock.groups("")
    hour = int(hours) % 12 + 12 * (half.upper() == "PM") if half else int(hours)
    return time.fromisoformat(f"{hour:02}:{minutes}:{seconds or '00'}{fraction}{zone or 'Z'}")


def _day(text: str, written: str, order: DateOrder | None) -> date:
    if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", written):
        raise ValueError(
            f"{text!r} looks like a spreadsheet's count of days, which has two starting points;"
            " format the column as YYYY-MM-DD"
        )
    if re.fullmatch("[0-9]{8}", written):
        written = f"{written[:4]}-{written[4:6]}-{written[6:]}"
    pieces = re.split(r"[ ,./\-\u2010-\u2015]+", _WEEKDAY.sub("", written).rstrip("."))
    parts = [match[1] or match[2] for piece in pieces if (match := _PART.fullmatch(piece))]
    readings: set[date] = set()
    if len(parts) == len(pieces) == 3:
        if not order and not any(part.isdigit() and len(part) == 4 for part in parts):
            raise ValueError(
                f"{text!r} is ambiguous: any part could be the year; write it as YYYY-MM-DD, or"
                " give --date-order"
            )
        readings = set(filter(None, (_date(*each) for each in _orders(parts, written, order))))
    if len(readings) > 1:
        raise ValueError(
            f"{text!r} is ambiguous: {' or '.join(map(str, sorted(readings)))}; write it as"
            " YYYY-MM-DD, or give --date-order"
        )
    if not readings:
        raise ValueError(f"{text!r} is not a day; write it as YYYY-MM-DD")
    return readings.pop()


def _orders(parts: list[str], written: str, order: DateOrder | None) -> list[tuple[str, str, str]]:
    """The ways to take the parts as year, month and day."""
    first, second, third = parts
    if first.isdigit() and len(first) == 4:
        return [(first, second, third)]
    day_first, month_first = (third, second, first), (third, first, second)
    if not (first.isdigit() and second.isdigit()):
        return [day_first, month_first]
    if order:
        return [day_first if order is DateOrder.DMY else month_first]
    # No locale that writes dots puts the month first.
    return [day_first] if "." in written else [day_first, month_first]


def _date(year: str, month: str, day: str) -> date | None:
    try:
        # As POSIX reads two digits.
        century = 0 if len(year) != 2 else 1900 if int(year) >= 69 else 2000
        return date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
