"""What makes an object valid, whichever command or import shaped it. A new rule goes here.

Each check also resolves the names by which the object refers to others.
"""

from collections.abc import Sequence

from enumreg.numbers.plan import Place
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Nsset, Number
from enumreg_policy.rules import added, hostnames, numbers, records, tokens
from enumreg_policy.steps import nesting, references
from enumreg_policy.steps.evidence import Presented
from enumreg_policy.transaction import Transaction


async def check_number(
    tx: Transaction,
    number: Number,
    place: Place,
    sponsor: Registrar,
    presented: Presented | None = None,
) -> list[Condition]:
    before = tx.numbers.as_stored(number)
    presented = presented or Presented()
    number.covering_block = ""
    is_empty = bool(number.cooldown_ends_on and not number.restorable_until)
    links = [] if is_empty else await references.link(tx, number, place.kind, before)
    findings = [
        *numbers.may_provision(sponsor, number.kind),
        *await nesting.check_place(tx, number, before, place, presented.has_token),
    ]
    if is_empty:
        return [*findings, *numbers.holds_nothing(number)]
    return [
        *findings,
        *links,
        *records.valid_records(number, before, place),
        *numbers.valid_number(number, place),
        *check_validations(number, place, presented, before),
    ]


def check_validations(
    number: Number, place: Place, presented: Presented, before: Number
) -> list[Condition]:
    findings: list[Condition] = []
    # An imported number may never have had a token; that need not stop other changes.
    if not before.e164 or tokens.has_token(before.validations):
        present = presented.has_token or tokens.has_token(number.validations)
        findings += tokens.token_present(present, place)
    for each in added(number.validations, before.validations):
        findings += tokens.speaks_for(each, place, number.meta.sponsor, presented.use)
    for each in added(number.pending_validations, before.pending_validations):
        findings += tokens.speaks_for(each, place, number.meta.transfer.gaining, presented.use)
    return [
        *findings,
        *presented.findings,
        *tokens.valid_validations(number.validations),
        *tokens.valid_validations(number.pending_validations),
    ]


async def check_nsset(
    tx: Transaction, nsset: Nsset, names: Sequence[str], contact: str
) -> list[Condition]:
    """Gives the set these names and this contact."""
    findings = list(hostnames.valid_set(names, tx.plan))
    nsset.hostnames[:] = hostnames.distinct(names)
    return findings + await references.link_nsset_contact(tx, nsset, contact)
