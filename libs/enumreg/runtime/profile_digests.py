"""Digests of a replica's profiles, by which the services see whether they have the same."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

from enumreg.rpc.v1.replica_pb2 import ProfileDigest

if TYPE_CHECKING:
    from enumreg.numbers.plan import Plan

Digests = Mapping[str, ProfileDigest]


class Mismatch(NamedTuple):
    apex: str
    cause: Literal["missing", "surplus", "different"]
    details: str


def digests_of(plan: "Plan") -> Digests:
    """Without the defaults, so that a release with more keys gives the same digests."""
    stated = {zone.apex: zone.model_dump(mode="json", exclude_defaults=True) for zone in plan.zones}
    return {
        apex: ProfileDigest(keys={key: digest(value) for key, value in profile.items()})
        for apex, profile in stated.items()
    }


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def mismatches(own: Digests, policys: Digests) -> Iterator[Mismatch]:
    for apex in sorted({*own, *policys}):
        if apex not in own:
            yield Mismatch(apex, "missing", f"lacks the profile of {apex}, which policy has")
        elif apex not in policys:
            yield Mismatch(apex, "surplus", f"has a profile of {apex}, which policy lacks")
        elif unequal := own[apex].keys.items() ^ policys[apex].keys.items():
            keys = ", ".join(sorted({key for key, _ in unequal}))
            yield Mismatch(apex, "different", f"differs from policy in {keys} of {apex}")
