"""How to provoke each condition of the manual through EPP.

A provocation sets its scene and returns the step that must then give the condition.
"""

import re
from functools import partial

from enumreg.setup.certificates import new_signer
from tests.manual.registrar import ADDRESS, HOSTS, ORGANIZATION, PERSON
from tests.support.numbers import fresh_number
from tests.support.tokens import days_from_now

NO_CONTACT, NO_NSSET = "C99999999-ENUMNL", "N99999999-ENUMNL"
ROLE = {"lastname": "NOC", "email": "noc@example.net"}
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"


def with_token(scene, kind="geographic", **overrides):
    number = fresh_number(kind)
    return scene.us.prepare("create", number, token=scene.us.token(number, **overrides))


def altered(scene, pattern, replacement):
    """A create whose token was changed after it was signed."""
    number = fresh_number()
    token = scene.us.token(number).decode()
    token, count = re.subn(pattern, replacement, token, count=1, flags=re.DOTALL)
    assert count
    return scene.us.prepare("create", number, token=token.encode())


def blocked(scene, first, second):
    number = fresh_number()
    scene.us.new_number(number[:first])
    return scene.them.prepare("create", number[:second])


def contact_in_use(scene):
    contact = scene.us.new_contact()
    scene.us.new_nsset(contact=contact)
    return partial(scene.us.contact, "delete", roid=contact)


def nsset_in_use(scene):
    nsset = scene.us.new_nsset()
    scene.us.new_number(nameserverset=nsset)
    return partial(scene.us.nsset, "delete", roid=nsset)


def holder_made_unfit(scene):
    contact = scene.us.new_contact(organization=ORGANIZATION)
    scene.us.new_number(fresh_number("business"), numberholder=contact)
    abroad = {"roid": contact} | ORGANIZATION | {"address": ADDRESS | {"country": "BE"}}
    return partial(scene.us.contact, "update", organization=abroad)


def replayed(scene):
    number = fresh_number()
    create = scene.us.prepare("create", number)
    create().expect(1000)
    scene.us.number("delete", number).expect(1000)
    return create


def person(scene, **fields):
    fields = {"firstname": "Joe", "lastname": "User", **fields, "email": "joe@example.net"}
    return partial(scene.us.contact, "create", person=fields)


def nsset(scene, name):
    return partial(scene.us.nsset, "create", hostname=[*HOSTS, name])


MANUAL = {
    2: lambda s: partial(s.us.epp.send, "<epp><command>"),
    4: lambda s: partial(s.us.nsset, "create", server=HOSTS),
    10: lambda s: s.us.prepare("create", "+31821234567"),
    11: lambda s: s.us.prepare(contact=NO_CONTACT),
    12: lambda s: s.us.prepare(numberholder=s.them.new_contact()),
    13: lambda s: s.us.prepare(numberholder=s.us.new_contact(role=ROLE)),
    14: lambda s: s.us.prepare(nameserverset=NO_NSSET),
    15: lambda s: s.us.prepare(nameserverset=s.them.new_nsset()),
    16: lambda s: s.us.prepare(numberrangeholder="9999"),
    17: lambda s: person(s, address=ADDRESS | {"country": "XX"}),
    18: lambda s: nsset(s, "ns01.enum.nk"),
    19: lambda s: nsset(s, "ns.1.3.e164.arpa"),
    20: lambda s: nsset(s, HOSTS[0].upper()),
    21: lambda s: nsset(s, "nowhere.example.net"),
    22: lambda s: blocked(s, None, None),
    23: lambda s: blocked(s, -2, None),
    24: lambda s: blocked(s, None, -2),
    25: lambda s: with_token(s, registrar="9002"),
    26: holder_made_unfit,
    27: lambda s: s.us.prepare(token=s.us.token(fresh_number())),
    28: lambda s: s.us.prepare("create", fresh_number("business")),
    29: lambda s: partial(s.us.number, "delete", fresh_number()),
    30: lambda s: partial(s.us.number, "delete", s.them.new_number()),
    31: lambda s: s.new_registrar(kinds=["mobile"]).prepare(),
    32: lambda s: partial(s.us.contact, "update", role={"roid": s.us.new_contact()} | PERSON),
    33: contact_in_use,
    34: nsset_in_use,
    35: lambda s: s.us.prepare("transfer", s.us.new_number()),
    38: lambda s: altered(s, "<Signature .*</Signature>", ""),
    39: lambda s: altered(s, '(?<=<CanonicalizationMethod Algorithm=")[^"]*', INCLUSIVE),
    40: lambda s: altered(s, "#rsa-sha256", "#hmac-sha256"),
    41: lambda s: altered(s, "<Reference .*</Reference>", r"\g<0>\g<0>"),
    42: lambda s: altered(s, 'URI="#', 'URI="#other'),
    43: lambda s: altered(s, "xmlenc#sha256", "xmldsig-more#md5"),
    44: lambda s: altered(s, "<Transforms>.*</Transforms>", ""),
    45: lambda s: altered(s, "<Transform [^>]*enveloped[^>]*>", ""),
    46: lambda s: altered(s, "<X509Certificate>.*</X509Certificate>", r"\g<0>\g<0>"),
    47: lambda s: altered(s, "(?<=<expiredate>)[^<]*", str(days_from_now(999))),
    48: lambda s: with_token(s, signer=new_signer("unknown")),
    49: lambda s: with_token(s, **s.new_entity(uses=["TOKEN_USE_RENEW"])),
    50: lambda s: with_token(s, signer=s.new_entity()["signer"]),
    51: lambda s: with_token(s, **s.new_entity(kinds=["mobile"])),
    52: lambda s: with_token(s, created_on=days_from_now(-2), expires_on=days_from_now(-1)),
    53: lambda s: with_token(s, created_on=days_from_now(2)),
    54: lambda s: with_token(s, created_on="2026-02-30"),
    55: replayed,
    56: lambda s: partial(
        s.us.number, "renew", s.us.new_number(), token=s.us.token(fresh_number())
    ),
    57: lambda s: with_token(s, created_on=days_from_now(1), expires_on=days_from_now(0)),
    58: lambda s: with_token(s, created_on=days_from_now(-11)),
    59: lambda s: with_token(s, entity="4999"),
    60: lambda s: person(s, lastname="Us&#x9f;er"),
}

# The table of results that registrars are promised; every other error gives 2306.
RESULTS = {
    1000: [20],
    2001: [2, 4],
    2003: [28],
    2005: [17, 18, 54, 60],
    2106: [35],
    2201: [12, 15, 30, 31],
    2302: [22, 23, 24],
    2303: [11, 14, 16, 29],
    2305: [33, 34],
}
