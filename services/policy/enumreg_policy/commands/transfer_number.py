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
from enumreg_policy.rules import Findings, hostnames, numbers, periods, statuses, tokens, transfers
from enumreg_policy.steps import checks, evidence, handover, references
from enumreg_policy.transaction import Transaction


@command(TransferNumberRequest, subject=lambda request: request.number)
async def transfer_number(tx: Transaction, request: TransferNumberRequest) -> Outcome:
    """A token moves the number at once. An authInfo only asks its sponsor."""
    number = await tx.numbers.lock(tx.plan.number_of(request.number))
    place = tx.plan.place(number.e164)
    presented = await evidence.check_and_spend(tx, request.evidence, TOKEN_USE_TRANSFER, place)
    period_end = periods.period_end(date.fromisoformat(number.expires_on), request.period_months)
    if not request.period_months:
        period_end = min(period_end, periods.latest_end(tx.today))
    findings = [
        *numbers.may_provision(tx.registrar, number.kind),
        *_not_yet_sponsor(number, tx.registrar.id),
        *numbers.not_cooling_down(number),
        *statuses.allows(number.meta, "Transfer"),
        *periods.within_cap(period_end, tx.today),
    ]
    if presented.has_token:
        warnings = await _take_over(tx, number, place, request, presented, findings, period_end)
    else:
        warnings = await _ask(tx, number, place, request, presented, findings, period_end)
    await tx.numbers.save(number)
    handover.announce(tx, number)
    return tx.record(ACTION_TRANSFER, number, warnings)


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
    transfers.request(number.meta, tx.registrar.id, tx.now)
    transfers.settle(number.meta, transfers.SERVER_APPROVED, tx.now)
    if restated := request.HasField("provision"):
        findings += await _restate(tx, number, place, request, presented)
    else:
        findings += checks.check_validations(number, place, presented, Number())
    warnings = require(findings)
    number.dialect = tx.command.dialect
    if not restated:
        await handover.leave_nsset(tx, number)
    if tx.command.dialect == DIALECT_ENUM_NL:
        periods.follow_token(number, tx.today)
    else:
        periods.set_period(number, period_end)
    number.meta.transfer.expires_on = number.expires_on
    return warnings


async def _restate(
    tx: Transaction,
    number: Number,
    place: Place,
    request: TransferNumberRequest,
    presented: evidence.Presented,
) -> list[Condition]:
    """The manual's transfer is a delete and a create, so the old sponsor's statuses go too."""
    old_servers, old_ds = await _name_servers(tx, number), len(number.ds)
    for value in statuses.NUMBER_STATUSES:
        statuses.put(number.meta, value, False)
    findings = references.provision(tx, number, request.provision)
    if old_ds and old_servers != await _name_servers(tx, number):
        del number.ds[:old_ds]
        findings.append(conditions.DS_REMOVED("they were for the keys of the former name servers"))
    return findings + await checks.check_number(tx, number, place, tx.registrar, presented)


async def _name_servers(tx: Transaction, number: Number) -> set[str]:
    nsset = (await tx.nssets.refer_to([number.nsset_roid])).get(number.nsset_roid)
    hosts = (await tx.hosts.names_by_roid(number.host_roids)).values()
    return {*(nsset.hostnames if nsset else hosts), *hostnames.distinct(number.hostnames)}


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
    require(findings, tokens.token_present(False, place))
    require(await handover.holder_agrees(tx.contacts, number, request.auth_info))
    require(transfers.none_pending(number.meta))
    transfers.request(number.meta, tx.registrar.id, tx.now)
    number.meta.transfer.expires_on = min(period_end, periods.validated_until(number)).isoformat()
    number.pending_validations.extend(presented.validations)
    return require(checks.check_validations(number, place, presented, tx.numbers.as_stored(number)))
