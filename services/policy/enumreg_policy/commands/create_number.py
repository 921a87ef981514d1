"""Registrar manual, 6.1.1; RFC 5731, 3.2.1."""

from enumreg.conditions import Refused, require
from enumreg.numbers.plan import Place
from enumreg.policy.v1.numbers_pb2 import CreateNumberRequest
from enumreg.registry.v1.commands_pb2 import ACTION_CREATE, Outcome
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, Meta, Number
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_CREATE
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import auth_info, numbers, periods
from enumreg_policy.steps import checks, evidence, nesting, references, removal
from enumreg_policy.steps.storing import store_number
from enumreg_policy.transaction import Transaction


@command(CreateNumberRequest, subject=lambda request: request.number, shares_commits=True)
async def create_number(tx: Transaction, request: CreateNumberRequest) -> Outcome:
    """Register a number or block that is free, on the word of a token where its zone needs one."""
    place = await _place(tx, request)
    tx.session.claim(place.e164)
    number = Number(meta=await tx.new_meta("E"), dialect=tx.command.dialect)
    numbers.put_in_place(number, place)
    presented = await evidence.check_and_spend(tx, request.evidence, TOKEN_USE_CREATE, place)
    number.validations.extend(presented.validations)
    if presented.has_token:
        await removal.make_way(tx, place.e164)
    period_end = periods.period_end(tx.today, request.period_months)
    warnings = require(
        references.provision(tx, number, request.provision),
        await checks.check_number(tx, number, place, tx.registrar, presented),
        periods.within_cap(period_end, tx.today) if place.zone.expires else (),
        auth_info.hard_to_guess(request.auth_info, [place.zone]),
    )
    if not place.zone.expires:
        warnings += periods.needs_no_period(request.period_months, place.zone.apex)
    elif tx.command.dialect == DIALECT_ENUM_NL and presented.has_token:
        periods.follow_token(number, tx.today)
    else:
        periods.set_period(number, period_end)
        warnings += periods.held_back(number) if request.period_months else ()
    auth_info.store(number.meta, request.auth_info)
    await nesting.tell_block(tx, number, "create")
    await nesting.shield_inner(tx, number)
    return await store_number(tx, ACTION_CREATE, number, warnings)


async def _place(tx: Transaction, request: CreateNumberRequest) -> Place:
    """A number outside the plan is refused with whatever else can be found without its kind."""
    try:
        return tx.plan.place(request.number)
    except Refused as unknown:
        number = Number(meta=Meta(sponsor=tx.registrar.id))
        linked = references.provision(tx, number, request.provision)
        linked += await references.link(tx, number, None, Number())
        objections = [found for each in request.evidence for found in each.objections]
        others = [found for found in objections if found.code != unknown.cause.code]
        raise Refused(unknown.cause, *linked, *others) from None
