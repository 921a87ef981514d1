"""Routes and numbers of the sandbox's private zone."""

import itertools

from tests.support.policy import unique

_NUMBERS = itertools.count()


def fresh():
    return f"+1777{next(_NUMBERS):07}"


def sip(host, service="E2U+sip", preference=10):
    fields = {"order": 100, "preference": preference, "flags": "u", "service": service}
    return fields | {"regexp": rf"!^(.*)$!sip:\1@{host}.example.net!"}


def hosts_in(naptrs):
    return [each.regexp.partition("@")[2].partition(".")[0] for each in naptrs]


def new_route(policy, host="one", **fields):
    return policy.put_route(name=unique("route"), naptrs=[sip(host)], **fields).key


def new_number(policy, auth_info="", **provision):
    return policy.create_number(number=fresh(), provision=provision, auth_info=auth_info).key


def codes(outcome):
    return [int(each.code[2:]) for each in outcome.warnings]
