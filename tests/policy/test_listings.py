"""What the listings hold, and for whom."""

from datetime import date, timedelta

import pytest

from enumreg.conditions import Refused
from enumreg.policy.v1 import bulk_pb2
from enumreg.runtime import names
from tests.policy.routed import hosts_in, new_number, new_route, sip
from tests.support.numbers import fresh_number
from tests.support.policy import Policy, refusal, unique
from tests.support.tokens import make_token

SECRET = "a-long-enough-Secret-4711"


@pytest.fixture
def mine(policy):
    return policy.new_registrar()


@pytest.fixture
def operator(sandbox):
    return Policy(sandbox, "", sandbox.rpc(names.POLICY, names.OPERATOR))


def every(call, field, size=2, **filters):
    found, after = [], ""
    while True:
        response = call(page={"size": size, "after": after}, **filters)
        found += getattr(response, field)
        if not (after := response.next):
            return found
        assert len(getattr(response, field)) == size


def listed(policy, **filters):
    return [each.e164 for each in every(policy.list_numbers, "numbers", **filters)]


def expiring(policy, e164, days, **fields):
    """A number of a zone where numbers expire."""
    day = (date.today() + timedelta(days)).isoformat()  # noqa: DTZ011
    number = {"e164": e164, "expires_on": day, "meta": {"sponsor": policy.registrar}} | fields
    request = bulk_pb2.ImportObjectsRequest(objects=[{"number": number}], reason="a private note")
    client = policy.sandbox.rpc(names.POLICY, names.OPERATOR)
    [result] = client.call(request, bulk_pb2.ImportObjectsResponse).results
    assert all(each.result == 1000 for each in result.conditions), result
    return day


def test_each_filter_and_their_combinations(mine, other, operator):
    route, contact, nsset = new_route(mine), mine.new_contact(), mine.new_nsset()
    routed = [new_number(mine, route=route) for _ in range(3)]
    both = new_number(mine, route=route, numberholder=contact, options={"disabled": True})
    delegated = new_number(mine, nsset_roid=nsset, contacts=[{"id": contact, "role": "tech"}])
    empty, own = new_number(mine), new_number(mine, naptrs=[sip("findme")])
    theirs = new_number(other)
    assert listed(mine) == [*routed, both, delegated, empty, own]
    assert listed(mine, prefix=both) == [both]
    assert listed(mine, route=route) == [*routed, both]
    assert listed(mine, nsset_roid=nsset) == [delegated]
    assert listed(mine, contact=contact) == [both, delegated]
    assert listed(mine, contact=contact, route=route) == [both]
    assert listed(mine, status="clientHold") == [both]
    assert listed(mine, status="inactive") == [empty]
    assert listed(mine, status="ok") == [*routed, delegated, own]
    assert listed(mine, status="ok", route=route) == routed
    assert listed(mine, text="FINDME") == [own]
    assert listed(mine, expires_from="2000-01-01") == []
    assert every(mine.list_numbers, "numbers") == list(map(mine.number, listed(mine)))
    for filters in ({"contact": contact}, {"nsset_roid": nsset}, {"prefix": both}):
        assert listed(other, **filters) == []
    assert listed(operator, prefix="+1777", status="inactive", size=50)[-2:] == [empty, theirs]
    assert hosts_in(mine.list_numbers(route=route).numbers[0].naptrs) == ["one"]


def test_numbers_by_expiry(mine):
    late, early, same = (f"+4416329677{n:02}" for n in range(3))
    days = [expiring(mine, late, 400), expiring(mine, early, 100), expiring(mine, same, 100)]
    new_number(mine)
    assert listed(mine, expires_from=days[1], size=1) == [early, same, late]
    assert listed(mine, expires_until=days[1]) == [early, same]
    assert listed(mine, expires_until=days[0], prefix=late) == [late]
    counts = mine.count_expiries()
    assert (dict(counts.months), counts.never) == ({days[0][:7]: 1, days[1][:7]: 2}, 1)
    assert not any(each.reason for each in mine.list_history().entries)


def test_contacts_sets_hosts_and_routes(mine, other, operator):
    contacts = [mine.new_contact(email=f"{n}@{mine.registrar}.example.net") for n in range(3)]
    nssets = [mine.new_nsset() for _ in range(3)]
    hosts = sorted(mine.new_host() for _ in range(3))
    routes = sorted(new_route(mine) for _ in range(3))
    new_number(mine, route=routes[1], numberholder=contacts[1], hosts=hosts[:2])
    for noun, key, keys in (
        ("contact", "id", contacts),
        ("nsset", "roid", nssets),
        ("host", "name", hosts),
        ("route", "name", routes),
    ):
        shown = [getattr(getattr(mine, f"get_{noun}")(**{key: each}), noun) for each in keys]
        assert every(getattr(mine, f"list_{noun}s"), f"{noun}s") == shown
        for asker, found in ((mine, shown[2:]), (operator, shown[2:]), (other, [])):
            assert every(getattr(asker, f"list_{noun}s"), f"{noun}s", text=keys[2]) == found
    assert [each.id for each in mine.list_contacts(text="1@").contacts] == [contacts[1]]


