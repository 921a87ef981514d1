"""Where routes meet numbers.

Linking a number takes a key-share lock on the route, and changing the route a full one, so each
sees the other: no route gains a NAPTR that the zone of one of its numbers forbids.
"""

from contextlib import suppress
from itertools import count

from enumreg import conditions
from enumreg.conditions import Refused, is_error
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Number, Route
from enumreg_policy.rules import added, naptrs, numbers, routes
from enumreg_policy.steps import dependents
from enumreg_policy.transaction import Transaction


async def check_route(tx: Transaction, route: Route, before: Route | None) -> list[Condition]:
    """`before` is the route as it was locked. The cost does not grow with its numbers."""
    for naptr in route.naptrs:
        naptrs.normalise(naptr)
    new = added(route.naptrs, before.naptrs if before else ())
    findings = list(routes.valid_route(route, new))
    if before is None or routes.same_records(route, before) or any(map(is_error, findings)):
        return findings
    places = []
    for number in await tx.routes.sample_users(route):
        # A zone whose profile is gone has no rules, and publishes nothing.
        with suppress(Refused):
            places.append(numbers.place_of(number, tx.plan))
    return [*findings, *await dependents.none_locked(tx, route), *routes.serves(route, new, places)]


async def link(tx: Transaction, number: Number, before: Number) -> list[Condition]:
    """Turn the name in its `route` into a `route_roid`."""
    sponsor, findings = number.meta.sponsor, list[Condition]()
    name = routes.full_name(sponsor, number.route) if number.route else number.route_roid
    if not name:
        return []
    if number.route or name != before.route_roid:
        number.route, route = "", (await tx.routes.refer_to([name])).get(name)
        if route is None or route.meta.sponsor != sponsor:
            return [tx.routes.missing(name)]
        number.route_roid = route.meta.roid
        if number.route_roid != before.route_roid and number.kind:
            findings += routes.serves(route, route.naptrs, [numbers.place_of(number, tx.plan)])
    return [*findings, *routes.valid_use(number)]


async def route_of(tx: Transaction, number: Number) -> Route | None:
    """It stays as it is until the commit."""
    return (await tx.routes.refer_to([number.route_roid])).get(number.route_roid)


def leave(number: Number, route: Route) -> None:
    """The number keeps the route's NAPTRs, as its own."""
    number.route_roid = ""
    number.naptrs.extend(route.naptrs)


def rejoin_if_unchanged(number: Number, route: Route) -> list[Condition]:
    """After `leave` and a change to the number's NAPTRs."""
    if routes.same_naptrs(number.naptrs, route.naptrs):
        number.route_roid = route.meta.roid
        del number.naptrs[:]
        return []
    return [
        conditions.ROUTE_LEFT(
            f"{number.e164} now has NAPTRs of its own, with its zone's TTL; changes to the route"
            f" {route.name} no longer reach it"
        )
    ]


async def free_name(tx: Transaction, route: Route, gaining: str) -> None:
    """Before it moves: if the gaining registrar has a route of that name, this one is renamed."""
    wanted = route.name
    for attempt in count(1):
        if not await tx.routes.find([routes.full_name(gaining, route.name)]):
            return
        suffix = f"-{route.meta.sponsor}" + f"-{attempt}" * (attempt > 1)
        route.name = wanted[: routes.MAX_NAME - len(suffix)] + suffix
