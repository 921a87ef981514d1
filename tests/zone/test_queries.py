import random
import socket

import dns.flags
import dns.message
import dns.opcode
import dns.query
import pytest
from dns.rcode import BADVERS, FORMERR, NOERROR, NOTIMP, NXDOMAIN, REFUSED

from enumreg.conditions import INVALID_VALUE, Refused
from enumreg.numbers.e164 import to_domain
from enumreg.registry.v1.records_pb2 import Ds, Records
from enumreg.zone.v1.publication_pb2 import CheckPublicationRequest, CheckPublicationResponse
from tests.support.dns import answers, published, query
from tests.support.numbers import fresh_number
from tests.zone.rig import DS, HOSTS, NL, REGEX, UK, delegation, naptr, removal, with_naptrs

DELEGATED, DIRECT, BLOCK, LARGE = "+442000000001", "+442000000002", "+4421000000", "+442000000003"


@pytest.fixture(scope="module", autouse=True)
def numbers(rig):
    many = [naptr(preference=each) for each in range(12)]
    rig.publish(
        delegation(DELEGATED, ds=[DS]),
        with_naptrs(DIRECT),
        with_naptrs(BLOCK, block=True),
        with_naptrs(LARGE, *many),
    )


def shape(response):
    """The rcode, whether it is authoritative, and the types in answer and authority."""
    sections = (response.answer, response.authority)
    types = [" ".join(rrset.rdtype.name for rrset in section) for section in sections]
    return response.rcode(), bool(response.flags & dns.flags.AA), *types


REFERRAL = (NOERROR, False, "", "NS")
NO_DATA = (NOERROR, True, "", "SOA")
NO_NAME = (NXDOMAIN, True, "", "SOA")


@pytest.mark.parametrize(
    ("name", "type", "expected"),
    [
        (UK, "SOA", (NOERROR, True, "SOA", "")),
        (NL.upper(), "NS", (NOERROR, True, "NS", "")),
        (UK, "ANY", (NOERROR, True, "SOA", "")),
        (UK, "NAPTR", NO_DATA),
        (DELEGATED, "NS", REFERRAL),
        (DELEGATED, "NAPTR", REFERRAL),
        (DELEGATED, "DS", (NOERROR, True, "DS", "")),
        (DELEGATED + "12", "DS", REFERRAL),
        ("_sip._udp." + to_domain(DELEGATED), "SRV", REFERRAL),
        (DELEGATED[:-1], "NAPTR", NO_DATA),
        ("+442", "NS", NO_DATA),
        ("+442000000009", "NAPTR", NO_NAME),
        ("x." + to_domain("+442"), "NAPTR", NO_NAME),
        ("02." + UK, "NAPTR", NO_NAME),
        ("\\000.'." + UK, "NAPTR", NO_NAME),
        ("0." * 100 + UK, "NAPTR", NO_NAME),
        (DIRECT, "NAPTR", (NOERROR, True, "NAPTR", "")),
        (DIRECT, "DS", NO_DATA),
        (DIRECT + "1", "NAPTR", NO_NAME),
        (BLOCK, "NAPTR", (NOERROR, True, "NAPTR", "")),
        (BLOCK + "4", "NAPTR", (NOERROR, True, "NAPTR", "")),
        (BLOCK + "42", "NAPTR", (NOERROR, True, "NAPTR", "")),
        (BLOCK + "42", "TXT", NO_DATA),
        ("*." + to_domain(BLOCK), "NAPTR", (NOERROR, True, "NAPTR", "")),
        ("1.*." + to_domain(BLOCK), "NAPTR", NO_NAME),
        ("e164.arpa", "SOA", (REFUSED, False, "", "")),
        ("example.net", "A", (REFUSED, False, "", "")),
    ],
)
def test_each_kind_of_name_gets_its_kind_of_answer(rig, name, type, expected):
    assert shape(query(rig.server, name, type)) == expected


def test_a_referral_and_a_denial_name_their_owners(rig):
    [cut] = query(rig.server, DELEGATED + "12", "NAPTR").authority
    assert (cut.name.to_text(True), cut.ttl) == (to_domain(DELEGATED), 3600)
    assert published(rig.server, DELEGATED) == HOSTS
    [soa] = query(rig.server, "+442000000009", "NAPTR").authority
    assert (soa.name.to_text(True), soa.ttl) == (UK, 300)


def test_a_regex_has_single_backslashes_on_the_wire_and_the_root_as_replacement(rig):
    response = query(rig.server, DIRECT, "NAPTR")
    assert bytes([len(REGEX)]) + REGEX.encode() + b"\0" in response.wire


def test_a_name_stops_existing_with_the_last_number_below_it(rig):
    number = fresh_number("uk")
    rig.publish(delegation(number))
    assert shape(query(rig.server, number[:-2], "NS")) == NO_DATA
    rig.publish(removal(number))
    assert shape(query(rig.server, number[:-2], "NS")) == NO_NAME


