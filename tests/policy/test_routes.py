"""Routes, and where they meet zones, transfers, locks and the feed."""

from enumreg.policy.v1.feed_pb2 import Event
from enumreg.registry.v1.commands_pb2 import ACTION_CREATE, ACTION_UPDATE
from tests.policy.routed import codes, fresh, hosts_in, new_number, new_route, sip
from tests.support.policy import refusal, unique


def event_of(sandbox, request_id):
    sql = """SELECT body FROM policy.outbox UNION ALL
             (SELECT body FROM policy.events ORDER BY position DESC LIMIT 50)"""
    events = (Event.FromString(row[0]) for row in sandbox.sql(sql))
    return next(each for each in events if each.command.request_id == request_id)


def test_a_change_is_one_event_and_every_number_follows(sandbox, policy):
    name, request = unique(), {"request_id": unique()}
    created = policy.put_route(name=name, naptrs=[sip("old")])
    numbers = [new_number(policy, route=name) for _ in range(2)]
    changed = policy.put_route(request, name=name, ttl=0, naptrs=[sip("new")])
    assert (created.action, changed.action) == (ACTION_CREATE, ACTION_UPDATE)
    event = event_of(sandbox, request["request_id"])
    [records] = event.routes
    assert (records.roid, hosts_in(records.naptrs)) == (created.roid, ["new"])
    assert records.HasField("ttl")
    assert not event.publications
    for each in numbers:
        answer = policy.get_number(number=each)
        assert (answer.number.route, hosts_in(answer.number.naptrs)) == (name, ["new"])
        assert hosts_in(answer.records.naptrs) == ["new"]
        assert answer.records.HasField("ttl")
        assert policy.statuses(each) == {"ok"}
    snapshot = list(policy.snapshot(zone="1.enum.example"))
    assert records in [route for part in snapshot for route in part.routes]
    published = {each.e164: each.route_roid for part in snapshot for each in part.publications}
    assert published[numbers[0]] == created.roid


def test_a_route_is_its_sponsors_alone(sandbox, policy, other):
    name = new_route(policy)
    assert refusal(sandbox, other.get_route, name=name) == [210]
    assert refusal(sandbox, other.delete_route, name=name) == [210]
    assert refusal(sandbox, other.create_number, number=fresh(), provision={"route": name}) == [210]
    other.put_route(name=name, naptrs=[sip("theirs")])
    assert hosts_in(policy.get_route(name=name).route.naptrs) == ["one"]
    number = new_number(policy, "a-long-enough-Secret-4711", route=name)
    assert not other.number(number).naptrs
    shown = other.get_number(number=number, auth_info={"password": "a-long-enough-Secret-4711"})
    assert hosts_in(shown.number.naptrs) == ["one"]
    assert not (shown.number.route or shown.number.route_roid)


def test_only_an_unused_route_can_be_deleted(sandbox, policy):
    name, request = new_route(policy), {"request_id": unique()}
    number = new_number(policy, route=name)
    assert refusal(sandbox, policy.delete_route, name=name) == [211]
    assert codes(policy.update_number(number=number, route="")) == []
    assert policy.statuses(number) == {"inactive"}
    deleted = policy.delete_route(request, name=name)
    assert not event_of(sandbox, request["request_id"]).routes[0].naptrs
    assert policy.delete_route(request, name=name) == deleted
    assert refusal(sandbox, policy.get_route, name=name) == [210]
