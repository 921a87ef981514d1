"""The names by which one row bears on another. A number's is its e164."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from enumreg.policy.v1.bulk_pb2 import BulkObject


def own_keys(stated: BulkObject) -> Iterator[str]:
    subject = stated.ListFields()[0][1]
    if subject.meta.roid:
        yield f"name {subject.meta.roid}"
    if stated.contact.id not in ("", subject.meta.roid):
        yield f"name {stated.contact.id}"
    if stated.host.name:
        yield f"host {stated.host.name.lower().removesuffix('.')}"
    if stated.number.e164:
        yield "+" + stated.number.e164.removeprefix("+")
    for validation in stated.number.validations:
        if validation.HasField("facts"):
            yield f"token {validation.facts.entity} {validation.facts.serial}"


def references(stated: BulkObject) -> Iterator[str]:
    """But for hosts: a number that names a missing one makes it."""
    number = stated.number
    links = (stated.nsset.contact, number.numberholder, *number.contacts)
    return (f"name {name}" for name in (number.nsset_roid, *(link.id for link in links)) if name)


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