@pytest.mark.parametrize(("payload", "truncated"), [(None, True), (600, True), (1232, False)])
def test_a_datagram_is_truncated_to_what_the_client_takes(rig, payload, truncated):
    host, port = rig.server
    request = dns.message.make_query(to_domain(LARGE), "NAPTR", payload=payload)
    response = dns.query.udp(request, host, 10, port)
    assert bool(response.flags & dns.flags.TC) == truncated
    assert len(response.wire) <= (payload or 512)
    assert response.edns == request.edns
    assert len(dns.query.tcp(request, host, 10, port).answer[0]) == 12


def test_a_truncated_answer_to_a_signed_query_is_signed(rig):
    request = dns.message.make_query(to_domain(LARGE), "NAPTR")
    request.use_tsig(rig.key)
    response = dns.query.udp(request, rig.server[0], 10, rig.server[1])
    assert response.flags & dns.flags.TC and response.had_tsig


def test_what_is_not_supported_is_said_so(rig):
    update = dns.message.make_query(UK, "SOA")
    update.set_opcode(dns.opcode.UPDATE)
    two_questions = dns.message.make_query(UK, "SOA")
    two_questions.question += dns.message.make_query(NL, "SOA").question
    for request, rcode in (
        (update, NOTIMP),
        (two_questions, FORMERR),
        (dns.message.Message(), FORMERR),
        (dns.message.make_query(UK, "SOA", use_edns=1), BADVERS),
        (dns.message.make_query("version.bind", "TXT", "CH"), REFUSED),
    ):
        assert dns.query.udp(request, rig.server[0], 10, rig.server[1]).rcode() == rcode


def test_junk_gets_an_error_or_silence_and_never_a_crash(rig):
    chance = random.Random(5)
    plain = dns.message.make_query(to_domain(DELEGATED), "NS", use_edns=0)
    signed = dns.message.make_query(UK, "IXFR")
    signed.use_tsig(rig.key)
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        for count in range(1500):
            wire = bytearray(chance.choice([plain, signed]).to_wire())
            for _ in range(chance.randrange(1, 4)):
                wire[chance.randrange(len(wire))] = chance.randrange(256)
            junk = wire[: chance.randrange(len(wire) * 3)]
            udp.sendto(junk, rig.server)
            if count % 50 == 0:
                with socket.create_connection(rig.server) as tcp:
                    tcp.sendall(len(wire).to_bytes(2) + junk)
                assert published(rig.server, DELEGATED) == HOSTS
    assert "Traceback" not in rig.zone.log.read_text()


def test_an_odd_value_is_left_out_and_stops_nothing(rig):
    mixed, short, next_one = (fresh_number("uk") for _ in range(3))
    rig.feed.add(sets={"ODD": ["a..b", "x" * 64 + ".example", "ns.example.org"], "\0": HOSTS})
    rig.feed.add(delegation("+44x"), delegation("+44"), delegation("+995551234567"))
    rig.feed.add(delegation(fresh_number("uk"), "NOWHERE"), delegation(fresh_number("uk"), "\0"))
    rig.feed.add(delegation(short, "ODD", ds=[DS, Ds(digest_type=2, digest=b"short")]))
    rig.feed.add(with_naptrs(mixed, naptr(), naptr("x" * 256), naptr(order=70_000), naptr()))
    rig.publish(delegation(next_one))
    assert published(rig.server, next_one) == HOSTS
    assert published(rig.server, short) == ["ns.example.org"]
    assert len(answers(rig.server, short, "DS")) == len(answers(rig.server, mixed, "NAPTR")) == 1
    verified = rig.cli("verify", UK, "--server", rig.zone.address("dns"), check=False)
    assert verified.returncode == 1 and "Traceback" not in verified.stderr
    assert "cannot hold a record of ODD: 'a..b' is not a domain name" in verified.stderr


@pytest.mark.parametrize(
    ("e164", "records", "current"),
    [
        (DELEGATED, Records(name_servers=HOSTS[::-1], ds=[DS]), True),
        (DELEGATED, Records(name_servers=HOSTS), False),
        (DELEGATED, Records(name_servers=HOSTS[:1], ds=[DS]), False),
        (DELEGATED, Records(), False),
        (DIRECT, Records(naptrs=[naptr()]), True),
        (DIRECT, Records(naptrs=[naptr(preference=11)]), False),
        (DIRECT, Records(naptrs=[naptr("x" * 300)]), False),
        ("+442000000009", Records(), True),
        ("+442000000009", Records(name_servers=HOSTS), False),
    ],
)
def test_a_publication_is_current_only_with_exactly_its_records(rig, e164, records, current):
    request = CheckPublicationRequest(e164=e164, records=records)
    assert rig.rpc.call(request, CheckPublicationResponse).current == current


def test_checking_something_that_is_no_number_is_refused(rig):
    with pytest.raises(Refused) as refused:
        rig.rpc.call(CheckPublicationRequest(e164="\0"), CheckPublicationResponse)
    assert refused.value.has(INVALID_VALUE)
