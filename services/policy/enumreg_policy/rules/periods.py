"""How long a number lasts, and when the daily job must next look at it."""

import calendar
from contextlib import suppress
from datetime import date, timedelta

from enumreg import conditions
from enumreg.conditions import Refused
from enumreg.numbers.plan import Plan
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, Number
from enumreg_policy.rules import Findings, added, tokens

DEFAULT_MONTHS = 12
MAX_MONTHS = 120
WARNING_DAYS = (30, 7, 1)
NEVER = date.max


def follow_zone(number: Number, plan: Plan) -> None:
    """Where nothing expires a number has no dates, whatever it had under an earlier profile."""
    if (zone := plan.zone_named(number.kind)) and not zone.expires:
        number.expires_on = number.period_ends_on = ""
        if number.meta.transfer.expires_on:
            number.meta.transfer.expires_on = ""


def needs_no_period(months: int, apex: str) -> Findings:
    if months:
        yield conditions.PERIOD_IGNORED(f"numbers in {apex} do not expire")


def add_months(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def latest_end(today: date) -> date:
    return add_months(today, MAX_MONTHS)


def period_end(start: date, months: int) -> date:
    # Anything longer is refused anyway, and could overflow a date.
    return add_months(start, min(months or DEFAULT_MONTHS, 2 * MAX_MONTHS))


def within_cap(end: date, today: date) -> Findings:
    if end > (latest := latest_end(today)):
        yield conditions.PERIOD_TOO_LONG(
            f"the period would end on {end}, and may run until {latest}, ten years from now"
        )


def validated_until(number: Number) -> date:
    """The last day that any of its tokens covers; without limit if it has none."""
    days = [each.facts.expires_on for each in number.validations if each.HasField("facts")]
    return date.fromisoformat(max(days)) if days and all(days) else date.max


def paid_until(number: Number, otherwise: date = date.min) -> date:
    """One that was registered while its zone knew no expiry has no period yet."""
    return date.fromisoformat(number.period_ends_on) if number.period_ends_on else otherwise


def end_after_transfer(number: Number, months: int, today: date) -> date:
    """By default it adds a year, as far as the cap allows."""
    end = period_end(paid_until(number, today), months)
    return end if months else max(min(end, latest_end(today)), paid_until(number))


def end_after_pending_transfer(number: Number) -> date:
    stated = number.meta.transfer.expires_on or number.period_ends_on
    return max(date.fromisoformat(stated), paid_until(number)) if stated else NEVER


def set_period(number: Number, end: date, until: date | None = None) -> None:
    """The number lasts until the period's end or its token's, whichever is earlier."""
    if end == NEVER:
        number.expires_on = number.period_ends_on = ""
        return
    number.period_ends_on = end.isoformat()
    number.expires_on = min(end, until or validated_until(number)).isoformat()


def follow_token(number: Number, today: date, until: date | None = None) -> None:
    """The ENUM NL dialect has no periods: the token's life is the number's.

    A period that was paid for in the other dialect is not lost by that.
    """
    until = until or validated_until(number)
    until = latest_end(today) if until == date.max else until
    followed = number.dialect == DIALECT_ENUM_NL and number.period_ends_on == number.expires_on
    has_period = number.period_ends_on and not followed
    set_period(number, max(until, paid_until(number)) if has_period else until, until)


def after_new_tokens(number: Number, before: Number, today: date) -> None:
    """For an update (RFC 5105, 4.1). A token that it already had extends nothing."""
    if not number.expires_on:
        return None
    fresh = Number(validations=added(number.validations, before.validations))
    until = validated_until(number)
    if tokens.has_token(number.validations):
        reach = validated_until(fresh) if tokens.has_token(fresh.validations) else date.min
        until = max(reach, min(until, date.fromisoformat(before.expires_on)))
        if number.dialect == DIALECT_ENUM_NL:
            return follow_token(number, today, until)
    return set_period(number, paid_until(number), until)


def held_back(number: Number) -> Findings:
    if number.expires_on < number.period_ends_on:
        yield conditions.EXPIRY_HELD_BACK(
            f"it expires on {number.expires_on} with its token; a newer token takes it on to"
            f" {number.period_ends_on}"
        )


def expires_on(number: Number, stated: str) -> Findings:
    """East of UTC, its last moment falls on the next day."""
    if not number.expires_on:
        return
    next_day = date.fromisoformat(number.expires_on) + timedelta(1)
    if stated not in ("", number.expires_on, next_day.isoformat()):
        yield conditions.WRONG_CURRENT_EXPIRY(
            f"{number.e164} expires on {number.expires_on}, not on {stated}"
        )


def due_on(number: Number, not_before: date) -> date:
    """The day of its next warning, of its expiry, or of the next step after its deletion."""
    if deleted_until := number.restorable_until or number.cooldown_ends_on:
        return date.fromisoformat(deleted_until) + timedelta(1)
    if not number.expires_on:
        return NEVER
    last_day = date.fromisoformat(number.expires_on)
    warnings = (last_day - timedelta(days) for days in WARNING_DAYS)
    return next((day for day in warnings if day >= not_before), last_day + timedelta(1))


def warning_for(number: Number, day: date) -> int:
    """Which warning is due; 0 once it has expired. After downtime only the most urgent is sent."""
    days_left = (date.fromisoformat(number.expires_on) - day).days
    if days_left < 0:
        return 0
    return min((days for days in WARNING_DAYS if days >= days_left), default=WARNING_DAYS[0])


def still_validated(number: Number, today: date) -> Findings:
    if (until := validated_until(number)) < today:
        yield conditions.TOKEN_EXPIRED(f"the token that would remain expired on {until}")


def read_day(field: str, text: str) -> date:
    with suppress(ValueError):
        if (day := date.fromisoformat(text)).isoformat() == text and 1970 <= day.year <= 9000:
            return day
    raise Refused(conditions.INVALID_VALUE(f"{field}: {text!r} is not a day written YYYY-MM-DD"))
