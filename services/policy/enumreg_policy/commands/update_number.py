"""RFC 5731, 3.2.5, with RFC 4114, 5076 and 5910."""

from datetime import date

from enumreg import conditions
from enumreg.conditions import Refused, require
from enumreg.policy.v1.numbers_pb2 import UpdateNumberRequest
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE, Outcome
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import ContactLink, Number
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_RENEW
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import (
    Findings,
    accounts,
    auth_info,
    hostnames,
    numbers,
    periods,
    records,
    statuses,
    tokens,
)
from enumreg_policy.steps import checks, dependents, evidence, references, routing
from enumreg_policy.steps.storing import store_number
from enumreg_policy.transaction import Transaction


@command(UpdateNumberRequest, subject=lambda request: request.number, shares_commits=True)
async def update_number(tx: Transaction, request: UpdateNumberRequest) -> Outcome:
    """Remove, then add. What results must be as valid as a new number."""
    number = await tx.numbers.lock(tx.plan.number_of(request.number))
    require(numbers.sponsored_by(number, tx.registrar))
    place, before = numbers.place_of(number, tx.plan), tx.numbers.as_stored(number)
    add, remove = request.add, request.remove
    require(
        numbers.may_change(number, tx.registrar),
        statuses.allows(number.meta, "Update", remove.statuses),
    )
    if request.remove_all_ds:
        del number.ds[:]
    given = [*request.change_evidence, *request.add_evidence]
    presented = await evidence.check_and_spend(tx, given, TOKEN_USE_RENEW, place)
    route = await routing.route_of(tx, number) if add.naptrs or remove.naptrs else None
    if route:
        routing.leave(number, route)
    _change_details(number, request)
    edits = [
        *statuses.change(number.meta, add.statuses, remove.statuses, statuses.NUMBER_STATUSES),
        *_change_contacts(number, request),
        *await _remove_name_servers(tx, number, request),
        *records.remove_records(number, remove.ds, remove.naptrs),
        *_remove_validations(number, request, tx.today, presented.has_token),
    ]
    if request.HasField("route"):
        number.route, number.route_roid = request.route, ""
        if request.route or route:
            del number.naptrs[:]
    number.MergeFrom(Number(hostnames=add.hosts, ds=add.ds, naptrs=add.naptrs))
    if route and not request.HasField("route"):
        edits += routing.rejoin_if_unchanged(number, route)
    if presented.has_token:
        tokens.drop_foreign(number)
    number.validations.extend(presented.validations)
    warnings = require(
        edits,
        await checks.check_number(tx, number, place, tx.registrar, presented),
        auth_info.hard_to_guess(request.auth_info, [place.zone]),
    )
    if request.HasField("auth_info"):
        auth_info.store(number.meta, request.auth_info)
    if tokens.facts_of(number.validations) != tokens.facts_of(before.validations):
        periods.after_new_tokens(number, before, tx.today)
    if number.period_ends_on > before.period_ends_on:
        # An ENUM NL number follows its token, which makes this a renewal too.
        renewing = accounts.may_perform(tx.registrar, "renew_number", number.kind)
        require(statuses.allows(number.meta, "Renew"), renewing)
        tx.charge(tx.registrar.id, "renew", number)
    tx.touch(number.meta)
    return await store_number(tx, ACTION_UPDATE, number, warnings)


async def _remove_name_servers(
    tx: Transaction, number: Number, request: UpdateNumberRequest
) -> list[Condition]:
    """Removing all the names of its set takes the number out of the set."""
    names = hostnames.distinct(request.remove.hosts)
    if number.nsset_roid and not request.HasField("nsset_roid") and (names or request.add.hosts):
        in_set = await dependents.name_servers_of(tx, number)
        if not in_set.issubset(names):
            details = (
                f"the name servers of {number.e164} are those of the set {number.nsset_roid};"
                " remove them all, or change the set in the ENUM NL dialect"
            )
            raise Refused(conditions.OTHER_DIALECT(details))
        number.nsset_roid, names = "", [name for name in names if name not in in_set]
    await tx.hosts.refer_to([*names, *hostnames.distinct(request.add.hosts)])
    return await references.unlink_hosts(tx, number, names)


def _change_details(number: Number, request: UpdateNumberRequest) -> None:
    """What only the JSON API and the ENUM NL dialect can state."""
    for field in ("nsset_roid", "range_holder"):
        if request.HasField(field):
            setattr(number, field, getattr(request, field))
    if request.HasField("options"):
        number.options.CopyFrom(request.options)
        number.options.disabled = False


def _change_contacts(number: Number, request: UpdateNumberRequest) -> Findings:
    for unwanted in request.remove.contacts:
        named = [link for link in number.contacts if unwanted.id in (link.id, link.roid)]
        if link := next((link for link in named if link.role == unwanted.role), None):
            number.contacts.remove(link)
        else:
            yield conditions.NO_CHANGE(f"{unwanted.id} was no {unwanted.role} contact")
    number.contacts.extend(ContactLink(id=link.id, role=link.role) for link in request.add.contacts)
    if request.HasField("numberholder"):
        number.numberholder.CopyFrom(ContactLink(id=request.numberholder))


def _remove_validations(
    number: Number, request: UpdateNumberRequest, today: date, gets_token: bool
) -> Findings:
    ids = [*request.remove_validation_ids, *(each.id for each in request.change_evidence)]
    for unwanted in ids:
        if present := next((each for each in number.validations if each.id == unwanted), None):
            number.validations.remove(present)
        else:
            yield conditions.NOT_PRESENT(f"there is no validation {unwanted}")
    if ids and not gets_token:
        yield from periods.still_validated(number, today)
