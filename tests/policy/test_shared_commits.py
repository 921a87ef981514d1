"""Commands that arrive in one message share each statement, and each still gets its own result."""

import pytest

from enumreg.conditions import Refused
from enumreg.policy.v1.contacts_pb2 import CreateContactRequest
from enumreg.policy.v1.numbers_pb2 import (
    CreateNumberRequest,
    DeleteNumberRequest,
    UpdateNumberRequest,
)
from enumreg.rpc.v1.carrier_pb2 import Call, CarryRequest, CarryResponse
from enumreg.runtime import names
from enumreg.runtime.rpc import statuses
from enumreg.runtime.rpc.methods import method_of
from tests.policy.routed import fresh, hosts_in, new_route
from tests.support.numbers import fresh_number
from tests.support.policy import PERSON, unique
from tests.support.tokens import make_token

COMMITS = "SELECT count(DISTINCT xmin::text) FROM policy.history WHERE request_id = ANY ($1)"
LINKS = {
    "hosts": "SELECT name FROM policy.number_hosts JOIN policy.hosts ON roid = host",
    "contacts": "SELECT contact FROM policy.number_contacts",
}


@pytest.fixture
def together(sandbox):
    """Each command's result code."""
    channel = sandbox.rpc(names.POLICY, names.INTERNAL).channel

    def send(*requests, one_commit=True):
        calls = []
        for id, request in enumerate(requests):
            request.command.registrar, request.command.request_id = "9001", unique()
            path = method_of(type(request)).path
            calls.append(Call(id=id, method=path, request=request.SerializeToString()))
        message = CarryRequest(calls=calls).SerializeToString()
        stream = channel.stream_stream(method_of(CarryRequest).path)(iter([message]), timeout=30)
        replies = {
            r.id: r.status for data in stream for r in CarryResponse.FromString(data).replies
        }
        if one_commit:
            assert sandbox.sql(COMMITS, [each.command.request_id for each in requests])[0][0] == 1
        return [statuses.from_status(s).result if s else 1000 for _, s in sorted(replies.items())]

    return send


def linked(sandbox, what, number):
    return {row[0] for row in sandbox.sql(f"{LINKS[what]} WHERE e164 = $1", number)}


def test_each_number_gets_and_loses_its_own_links(policy, sandbox, together):
    numbers = [fresh_number("uk") for _ in range(3)]
    a, b, c = (policy.new_host() for _ in range(3))
    one, two = policy.new_contact(), policy.new_contact()
    creates = [
        CreateNumberRequest(number=number, provision={"hosts": hosts, "numberholder": holder})
        for number, hosts, holder in zip(
            numbers, ([a, b], [b, c], [a, c]), (one, two, one), strict=True
        )
    ]
    missing = CreateNumberRequest(
        number=fresh_number("uk"), provision={"hosts": ["no.example.net"]}
    )
    assert together(creates[0], missing, *creates[1:]) == [1000, 2303, 1000, 1000]
    assert len({policy.number(each).meta.roid for each in numbers}) == 3
    assert (
        together(
            UpdateNumberRequest(
                number=numbers[0], add={"hosts": [c]}, remove={"hosts": [b]}, numberholder=two
            ),
            UpdateNumberRequest(
                number=numbers[1], add={"hosts": [a]}, remove={"hosts": [c]}, numberholder=one
            ),
            DeleteNumberRequest(number=numbers[2]),
        )
        == [1000] * 3
    )
    assert [linked(sandbox, "hosts", each) for each in numbers] == [{a, c}, {a, b}, set()]
    assert [linked(sandbox, "contacts", each) for each in numbers] == [{two}, {one}, set()]
    assert [set(policy.number(each).hostnames) for each in numbers[:2]] == [{a, c}, {a, b}]


def test_each_number_gets_its_own_route(policy, together):
    routes = {host: new_route(policy, host) for host in ("one", "two")}
    numbers = {host: fresh() for host in routes}
    creates = (
        CreateNumberRequest(number=numbers[h], provision={"route": routes[h]}) for h in routes
    )
    assert together(*creates) == [1000, 1000]
    assert all(hosts_in(policy.number(numbers[host]).naptrs) == [host] for host in routes)


def test_of_two_contacts_with_one_id_the_first_is_created(policy, together):
    id = unique()
    contacts = [
        PERSON | {"id": each, "email": f"{n}@example.net"}
        for n, each in enumerate((id, id, unique()))
    ]
    assert together(*(CreateContactRequest(contact=each) for each in contacts)) == [
        1000,
        2302,
        1000,
    ]
    assert policy.get_contact(id=id).contact.email == "0@example.net"


def test_of_two_tokens_with_one_serial_only_one_is_spent(policy, sandbox, together):
    def create(serial):
        number = fresh_number()
        evidence = policy.evidence(make_token(sandbox, number, serial=serial))
        return CreateNumberRequest(number=number, evidence=[evidence])

    assert together(create(unique()), create(unique())) == [1000, 1000]
    rivals = [create(serial) for serial in [unique()] * 2]
    results = together(*rivals, one_commit=False)
    assert sorted(results) == [1000, 2306]
    with pytest.raises(Refused):
        policy.number(rivals[results.index(2306)].number)
