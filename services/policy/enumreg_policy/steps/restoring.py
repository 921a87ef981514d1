"""Bringing back a deleted number, for its sponsor or for the operator (RFC 3915)."""

from contextlib import suppress

from enumreg.conditions import STATUS_PROHIBITS, Refused, require
from enumreg.registry.v1.commands_pb2 import ACTION_RESTORE, Outcome
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.runtime.rpc.backend import Backend
from enumreg_policy import stored_tokens
from enumreg_policy.reads import Reads
from enumreg_policy.rules import accounts, numbers, periods, restores, statuses, tokens
from enumreg_policy.steps import checks, nesting
from enumreg_policy.steps.evidence import Presented
from enumreg_policy.steps.storing import store_number
from enumreg_policy.stored_tokens import Objections
from enumreg_policy.transaction import Transaction


async def recheck_token(
    reads: Reads, verifier: Backend | None, name: str, registrar: str = ""
) -> Objections:
    """Before the transaction, which says whatever is wrong with the number itself."""
    with suppress(Refused):
        number = await reads.number(name)
        token = tokens.longest(number.validations)
        if token and number.restorable_until and registrar in ("", number.meta.sponsor):
            return {token.document: await stored_tokens.objections_to(verifier, token, number.kind)}
    return {}


async def restore(
    tx: Transaction, number: Number, objections: Objections, presented: Presented, reason: str = ""
) -> Outcome:
    """It kept its place and its links, so nothing but its token has to be judged again."""
    require(restores.can_be_restored(number, tx.today))
    place = numbers.place_of(number, tx.plan)
    periods.follow_zone(number, tx.plan)
    before = tx.numbers.as_stored(number)
    stored = None if presented.has_token else tokens.longest(number.validations)
    tokens.supersede(number, presented.validations)
    warnings = require(
        checks.check_validations(number, place, presented, before),
        () if presented.has_token else restores.token_holds(number, tx.today),
    )
    if stored:
        require(objections.get(stored.document, [stored_tokens.CHANGED]))
    restores.bring_back(number, tx.today, presented.has_token)
    if number.period_ends_on > before.period_ends_on:
        if tx.registrar.id:
            _may_renew(tx, number)
            require(tokens.token_present(tokens.has_token(number.validations), place))
        tx.charge(number.meta.sponsor, "renew", number)
        warnings += periods.held_back(number)
    tx.touch(number.meta)
    await nesting.tell_block(tx, number, "restore")
    warnings += numbers.held_by_operator(number)
    return await store_number(tx, ACTION_RESTORE, number, warnings, reason)


def _may_renew(tx: Transaction, number: Number) -> None:
    require(accounts.may_perform(tx.registrar, "renew_number", number.kind))
    if statuses.has(number.meta, "serverRenewProhibited"):
        details = f"{number.e164} needs a new period, and has the status serverRenewProhibited"
        raise Refused(STATUS_PROHIBITS(details))
