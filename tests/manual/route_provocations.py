"""How to provoke the conditions of routes and listings."""

from functools import partial

from tests.frontend.frames import element, fields, naptr
from tests.manual.own_provocations import step
from tests.policy.routed import fresh, new_route, sip


def routed(s):
    route = new_route(s.policy)
    return route, s.policy.create_number(number=fresh(), provision={"route": route}).domain


def both(s):
    provision = {"route": new_route(s.policy), "naptrs": [sip("own")]}
    return partial(s.policy.create_number, number=fresh(), provision=provision)


def leaving(s):
    added = element("e164", "update", fields("e164", add=naptr()))
    return step(s.us, "update", "domain", added, name=routed(s)[1])


ROUTES = {
    210: lambda s: partial(s.policy.get_route, name="nowhere"),
    211: lambda s: partial(s.policy.delete_route, name=routed(s)[0]),
    212: both,
    213: leaving,
    214: lambda s: partial(s.policy.list_numbers, page={"after": "nothing"}),
    215: lambda s: step(s.us, "info", "domain", name=routed(s)[1]),
}
