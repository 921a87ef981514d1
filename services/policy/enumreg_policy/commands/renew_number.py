"""Registrar manual, 6.1.4; RFC 5731, 3.2.3."""

from contextlib import suppress

from enumreg import conditions
from enumreg.conditions import Refused, require
from enumreg.policy.v1.numbers_pb2 import RenewNumberRequest
from enumreg.registry.v1.commands_pb2 import ACTION_RENEW, Outcome
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_RENEW
from enumreg_policy import stored_tokens
from enumreg_policy.commands.handler import Peers, prechecked_command
from enumreg_policy.rules import numbers, periods, statuses, tokens
from enumreg_policy.steps import checks, evidence
from enumreg_policy.steps.storing import store_number
from enumreg_policy.stored_tokens import Objections
from enumreg_policy.transaction import Transaction


async def _recheck_stored_token(peers: Peers, request: RenewNumberRequest) -> Objections:
    if any(each.HasField("verdict") or each.objections for each in request.evidence):
        return {}
    # Whatever is wrong with the number, the transaction says it.
    with suppress(Refused):
        number = await peers.reads.number(request.number)
        tokens.drop_foreign(number)
        token = tokens.longest(number.validations)
        if token and number.meta.sponsor == request.command.registrar:
            found = await stored_tokens.objections_to(peers.verifier, token, number.kind)
            return {token.document: found}
    return {}


@prechecked_command(
    RenewNumberRequest,
    subject=lambda request: request.number,
    precheck=_recheck_stored_token,
    shares_commits=True,
)
async def renew_number(
    tx: Transaction, request: RenewNumberRequest, objections: Objections
) -> Outcome:
    """An ENUM NL token replaces the old one, and its expiry holds even if it is earlier.

    In the IETF dialect the period is added to the one that was paid for, as far as a token reaches.
    Where nothing expires, only the token can be renewed.
    """
    number = await tx.numbers.lock(tx.plan.number_of(request.number))
    require(numbers.sponsored_by(number, tx.registrar))
    place, before = numbers.place_of(number, tx.plan), tx.numbers.as_stored(number)
    presented = await evidence.check_and_spend(tx, request.evidence, TOKEN_USE_RENEW, place)
    if not (place.zone.expires or presented.has_token):
        require(numbers.not_cooling_down(number))
        raise Refused(conditions.NEVER_EXPIRES(f"{number.e164} lasts until it is deleted"))
    periods.follow_zone(number, tx.plan)
    by_token = presented.has_token and (
        tx.command.dialect == DIALECT_ENUM_NL or not place.zone.expires
    )
    new_end = periods.period_end(periods.paid_until(number, tx.today), request.period_months)
    tokens.drop_foreign(number)
    stored = None if presented.has_token else tokens.longest(number.validations)
    tokens.supersede(number, presented.validations)
    warnings = require(
        numbers.may_change(number, tx.registrar),
        statuses.allows(number.meta, "Renew"),
        periods.expires_on(number, request.current_expires_on),
        () if by_token else periods.within_cap(new_end, tx.today),
        tokens.token_present(presented.has_token or stored is not None, place),
        checks.check_validations(number, place, presented, before),
    )
    if not place.zone.expires:
        warnings += periods.needs_no_period(request.period_months, place.zone.apex)
    elif by_token:
        periods.follow_token(number, tx.today)
    else:
        periods.set_period(number, new_end)
        warnings += periods.held_back(number)
    if stored and not before.expires_on:
        require(periods.still_validated(number, tx.today))
    if stored and number.expires_on <= before.expires_on:
        raise Refused(conditions.NOTHING_TO_RENEW(f"its token expires on {number.expires_on} too"))
    if stored:
        require(objections.get(stored.document, [stored_tokens.CHANGED]))
    tx.touch(number.meta)
    return await store_number(tx, ACTION_RENEW, number, warnings)
