"""Routes, and where they meet zones, updates, locks and the feed."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from enumreg.conditions import Refused
from enumreg.policy.v1.feed_pb2 import Event
from enumreg.registry.v1.commands_pb2 import ACTION_CREATE, ACTION_UPDATE
from tests.policy.routed import codes, fresh, hosts_in, new_number, new_route, sip
from tests.support.policy import refusal, unique
from tests.support.waiting import eventually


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


def test_bad_routes(sandbox, policy):
    good = {"name": "good", "naptrs": [sip("one")]}
    for fields, code in (
        ({"name": ""}, 131),
        *(({"name": name}, 130) for name in ("a/b", "a\0", "-a", "a\n", "x" * 64)),
        ({"naptrs": []}, 131),
        ({"naptrs": [sip("one"), sip("one")]}, 158),
        ({"naptrs": [sip("one", "sip")]}, 152),
        ({"naptrs": [sip("one", preference=n) for n in range(33)]}, 132),
        ({"ttl": 604_801}, 118),
    ):
        assert set(refusal(sandbox, policy.put_route, **good | fields)) == {code}, fields
    both = {"route": new_route(policy), "naptrs": [sip("own")]}
    assert refusal(sandbox, policy.create_number, number=fresh(), provision=both) == [212]
    odd = {"route": "a\0"}
    assert refusal(sandbox, policy.create_number, number=fresh(), provision=odd) == [210]


def test_a_route_must_fit_the_zone_of_each_of_its_numbers(sandbox, policy):
    name, private = new_route(policy), [sip("one", "E2U+P-trunk")]
    new_number(policy, route=name)
    public = policy.create_number(number="+441632967710", provision={"route": name}).key
    assert refusal(sandbox, policy.put_route, name=name, naptrs=private) == [152]
    policy.update_number(number=public, route="")
    policy.put_route(name=name, naptrs=private)
    assert refusal(sandbox, policy.update_number, number=public, route=name) == [152]
    dutch = {"number": "+31207771234", "provision": {"route": new_route(policy)}}
    assert 151 in refusal(sandbox, policy.create_number, **dutch)


def test_a_naptr_that_misses_one_of_its_numbers_draws_a_warning(policy):
    name, first, last = unique(), fresh(), "+17780000001"
    narrow = [sip("one") | {"regexp": r"!^\+1777(.*)$!sip:\1@example.net!"}]
    assert codes(policy.put_route(name=name, naptrs=narrow)) == []
    assert codes(policy.create_number(number=first, provision={"route": name})) == []
    assert codes(policy.create_number(number=last, provision={"route": name})) == [220]
    policy.put_route(name=name, naptrs=[sip("one")])
    [warning] = policy.put_route(name=name, naptrs=narrow).warnings
    assert last in warning.details
    assert codes(policy.put_route(name=unique(), naptrs=[sip("one", "E2U+spi")])) == [220]


def test_updates_keep_the_link_or_say_that_they_do_not(sandbox, policy):
    name = unique()
    one, two = sip("one"), sip("two", preference=20)
    policy.put_route(name=name, naptrs=[one, two])
    number = new_number(policy, naptrs=[sip("own")])

    def update(**fields):
        warnings, now = codes(policy.update_number(number=number, **fields)), policy.number(number)
        return warnings, now.route, sorted(hosts_in(now.naptrs))

    linked = name, ["one", "two"]
    assert update(route=name) == ([], *linked)
    assert update(add={"naptrs": [one]}, remove={"naptrs": [one]}) == ([], *linked)
    swap = {"add": {"naptrs": [one]}, "remove": {"naptrs": [two]}}
    assert refusal(sandbox, policy.update_number, number=number, **swap) == [158]
    host = {"hosts": [policy.new_host()]}
    assert update(add=host) == ([154], *linked)
    assert not policy.get_number(number=number).records.naptrs
    assert update(remove=host) == ([], *linked)
    assert update(remove={"naptrs": [two]}) == ([213], "", ["one"])
    assert update(route=name) == ([], *linked)
    assert update(route="", add={"naptrs": [sip("own")]}) == ([], "", ["own"])
    assert update(route=name) == ([], *linked)
    assert refusal(sandbox, policy.replace_number, number=number) == [142]
    assert codes(policy.replace_number(number=number, provision={"naptrs": [two]})) == [213]
    assert hosts_in(policy.number(number).naptrs) == ["two"]


def test_a_repeat_changes_nothing(policy):
    name, request = unique(), {"request_id": unique()}
    first = policy.put_route(request, name=name, naptrs=[sip("one")])
    policy.put_route(name=name, naptrs=[sip("two")])
    assert policy.put_route(request, name=name, naptrs=[sip("one")]) == first
    assert hosts_in(policy.get_route(name=name).route.naptrs) == ["two"]


def test_the_operator_can_deny_and_suspend(sandbox, policy):
    limited = policy.new_registrar(denied=["update_route", "delete_route"])
    name = new_route(limited)
    assert refusal(sandbox, limited.put_route, name=name, naptrs=[sip("two")]) == [161]
    assert refusal(sandbox, limited.delete_route, name=name) == [161]
    suspended = policy.new_registrar(suspended=True)
    assert refusal(sandbox, suspended.put_route, name=name, naptrs=[sip("two")]) == [105]
    assert not suspended.list_routes().routes


def test_a_locked_number_freezes_its_route_until_it_is_deleted(sandbox, policy):
    name = new_route(policy)
    number = new_number(policy, route=name)
    policy.lock_number(number=number, add=["serverUpdateProhibited"])
    assert refusal(sandbox, policy.put_route, name=name, naptrs=[sip("two")]) == [140]
    assert refusal(sandbox, policy.put_route, name=name, naptrs=[sip("one")], ttl=1) == [140]
    policy.put_route(name=name, naptrs=[sip("one")])
    policy.remove_number(number=number)
    policy.put_route(name=name, naptrs=[sip("two")])


def test_a_deleted_number_keeps_its_route_for_a_restore(sandbox, policy):
    name = new_route(policy)
    number = new_number(policy, route=name)
    policy.delete_number(number=number)
    assert refusal(sandbox, policy.delete_route, name=name) == [211]
    [listed] = policy.list_numbers(route=name, status="pendingDelete").numbers
    assert listed == policy.number(number)
    policy.put_route(name=name, naptrs=[sip("two")])
    assert not policy.get_number(number=number).records.naptrs
    policy.restore_number(number=number)
    assert hosts_in(policy.get_number(number=number).records.naptrs) == ["two"]


def test_links_that_come_later_wait_for_a_change_and_see_it(sandbox, policy):
    name = new_route(policy)

    def waiting(count):
        sql = "SELECT count(DISTINCT pid) FROM pg_locks WHERE NOT granted"
        eventually(lambda: sandbox.sql(sql)[0][0] >= count)

    slow_link = "SELECT FROM policy.routes WHERE full_name = $1 FOR KEY SHARE"
    with ThreadPoolExecutor(2) as threads:
        with sandbox.holding(slow_link, f"{policy.registrar}/{name}"):
            put = threads.submit(policy.put_route, name=name, naptrs=[sip("one", "E2U+P-trunk")])
            waiting(1)
            public = {"number": "+441632967711", "provision": {"route": name}}
            link = threads.submit(policy.create_number, **public)
            waiting(2)
        assert put.result().action == ACTION_UPDATE
        with pytest.raises(Refused, match="private networks only"):
            link.result()


def test_racing_puts_make_one_route(policy):
    name = unique()
    with ThreadPoolExecutor(4) as threads:
        puts = list(threads.map(lambda h: policy.put_route(name=name, naptrs=[sip(h)]), "abcd"))
    assert sorted(each.action for each in puts) == [ACTION_CREATE, *[ACTION_UPDATE] * 3]
    assert len({each.roid for each in puts}) == 1
