"""Routes: named sets of NAPTRs that a registrar's numbers share."""

import re
from collections.abc import Sequence
from itertools import islice

from enumreg import conditions
from enumreg.numbers.plan import Place
from enumreg.policy.v1.feed_pb2 import RouteRecords
from enumreg.policy.v1.numbers_pb2 import Provision
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Number, Route
from enumreg.registry.v1.records_pb2 import Naptr
from enumreg_policy.rules import Findings, added, naptrs

MAX_NAME = 63
# Resolvers keep nothing longer (RFC 8767, 4).
MAX_TTL = 7 * 24 * 3600

_NAME = re.compile(f"[A-Za-z0-9][A-Za-z0-9_.-]{{0,{MAX_NAME - 1}}}")


def full_name(sponsor: str, name: str) -> str:
    return f"{sponsor}/{name}"


def valid_name(name: str) -> Findings:
    if not name:
        yield conditions.VALUE_MISSING("a route needs a name")
    elif not _NAME.fullmatch(name):
        yield conditions.INVALID_VALUE(
            f"a route's name has up to {MAX_NAME} letters, digits, dots, hyphens and underscores,"
            f" and begins with a letter or digit; {name!r} does not"
        )


def valid_route(route: Route, new: Sequence[Naptr]) -> Findings:
    """Whichever numbers use it. `new` are the NAPTRs that it did not have before."""
    yield from valid_name(route.name)
    if route.ttl > MAX_TTL:
        yield conditions.OUT_OF_RANGE(f"a TTL is {MAX_TTL} seconds at most, not {route.ttl}")
    if not route.naptrs:
        yield conditions.VALUE_MISSING("a route needs a NAPTR")
    yield from naptrs.valid_naptrs(route.naptrs, new, None)
    yield from naptrs.unusable(new)


def serves(route: Route, new: Sequence[Naptr], places: Sequence[Place]) -> Findings:
    """What these NAPTRs of a valid route mean for these numbers. Each fault is named once."""
    for place in {place.zone.apex: place for place in places}.values() if new else ():
        if not place.zone.naptrs:
            details = f"{place.zone.apex} holds delegations only"
            yield _for(place, route, conditions.NAPTR_NOT_ALLOWED(details))
        for found in naptrs.private_services(new, place.zone):
            yield _for(place, route, found)
    for naptr in new:
        warned = (_for(p, route, found) for p in places for found in naptrs.unusable([naptr], p))
        yield from islice(warned, 1)


def _for(place: Place, route: Route, found: Condition) -> Condition:
    found.details = f"{place.e164} with the route {route.name}: {found.details}"
    return found


def ttl_of(route: Route) -> int | None:
    return route.ttl if route.HasField("ttl") else None


def published(route: Route, *, gone: bool = False) -> RouteRecords:
    return RouteRecords(
        roid=route.meta.roid, ttl=ttl_of(route), naptrs=() if gone else route.naptrs
    )


def same_records(one: Route, other: Route) -> bool:
    return ttl_of(one) == ttl_of(other) and same_naptrs(one.naptrs, other.naptrs)


def same_naptrs(one: Sequence[Naptr], other: Sequence[Naptr]) -> bool:
    return len(one) == len(other) and not added(one, other)


def valid_use(number: Number) -> Findings:
    """For a number that has a route."""
    if number.naptrs:
        yield conditions.ROUTE_AND_NAPTRS("leave out the route or the NAPTRs")
    if number.nsset_roid or number.host_roids:
        yield conditions.NOT_PUBLISHED(
            "the route's NAPTRs appear once the name servers are removed"
        )


def survives(number: Number, given: Provision) -> Findings:
    """The ENUM NL update cannot name a route, and its name servers would put one out of use."""
    delegated = number.nsset_roid or number.host_roids
    if number.route_roid and not (delegated or given.route or given.naptrs):
        yield conditions.OTHER_DIALECT(
            f"{number.e164} has a route, which this update would drop; use domain:update"
        )


def show(number: Number, route: Route) -> None:
    """Fill in what an answer says of its route."""
    number.route = route.name
    number.naptrs.extend(route.naptrs)
