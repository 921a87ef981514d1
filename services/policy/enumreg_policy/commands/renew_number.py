"""Registrar manual, 6.1.4; RFC 5731, 3.2.3."""

from datetime import date

from enumreg import conditions
from enumreg.conditions import Refused, require
from enumreg.policy.v1.numbers_pb2 import RenewNumberRequest
from enumreg.registry.v1.commands_pb2 import ACTION_RENEW, Outcome
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_RENEW
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import numbers, periods, statuses, tokens
from enumreg_policy.steps import checks, evidence
from enumreg_policy.transaction import Transaction


@command(RenewNumberRequest, subject=lambda request: request.number)
async def renew_number(tx: Transaction, request: RenewNumberRequest) -> Outcome:
    """An ENUM NL token replaces the old one, and its expiry holds even if it is earlier.

    In the IETF dialect the period is added, as far as the number's tokens reach.
    """
    number = await tx.numbers.lock(tx.plan.number_of(request.number))
    place = tx.plan.place(number.e164)
    presented = await evidence.check_and_spend(tx, request.evidence, TOKEN_USE_RENEW, place)
    by_token = tx.command.dialect == DIALECT_ENUM_NL and presented.has_token
    old_end = date.fromisoformat(number.expires_on)
    new_end = periods.period_end(old_end, request.period_months)
    before = tx.numbers.as_stored(number)
    if presented.has_token:
        for old in [each for each in number.validations if each.HasField("facts")]:
            number.validations.remove(old)
    number.validations.extend(presented.validations)
    warnings = require(
        numbers.may_change(number, tx.registrar),
        statuses.allows(number.meta, "Renew"),
        periods.expires_on(number, request.current_expires_on),
        () if by_token else periods.within_cap(new_end, tx.today),
        tokens.token_present(presented.has_token or tokens.has_token(number.validations), place),
        checks.check_validations(number, place, presented, before),
    )
    if by_token:
        periods.follow_token(number, tx.today)
    else:
        periods.set_period(number, new_end)
    if not presented.has_token and number.expires_on == old_end.isoformat():
        raise Refused(conditions.NOTHING_TO_RENEW(f"its token expires on {old_end} too"))
    tx.touch(number.meta)
    await tx.numbers.save(number)
    return tx.record(ACTION_RENEW, number, warnings)
