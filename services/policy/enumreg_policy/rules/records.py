"""A number's DS records and NAPTRs."""

from collections.abc import Callable, MutableSequence, Sequence
from typing import TypeVar

from enumreg.conditions import NOT_PRESENT
from enumreg.numbers.plan import Place
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.registry.v1.records_pb2 import Ds, Naptr
from enumreg_policy.rules import Findings, added, ds, naptrs

R = TypeVar("R", Ds, Naptr)


def remove_records(
    number: Number, ds_records: Sequence[Ds], naptr_records: Sequence[Naptr]
) -> list[Condition]:
    return [
        *_remove(number.ds, ds_records, ds.identity, ds.label),
        *_remove(number.naptrs, naptr_records, naptrs.identity, naptrs.label),
    ]


def valid_records(number: Number, before: Number, place: Place) -> Findings:
    for naptr in number.naptrs:
        naptrs.normalise(naptr)
    if added(number.ds, before.ds):
        yield from ds.valid_ds(number.ds, number.domain, before.ds)
    new = added(number.naptrs, before.naptrs)
    yield from naptrs.valid_naptrs(number.naptrs, new, place.zone)
    yield from naptrs.unusable(new, place)
    if not before.e164 and (warning := place.hidden_block):
        yield warning


def _remove(
    present: MutableSequence[R],
    unwanted: Sequence[R],
    identity: Callable[[R], object],
    label: Callable[[R], str],
) -> Findings:
    for record in unwanted:
        try:
            del present[list(map(identity, present)).index(identity(record))]
        except ValueError:
            yield NOT_PRESENT(f"{label(record)} is not there; every field must match")
