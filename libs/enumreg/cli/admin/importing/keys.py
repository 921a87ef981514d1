"""The names by which one row bears on another. A number's is its e164."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from enumreg.policy.v1.bulk_pb2 import BulkObject
from enumreg.spreadsheets.rows import Row


def is_sent(row: Row) -> bool:
    """A row can also be a note on something that no object stands for."""
    return not row.faults and row.object.WhichOneof("object") is not None


def name_of(stated: BulkObject) -> str:
    names = stated.number.e164, stated.contact.id, stated.host.name, stated.route.name
    return next(filter(None, names), "") or str(stated.ListFields()[0][1].meta.roid)


def own_keys(stated: BulkObject) -> Iterator[str]:
    subject = stated.ListFields()[0][1]
    if subject.meta.roid:
        yield f"name {subject.meta.roid}"
    if stated.contact.id not in ("", subject.meta.roid):
        yield f"name {stated.contact.id}"
    if stated.host.name:
        yield f"host {stated.host.name.lower().removesuffix('.')}"
    if stated.route.name:
        yield _route_key(subject.meta.sponsor, stated.route.name)
    if stated.number.e164:
        yield "+" + stated.number.e164.removeprefix("+")
    for validation in stated.number.validations:
        if validation.HasField("facts"):
            yield f"token {validation.facts.entity} {validation.facts.serial}"


def references(stated: BulkObject) -> Iterator[str]:
    """But for hosts: a number that names a missing one makes it."""
    number = stated.number
    links = (stated.nsset.contact, number.numberholder, *number.contacts)
    yield from (f"name {each}" for each in (number.nsset_roid, *(n.id for n in links)) if each)
    if number.route:
        yield _route_key(number.meta.sponsor, number.route)


def _route_key(sponsor: str, name: str) -> str:
    return f"route {sponsor} {name}"


class Footprint:
    """What a batch of rows would take up in the registry."""

    def __init__(self, objects: Sequence[BulkObject]) -> None:
        self._keys = [key for each in objects for key in own_keys(each)]
        self._gives_roid = {bool(each.ListFields()[0][1].meta.roid) for each in objects}

    def could_collide(self, other: "Footprint") -> bool:
        # One row could draw the very roid that another gives.
        if len(self._gives_roid | other._gives_roid) > 1:
            return True
        # A number sorts just before those inside it, so only neighbours need comparing.
        return any(
            one == following or (one[0] == "+" and following.startswith(one))
            for one, following in pairwise(sorted(self._keys + other._keys))
        )
