"""Entries inside blocks, and routes, from a scripted feed."""

import itertools
import random

import dns.rcode
import pytest

from enumreg.policy.v1.feed_pb2 import Publication, RouteRecords
from enumreg.registry.v1.records_pb2 import Records
from enumreg.zone.v1.publication_pb2 import CheckPublicationRequest, CheckPublicationResponse
from tests.support.dns import answers, query
from tests.zone.prefixes import DELEGATED, US, Copy, asked, entry, longest_prefix, name_of, to
from tests.zone.rig import is_incremental, patched, removal

_blocks = itertools.count(200)


@pytest.fixture
def block(rig):
    """The name of a block of 10,000, in an area of 1,000,000 that is emptied afterwards."""
    fresh = f"+1{next(_blocks)}555"
    yield fresh
    rig.publish(*(removal(e164) for e164 in rig.feed.numbers if e164.startswith(fresh[:5])))
    assert not any(name.endswith(f"{name_of(fresh[:5])}.") for name, *_ in rig.transfer(US))


def route(roid, carrier, **fields):
    return RouteRecords(roid=roid, naptrs=[to(carrier)], **fields)


def verify(rig, *options):
    return rig.cli("verify", US, "--server", rig.zone.address("dns"), *options, check=False)


def is_current(rig, e164, **records):
    request = CheckPublicationRequest(e164=e164, records=Records(**records))
    return rig.rpc.call(request, CheckPublicationResponse).current


def serials_since(rig, serial):
    return (sum(kind == "SOA" for _, _, kind, _ in rig.transfer(US, since=serial)) - 1) // 2


def test_a_port_is_one_serial_and_leaves_its_neighbours_their_answer(rig, block):
    rig.publish(entry(block, "a"))
    before, serial = rig.transfer(US), rig.serial(US)
    rig.publish(entry(block + "0123", "b"))
    assert serials_since(rig, serial) == 1
    rests = ("0123", "0124", "0133", "0223", "1123", "012", "0", "", "01234")
    assert [asked(rig.server, block + rest) for rest in rests] == ["b", *"aaaaaaa", None]
    assert rig.zone_status(US).numbers == 2

    rig.publish(removal(block + "0123"))
    assert asked(rig.server, block + "0123") == "a"
    assert rig.transfer(US)[1:-1] == before[1:-1]


def test_an_entry_without_records_is_not_answered_by_its_block(rig, block):
    rig.publish(entry(block + "0123"), entry(block + "7"))
    assert query(rig.server, name_of(block + "0123"), "NAPTR").rcode() == dns.rcode.NXDOMAIN
    rig.publish(entry(block, "a"))
    rests = ("0123", "7123", "0124", "8000")
    assert [asked(rig.server, block + rest) for rest in rests] == [None, None, "a", "a"]
    assert answers(rig.server, name_of(block + "0123"), "TXT") == ['"no records"']
    assert is_current(rig, block + "0123") and not is_current(rig, block + "0", naptrs=[to("a")])
    assert rig.zone_status(US).numbers == 1
    assert verify(rig).returncode == verify(rig, "--query").returncode == 0


def test_random_changes_keep_answers_and_transfers_true_to_the_longest_prefix(rig, block):
    chance, model = random.Random(4592), {}
    names = [block + "".join(d) for n in range(5) for d in itertools.product("01", repeat=n)]
    probes = [block + "".join(digits) for digits in itertools.product("012", repeat=4)]
    held, serial = set(rig.transfer(US)), rig.serial(US)
    for step in range(25):
        changes = []
        for e164 in chance.choices(names[:7] * 3 + names, k=chance.choice((1, 2, 6))):
            kinds = ["a", "b", "c", None, "gone", "gone"] + [DELEGATED] * (e164 in probes)
            model[e164] = kind = chance.choice(kinds)
            changes.append(removal(e164) if kind == "gone" else entry(e164, kind))
        model = {e164: kind for e164, kind in model.items() if kind != "gone"}
        if step % 8 == 7:
            rig.feed.add(*changes, logged=False)
            rig.rebuild()
        else:
            rig.publish(*changes)
        ixfr = rig.transfer(US, since=serial)
        assert is_incremental(ixfr) or len(ixfr) == 1
        held, serial = patched(held, ixfr), int(ixfr[0][3].split()[2])
        copy = Copy(held)
        assert [copy.answer(e) for e in probes] == [longest_prefix(model, e) for e in probes]
        for e164 in chance.sample(probes, 8):
            assert asked(rig.server, e164) == longest_prefix(model, e164)
        assert rig.zone_status(US).numbers == sum(map(bool, model.values()))
    assert held == set(rig.transfer(US))
    assert verify(rig).returncode == 0
    exported = {tuple(line.split(None, 4)) for line in rig.cli("export", US).stdout.splitlines()}
    assert exported == {(name, str(ttl), "IN", kind, data) for name, ttl, kind, data in held}


