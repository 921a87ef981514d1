"""Registrar manual, 6.1.11; RFC 5731, 3.2.4."""

from datetime import date

from enumreg import conditions
from enumreg.conditions import require
from enumreg.numbers.plan import Place
from enumreg.policy.v1.numbers_pb2 import TransferNumberRequest
from enumreg.registry.v1.commands_pb2 import ACTION_TRANSFER, Outcome
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, Number
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_TRANSFER
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import Findings, numbers, periods, statuses, tokens, transfers
from enumreg_policy.steps import (
    checks,
    copies,
    dependents,
    evidence,
    handover,
    nesting,
    notices,
    references,
)
from enumreg_policy.steps.storing import store_number
from enumreg_policy.transaction import Transaction


@command(TransferNumberRequest, subject=lambda request: request.number)
async def transfer_number(tx: Transaction, request: TransferNumberRequest) -> Outcome:
    """A token moves the number at once. An authInfo only asks its sponsor."""
    number = await tx.numbers.lock(tx.plan.number_of(request.number))
    place = numbers.place_of(number, tx.plan)
    presented = await evidence.check_and_spend(tx, request.evidence, TOKEN_USE_TRANSFER, place)
    if restated := presented.has_token and request.HasField("provision"):
        # The manual's transfer is a delete and a create, so the old sponsor's statuses go.
        for value in statuses.NUMBER_STATUSES:
            statuses.put(number.meta, value, False)
    periods.follow_zone(number, tx.plan)
    months = request.period_months
    if place.zone.expires:
        period_end = periods.end_after_transfer(number, months, tx.today)
        of_period = periods.within_cap(period_end, tx.today) if months else iter(())
    else:
        period_end, of_period = periods.NEVER, periods.needs_no_period(months, place.zone.apex)
    findings = [
        *numbers.may_provision(tx.registrar, number.kind),
        *_not_yet_sponsor(number, tx.registrar.id),
        *numbers.not_cooling_down(number),
        *statuses.allows(number.meta, "Transfer"),
        *(statuses.not_locked(number.meta) if restated else ()),
        *of_period,
    ]
    take = _take_over if presented.has_token else _ask
    warnings = await take(tx, number, place, request, presented, findings, period_end)
    warnings += await nesting.spares_inner(tx, number, "they stay with their sponsors")
    notices.tell_of_transfer(tx, number)
    return await store_number(tx, ACTION_TRANSFER, number, warnings)


def _not_yet_sponsor(number: Number, registrar: str) -> Findings:
    if number.meta.sponsor == registrar:
        yield conditions.ALREADY_SPONSOR(f"{number.e164} is yours; to change its token, renew it")


async def _take_over(
    tx: Transaction,
    number: Number,
    place: Place,
    request: TransferNumberRequest,
    presented: evidence.Presented,
    findings: list[Condition],
    period_end: date,
) -> list[Condition]:
    handover.call_off(tx, number)
    del number.validations[:]
    number.validations.extend(presented.validations)
    transfers.complete(number.meta, tx.registrar.id, tx.now)
    if request.HasField("provision"):
        findings += references.provision(tx, number, request.provision)
        findings += await dependents.drop_stale_ds(tx, number)
        findings += await checks.check_number(tx, number, place, tx.registrar, presented)
    else:
        findings += checks.check_validations(number, place, presented, Number())
    warnings = require(findings)
    if tx.command.dialect == DIALECT_ENUM_NL and place.zone.expires:
        periods.follow_token(number, tx.today)
    else:
        periods.set_period(number, period_end)
        warnings += periods.held_back(number) if request.period_months else ()
    number.dialect, number.meta.transfer.expires_on = tx.command.dialect, number.expires_on
    await copies.make_independent(tx, number)
    return warnings


async def _ask(
    tx: Transaction,
    number: Number,
    place: Place,
    request: TransferNumberRequest,
    presented: evidence.Presented,
    findings: list[Condition],
    period_end: date,
) -> list[Condition]:
    if request.HasField("provision"):
        findings.append(conditions.TOKEN_REQUIRED("this form of transfer needs a signed token"))
    warnings = require(findings, tokens.token_present(False, place))
    require(await handover.holder_agrees(tx.contacts, number, request.auth_info))
    require(transfers.none_pending(number.meta))
    transfers.request(number.meta, tx.registrar.id, tx.now)
    if place.zone.expires:
        number.meta.transfer.expires_on = period_end.isoformat()
    number.pending_validations.extend(presented.validations)
    before = tx.numbers.as_stored(number)
    return require(warnings, checks.check_validations(number, place, presented, before))
