"""RFC 5731, 3.2.5, with RFC 4114, 5076 and 5910."""

from datetime import date

from enumreg import conditions
from enumreg.conditions import require
from enumreg.policy.v1.numbers_pb2 import UpdateNumberRequest
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE, Outcome
from enumreg.registry.v1.objects_pb2 import ContactLink, Number
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_RENEW
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import Findings, auth_info, numbers, periods, records, statuses
from enumreg_policy.steps import checks, evidence, references
from enumreg_policy.transaction import Transaction


@command(UpdateNumberRequest, subject=lambda request: request.number)
async def update_number(tx: Transaction, request: UpdateNumberRequest) -> Outcome:
    """Remove, then add. What results must be as valid as a new number."""
    number = await tx.numbers.lock(tx.plan.number_of(request.number))
    require(numbers.sponsored_by(number, tx.registrar))
    place = tx.plan.place(number.e164)
    add, remove = request.add, request.remove
    require(
        numbers.may_change(number, tx.registrar),
        statuses.allows(number.meta, "Update", remove.statuses),
        _hosts_can_change(number, request),
    )
    if request.remove_all_ds:
        del number.ds[:]
    given = [*request.change_evidence, *request.add_evidence]
    presented = await evidence.check_and_spend(tx, given, TOKEN_USE_RENEW, place)
    edits = [
        *statuses.change(number.meta, add.statuses, remove.statuses, statuses.NUMBER_STATUSES),
        *_change_contacts(number, request),
        *await references.unlink_hosts(tx, number, remove.hosts),
        *records.remove_records(number, remove.ds, remove.naptrs),
        *_remove_validations(number, request, tx.today, presented.has_token),
    ]
    number.MergeFrom(Number(hostnames=add.hosts, ds=add.ds, naptrs=add.naptrs))
    number.validations.extend(presented.validations)
    warnings = require(edits, await checks.check_number(tx, number, place, tx.registrar, presented))
    if request.HasField("auth_info"):
        auth_info.store(number.meta, request.auth_info)
    periods.set_period(number, date.fromisoformat(number.period_ends_on))
    tx.touch(number.meta)
    await tx.numbers.save(number)
    return tx.record(ACTION_UPDATE, number, warnings)


def _hosts_can_change(number: Number, request: UpdateNumberRequest) -> Findings:
    if number.nsset_roid and (request.add.hosts or request.remove.hosts):
        yield conditions.OTHER_DIALECT(
            f"the name servers of {number.e164} are those of the set {number.nsset_roid}; change"
            " that, or the number, in the ENUM NL dialect"
        )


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
    for unwanted in (*request.remove_validation_ids, *(e.id for e in request.change_evidence)):
        if present := next((each for each in number.validations if each.id == unwanted), None):
            number.validations.remove(present)
        else:
            yield conditions.NOT_PRESENT(f"there is no validation {unwanted}")
    if not gets_token:
        yield from periods.still_validated(number, today)