@pytest.mark.slow
def test_a_block_with_very_many_exceptions_changes_at_the_pace_of_a_fan_out(rig, block):
    wide = block[:-2]
    ported = [f"{wide}{each:06}" for each in random.Random(1).sample(range(10**6), 2500)]
    model = dict.fromkeys(ported, "b") | {max(ported): None}
    rig.publish(*itertools.starmap(entry, model.items()))
    held, serial = set(rig.transfer(US)), rig.serial(US)
    for model[wide] in ("a", "c"):
        rig.feed.add(entry(wide, model[wide]))
        while not (status := rig.status()).blocks_pending:
            assert status.position < status.head, "it all went in one version"
        assert asked(rig.server, max(ported)) is None
        assert not is_current(rig, wide, naptrs=[to(model[wide])])
        rig.settle()
        assert is_current(rig, wide, naptrs=[to(model[wide])])
    copy = Copy(patched(held, rig.transfer(US, since=serial)))
    probes = [f"{e164[:-1]}{digit}" for e164 in ported for digit in "05"]
    assert all(copy.answer(e164) == longest_prefix(model, e164) for e164 in probes + ported)


def test_a_changed_route_reaches_its_numbers_and_fillers_with_its_ttl(rig, block):
    users = [entry(block, route_roid="R1"), entry(block[:-1] + "60000", route_roid="R1")]
    rig.publish(*users, entry(block + "0123", "b"), routes=[route("R1", "a", ttl=0)])
    held, serial = set(rig.transfer(US)), rig.serial(US)
    for carrier, ttl in (("a", 0), ("a", 5), ("c", 5), ("c", None)):
        rig.publish(routes=[route("R1", carrier, ttl=ttl)])
        for e164 in (block + "9999", block + "0124", users[1].e164):
            assert asked(rig.server, e164) == carrier
            seconds = query(rig.server, name_of(e164), "NAPTR").answer[0].ttl
            assert seconds == (60 if ttl is None else ttl)
        assert is_current(rig, block, naptrs=[to(carrier)], ttl=ttl)
        assert not is_current(rig, block, naptrs=[to(carrier)], ttl=6)
    rig.publish(routes=[route("R1", "c", ttl=7)])
    assert patched(held, rig.transfer(US, since=serial)) == set(rig.transfer(US))
    assert verify(rig).returncode == 0

    rig.feed.add(routes=[route("R1", "c", ttl=8)], logged=False)
    assert f"{users[1].e164} wrong TTL" in verify(rig).stdout
    rig.rebuild()
    assert query(rig.server, name_of(block + "0124"), "NAPTR").answer[0].ttl == 8


def test_status_shows_a_route_on_its_way(rig, block):
    users = [entry(f"{block}{each:04}", route_roid="R2") for each in range(600)]
    rig.publish(*users, routes=[route("R2", "a")])
    rig.feed.add(routes=[route("R2", "b")])
    while (status := rig.status()).position < status.head:
        pass
    assert (status.routes_pending, status.name_servers_pending) == (1, 0)
    assert status.routes_seconds > 0
    rig.settle()
    assert asked(rig.server, users[-1].e164) == "b"


def test_longer_numbers_resolve_where_extensions_follow(rig, block):
    number = block + "0123"
    rig.publish(entry(block, "a"), entry(number, "b", extensions=True))
    assert [asked(rig.server, number + rest) for rest in ("", "1", "123")] == ["b"] * 3
    rig.publish(Publication(e164=number, extensions=True, overrides_blocks=True))
    assert [asked(rig.server, number + rest) for rest in ("", "1", "123")] == [None] * 3


def test_an_erased_block_leaves_nothing_in_its_fillers_or_the_journal(rig, block):
    rig.publish(entry(block, "zoe"), entry(block + "0123", "b"))
    rig.publish(removal(block), erasure={"numbers": [block]})
    kept = "SELECT unnest(removed || added) FROM zone.journal UNION SELECT unnest(records)"
    assert not any(b"@zoe" in row[0] for row in rig.sql(f"{kept} FROM zone.numbers"))
    assert asked(rig.server, block + "0123") == "b"
