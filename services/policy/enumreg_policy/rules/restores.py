"""Deleted numbers that are kept, and what brings one back (RFC 3915).

A kept number has all that it had. Its `cooldown_ends_on` is the last day on which it holds its
place: that of its kind's cooldown or of its days to restore, whichever is later.
"""

from datetime import date, timedelta

from enumreg import conditions
from enumreg.numbers.plan import Plan
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, Number
from enumreg_policy.rules import Findings, periods, statuses


def mark_deleted(number: Number, plan: Plan, day: date) -> None:
    """Sets nothing if the number is free at once."""
    zone, kind = plan.zone_named(number.kind), plan.kinds.get(number.kind)
    restore_days = zone.restore_days if zone else 0
    if restore_days:
        number.restorable_until = (day + timedelta(restore_days)).isoformat()
    if days := max(restore_days, kind.cooldown_days if kind else 0):
        number.cooldown_ends_on = (day + timedelta(days)).isoformat()


def is_cooling_down(number: Number, plan: Plan) -> bool:
    """Whether nobody may have it yet, even with a token."""
    if not number.restorable_until:
        return bool(number.cooldown_ends_on)
    kind = plan.kinds.get(number.kind)
    return bool(kind and kind.cooldown_days)


def yields_to_token(number: Number, plan: Plan) -> bool:
    """A token would take a number that is in use, so it takes one that is only kept."""
    barring = (statuses.SERVER_HOLD, "serverTransferProhibited", "serverUpdateProhibited")
    barred = is_cooling_down(number, plan) or statuses.has(number.meta, *barring)
    return bool(number.restorable_until) and not barred


def is_kept(number: Number, plan: Plan) -> Condition:
    """Why it cannot be created."""
    details = f"{number.e164} is deleted, and can be restored until {number.restorable_until}; "
    if is_cooling_down(number, plan):
        return conditions.NUMBER_EXISTS(f"{details}it cools down until {number.cooldown_ends_on}")
    why = "a create needs a token" if yields_to_token(number, plan) else "the operator keeps it"
    return conditions.NUMBER_EXISTS(f"{details}until then, {why}")


def can_be_restored(number: Number, today: date) -> Findings:
    if not number.cooldown_ends_on:
        yield conditions.NOT_RESTORABLE(f"{number.e164} is not deleted")
    elif not number.restorable_until:
        yield conditions.NOT_RESTORABLE(f"{number.e164} is cooling down, and its records are gone")
    elif number.restorable_until < today.isoformat():
        yield conditions.NOT_RESTORABLE(f"the last day for that was {number.restorable_until}")


def left_to_sponsor(number: Number) -> Findings:
    """Its own locks do not count, since it cannot lift them while the number is deleted."""
    if number.removed_by_operator:
        yield conditions.STATUS_PROHIBITS(f"the operator deleted {number.e164}, and can restore it")
    yield from statuses.not_locked(number.meta)


def token_holds(number: Number, today: date) -> Findings:
    if (until := periods.validated_until(number)) < today:
        details = f"its token expired on {until}; its sponsor can restore it with a new one"
        yield conditions.TOKEN_EXPIRED(details)


def bring_back(number: Number, today: date, has_new_token: bool) -> None:
    """A period that has ended gets another year, or the number would expire again at once."""
    number.cooldown_ends_on = number.restorable_until = ""
    number.removed_by_operator = False
    if not number.expires_on or (number.expires_on >= today.isoformat() and not has_new_token):
        return
    end = periods.paid_until(number, today)
    if number.dialect == DIALECT_ENUM_NL and has_new_token:
        periods.follow_token(number, today)
    else:
        periods.set_period(number, end if end >= today else periods.period_end(today, 0))
