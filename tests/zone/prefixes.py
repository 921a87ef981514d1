"""A plain longest-prefix model of a zone with porting, and two ways to hold the DNS against it."""

import re

import dns.rdatatype

from enumreg.numbers.e164 import to_domain
from enumreg.policy.v1.feed_pb2 import Publication
from tests.support.dns import query
from tests.zone.rig import naptr

US, FULL_LENGTH = "1.enum.example", len("+12025550100")
DELEGATED = "delegated"


def name_of(e164):
    return to_domain(e164, "enum.example")


def to(carrier):
    return naptr(rf"!^(.*)$!sip:\1@{carrier}.example!")


def entry(e164, carrier=None, **fields):
    """As policy publishes it in a zone with porting. With no carrier, it has no records."""
    if carrier == DELEGATED:
        fields["name_server_roids"] = ["USUAL"]
    elif carrier:
        fields["naptrs"] = [to(carrier)]
    return Publication(e164=e164, block=len(e164) < FULL_LENGTH, overrides_blocks=True, **fields)


def longest_prefix(model, e164):
    """The model maps each entry to its carrier, to DELEGATED, or to None."""
    return next((model[e164[:n]] for n in range(len(e164), 1, -1) if e164[:n] in model), None)


def _carrier(texts):
    return " ".join(re.search(r"@(.*)\.example", text)[1] for text in texts) or None


def asked(server, e164):
    response = query(server, name_of(e164), "NAPTR")
    assert response.rcode() in (0, 3), response
    if any(each.rdtype == dns.rdatatype.NS and len(each.name) > 4 for each in response.authority):
        return DELEGATED
    return _carrier(rdata.to_text() for rrset in response.answer for rdata in rrset)


class Copy:
    """A transferred zone, searched as RFC 4592, 3.3.1 says."""

    def __init__(self, records):
        self._data, self._exist = {}, set()
        for name, _, kind, data in records:
            labels = tuple(name.removesuffix(f"{US}.").split(".")[-2::-1])
            self._data.setdefault((labels, kind), []).append(data)
            self._exist.update(labels[:n] for n in range(len(labels) + 1))

    def answer(self, e164):
        name = tuple(e164[2:])
        if any((name[:n], "NS") in self._data for n in range(1, len(name) + 1)):
            return DELEGATED
        encloser = next(name[:n] for n in range(len(name), -1, -1) if name[:n] in self._exist)
        source = name if encloser == name else (*encloser, "*")
        return _carrier(self._data.get((source, "NAPTR"), ()))
