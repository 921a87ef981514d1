"""A resolver that fails is the registry's trouble, and no verdict on a registrar's name server."""

import socketserver
import threading

import dns.message
import dns.rcode
import dns.rdatatype
import dns.rrset
import pytest

from enumreg.conditions import HOSTNAME_UNRESOLVED, Refused
from enumreg.numbers.plan import Plan
from enumreg_policy.resolver import Resolver

ADDRESSES = ("192.0.2.1", "2001:db8::1")


class AnswersAsTold(socketserver.BaseRequestHandler):
    """The first label of a name says how to answer for A, and the second for AAAA."""

    def handle(self):
        data, connection = self.request
        query = dns.message.from_wire(data)
        response, [question] = dns.message.make_response(query), query.question
        which = question.rdtype == dns.rdatatype.AAAA
        if (told := question.name.labels[which].decode()) == "address":
            found = dns.rrset.from_text(question.name, 60, "IN", question.rdtype, ADDRESSES[which])
            response.answer.append(found)
        else:
            response.set_rcode(dns.rcode.from_text(told))
        connection.sendto(response.to_wire(), self.client_address)


@pytest.fixture(scope="module")
def resolver():
    with socketserver.UDPServer(("127.0.0.1", 0), AnswersAsTold) as server:
        threading.Thread(target=server.serve_forever).start()
        yield Resolver(f"127.0.0.1:{server.server_address[1]}", Plan.load())
        server.shutdown()


@pytest.mark.parametrize("told", ["servfail.servfail", "refused.refused", "noerror.servfail"])
async def test_a_failure_is_an_outage(resolver, told):
    with pytest.raises(Refused, match=told.split(".")[1].upper()) as refused:
        await resolver.unresolved([f"{told}.example.net"])
    assert refused.value.result == 2400


async def test_an_answer_is_a_verdict(resolver):
    assert await resolver.unresolved(["servfail.address.example.net"]) == []
    found = await resolver.unresolved(["nxdomain.nxdomain.example.net", "noerror.noerror.a.net"])
    assert [each.code for each in found] == [HOSTNAME_UNRESOLVED("").code] * 2