def test_history_is_cut_at_a_transfer(mine):
    gaining, note = mine.new_registrar(), {"cltrid": "their-own-words"}
    number = new_number(mine, SECRET, route=new_route(mine))
    gaining.transfer_number(note, number=number, auth_info={"password": SECRET})
    mine.answer_number_transfer({"cltrid": "mine"}, number=number, answer="TRANSFER_ANSWER_APPROVE")
    gaining.update_number(note, number=number, add={"naptrs": [sip("later", preference=20)]})
    left, asked, created = every(mine.list_history, "entries", object=number)
    assert (left.command.cltrid, left.HasField("number")) == ("mine", False)
    assert (asked.command.registrar, asked.command.cltrid) == (gaining.registrar, "")
    assert created.number.route_roid
    assert not created.number.meta.auth_hash
    assert every(mine.list_history, "entries", size=1)[:3] == [left, asked, created]
    updated, gained = every(gaining.list_history, "entries")
    assert updated.command.cltrid == note["cltrid"]
    assert not (gained.command.cltrid or gained.command.request_id or gained.number.route_roid)
    for name in (created.outcome.roid, created.outcome.domain):
        assert every(gaining.list_history, "entries", object=name) == [updated, gained]
        assert not mine.new_registrar().list_history(object=name).entries


def test_the_statement(mine):
    name = new_route(mine)
    mine.put_route(name=name, naptrs=[sip("two")])
    mine.delete_route(name=name)
    entries = every(mine.list_ledger, "entries")
    assert [(each.transaction, each.object) for each in entries] == [
        (f"{verb}_route", name) for verb in ("create", "update", "delete")
    ]
    day = entries[0].at.ToDatetime().date()
    assert mine.list_ledger(first_day=str(day), last_day=str(day)).entries[0] == entries[0]
    assert not mine.list_ledger(first_day=str(day + timedelta(2))).entries


def test_bad_requests(sandbox, mine, other):
    for _ in range(2):
        new_number(mine)
    cursor = mine.list_numbers(page={"size": 1}).next
    assert len(mine.list_numbers(page={"size": 5, "after": cursor}).numbers) == 1
    for call, fields, code in (
        *((mine.list_numbers, {"page": {"after": x}}, 214) for x in (cursor[:-2], "é\0", "+1")),
        (mine.list_numbers, {"page": {"after": cursor}, "status": "ok"}, 214),
        (other.list_numbers, {"page": {"after": cursor}}, 214),
        (mine.list_history, {"page": {"after": cursor}}, 214),
        (mine.list_hosts, {"page": {"size": 1001}}, 118),
        (mine.list_numbers, {"prefix": "1777"}, 130),
        (mine.list_numbers, {"status": "held"}, 130),
        (mine.list_numbers, {"expires_from": "2031-01-01", "expires_until": "2030-01-01"}, 130),
        (mine.list_ledger, {"last_day": "soon"}, 130),
        (mine.list_numbers, {"route": "none", "status": "inactive"}, 210),
        (mine.list_numbers, {"registrar": ""}, 131),
        (mine.count_expiries, {"registrar": ""}, 131),
        (mine.list_routes, {"registrar": unique()}, 193),
    ):
        assert refusal(sandbox, call, **fields) == [code], fields
    for call, field in ((mine.list_numbers, "contact"), (mine.list_history, "object")):
        assert refusal(sandbox, call, **{field: "a\0"})


def test_rows_as_the_first_release_writes_them(sandbox, mine):
    """It inserts without the new columns, and changes a body without touching them."""
    inserted, changed = new_number(mine), new_number(mine)
    columns = "statuses, expires_on, body_digest"
    [before] = sandbox.sql(f"SELECT {columns} FROM policy.numbers WHERE e164 = $1", changed)
    mine.update_number(number=changed, add={"statuses": [{"value": "clientHold"}]})
    update = f"UPDATE policy.numbers SET ({columns}) = ($2, $3, $4) WHERE e164 = $1"
    sandbox.sql(update, changed, *before)
    sandbox.sql(update, inserted, None, None, None)
    sandbox.sql("UPDATE policy.history SET sponsor = NULL WHERE sponsor = $1", mine.registrar)
    assert listed(mine) == [inserted, changed]
    assert listed(mine, status="clientHold") == [changed]
    assert listed(mine, status="inactive") == [inserted, changed]
    assert len(mine.list_history().entries) == 3


def test_a_blocks_sponsor_sees_what_lies_inside_and_nothing_private(sandbox, mine, operator):
    theirs, holder = mine.new_registrar(), mine.new_contact()
    block, inner, ported = "+1775555", "+1775555010", "+17755550123"
    for each in (block, inner, "+17755560000"):
        mine.create_number(number=each)
    mine.create_number(number=ported, provision={"naptrs": [sip("one")], "numberholder": holder})
    mine.move_objects(number=ported, from_registrar=mine.registrar, to_registrar=theirs.registrar)
    found = every(mine.list_inner_numbers, "numbers", size=1, block=block)
    assert [(each.e164, each.block) for each in found] == [(inner, True), (ported, False)]
    assert found[1] == mine.number(ported)
    assert found[1].meta.sponsor == theirs.registrar
    assert not (found[1].naptrs or found[1].numberholder.id)
    assert every(operator.list_inner_numbers, "numbers", block=block) == found
    assert theirs.list_numbers().numbers[0].covering_block == block
    with pytest.raises(Refused, match="belongs to another registrar"):
        theirs.list_inner_numbers(block=block)


def test_listings_hold_no_tokens(sandbox, mine):
    e164 = fresh_number("uk")
    evidence = mine.evidence(make_token(sandbox, e164, mine.registrar))
    mine.create_number(number=e164, evidence=[evidence])
    assert mine.number(e164).validations
    [listed], [entry] = mine.list_numbers().numbers, mine.list_history().entries
    assert listed.e164 == entry.number.e164 == e164
    assert not (listed.validations or entry.number.validations)
