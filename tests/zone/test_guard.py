import itertools
import json
from datetime import UTC, datetime, timedelta

import pytest

from enumreg.zone.v1.operator_pb2 import ApproveRemovalsRequest, ApproveRemovalsResponse
from enumreg_zone.model import Zone
from enumreg_zone.publishing.guard import Guard
from tests.health.looking import gauge, metrics_of
from tests.support.dns import answers, published
from tests.support.waiting import eventually
from tests.zone.prefixes import US, asked, entry
from tests.zone.rig import HOSTS, UK, Rig, delegation, naptr, removal, with_naptrs

_prefixes = itertools.count(20)


@pytest.fixture(scope="module")
def guarded(sandbox):
    with Rig(sandbox, removal_guard_share=0.1, removal_guard_min_numbers=50) as running:
        yield running


@pytest.fixture
def numbers(guarded):
    """The zone has these hundred blocks and no others, and nothing counted against it."""
    prefix = next(_prefixes)
    fresh = [f"+44{prefix}{each:07}" for each in range(100)]
    guarded.publish(*map(removal, guarded.feed.numbers), *map(delegation, fresh))
    approve(guarded)
    eventually(lambda: guarded.zone_status().numbers == 100)
    guarded.sql("UPDATE zone.zones SET removed = 0")
    return fresh


def approve(rig):
    return rig.rpc.call(ApproveRemovalsRequest(zone=UK), ApproveRemovalsResponse).approved


def counts(rig):
    zone = rig.zone_status()
    return zone.numbers, zone.removals_held


def test_the_share_itself_may_go_and_one_more_waits(guarded, numbers):
    guarded.publish(*map(removal, numbers[:10]))
    assert counts(guarded) == (90, 0)
    guarded.publish(removal(numbers[10]))
    assert counts(guarded) == (90, 1)


def test_a_mass_removal_waits_for_the_operator_while_other_changes_go_on(guarded, numbers):
    serial = guarded.serial()
    guarded.publish(*map(removal, numbers[:60]))
    assert (counts(guarded), guarded.serial()) == ((100, 60), serial)
    guarded.publish(delegation("+449900000001"), with_naptrs(numbers[99]))
    assert published(guarded.server, "+449900000001") == published(guarded.server, numbers[0])
    assert answers(guarded.server, numbers[99], "NAPTR")

    status = guarded.cli("status", check=False)
    assert status.returncode == 1 and f"holds 60 removals from {UK}" in status.stdout
    eventually(lambda: gauge(metrics_of(guarded.zone), "enumreg_zone_held", zone=UK) == 60)
    assert gauge(metrics_of(guarded.zone), "enumreg_zone_backlog_seconds", cause="removals") > 0
    assert json.loads(guarded.cli("approve", UK, "--json").stdout) == {"approved": 60}
    eventually(lambda: counts(guarded) == (41, 0))
    assert published(guarded.server, numbers[0]) == []
    assert guarded.zone_status().removals_seconds == 0


def test_switching_numbers_off_and_on_loses_nothing(guarded, numbers):
    for _ in range(4):
        guarded.publish(*map(removal, numbers[:6]))
        assert counts(guarded) == (94, 0)
        guarded.publish(*map(delegation, numbers[:6]))


def test_growth_buys_no_larger_loss(guarded, numbers):
    guarded.publish(*(delegation(f"+4498{each:08}") for each in range(20)))
    guarded.publish(*map(removal, numbers[:13]))
    assert counts(guarded) == (120, 13)


def test_removals_that_got_stuck_behind_a_loss_go_when_it_is_undone(guarded, numbers):
    guarded.publish(*map(removal, numbers[:30]))
    guarded.publish(removal(numbers[99]))
    assert counts(guarded) == (100, 31)
    guarded.publish(*map(delegation, numbers[:30]))
    eventually(lambda: counts(guarded) == (99, 0))


def test_the_operators_own_act_passes_and_is_not_counted(guarded, numbers):
    guarded.publish(*map(removal, numbers[:20]), by_operator=True)
    guarded.publish(*map(removal, numbers[20:28]))
    assert counts(guarded) == (72, 0)
    guarded.publish(*map(removal, numbers[30:40]))
    assert counts(guarded) == (72, 10)
    # One that the guard holds already, and one that it would hold.
    guarded.publish(removal(numbers[30]), removal(numbers[50]), by_operator=True)
    assert counts(guarded) == (70, 9)
    assert published(guarded.server, numbers[30]) == published(guarded.server, numbers[50]) == []


def test_an_erased_persons_naptrs_leave_the_guard_and_the_journal(guarded, numbers):
    guarded.publish(with_naptrs(numbers[0], naptr("!^.*$!sip:zoe@example.net!")))
    guarded.publish(*map(removal, numbers[:20]))
    guarded.publish(erasure={"numbers": numbers[:1]})
    assert counts(guarded) == (99, 19)
    kept = guarded.sql("SELECT unnest(removed || added) FROM zone.journal")
    assert not any(b"sip:zoe" in row[0] for row in kept)


def test_many_small_removals_add_up(guarded, numbers):
    for start in range(0, 20, 4):
        guarded.publish(*map(removal, numbers[start : start + 4]))
    assert counts(guarded) == (92, 12)


def test_an_emptied_set_counts_as_the_removal_of_its_numbers(guarded, numbers):
    guarded.publish(sets={"USUAL": []})
    assert counts(guarded) == (100, 100)
    guarded.publish(sets={"USUAL": HOSTS})
    assert counts(guarded) == (100, 0)


def test_a_number_that_comes_back_is_no_longer_removed(guarded, numbers):
    guarded.publish(*map(removal, numbers[:20]))
    guarded.publish(delegation(numbers[0]))
    assert approve(guarded) == 19
    eventually(lambda: counts(guarded) == (81, 0))
    assert published(guarded.server, numbers[0]) == HOSTS


def test_a_held_removal_does_not_hide_a_new_number_above_or_below_it(guarded, numbers):
    guarded.publish(*map(removal, numbers[:20]))
    guarded.publish(with_naptrs(numbers[0] + "5"), with_naptrs(numbers[10][:-1], block=True))
    eventually(lambda: counts(guarded) == (91, 9))
    assert answers(guarded.server, numbers[0] + "5", "NAPTR")
    assert answers(guarded.server, numbers[15] + "5", "NAPTR")


def test_a_port_neither_counts_its_fillers_nor_lets_its_blocks_held_removal_go(guarded):
    block = "+1202555"
    ported = [f"{block}{each:02}00" for each in range(60)]
    guarded.publish(entry(block, "a"), *(entry(e164, "b") for e164 in ported))
    guarded.publish(*map(removal, ported[:6]))
    assert (guarded.zone_status(US).numbers, asked(guarded.server, ported[0])) == (55, "a")
    guarded.publish(removal(block), entry(ported[6]), *map(removal, ported[7:20]))
    guarded.publish(entry(block + "9999", "c"))
    probes = block + "9999", block + "9998", ported[6], ported[7]
    assert [asked(guarded.server, e164) for e164 in probes] == ["c", "a", "b", "b"]
    guarded.publish(entry(block, "a"))
    assert guarded.zone_status(US).removals_held == 14
    guarded.rpc.call(ApproveRemovalsRequest(zone=US), ApproveRemovalsResponse)
    guarded.settle()
    assert [asked(guarded.server, e164) for e164 in probes] == ["c", "a", None, "a"]


@pytest.mark.parametrize(("lost", "expected"), [(10, (90, 0)), (11, (100, 11)), (100, (100, 100))])
def test_a_rebuild_is_judged_by_its_total(guarded, numbers, lost, expected):
    guarded.feed.add(*map(removal, numbers[:lost]), logged=False)
    guarded.rebuild()
    eventually(lambda: counts(guarded) == expected)


def test_a_small_zone_is_not_guarded_and_the_count_starts_again_each_day():
    guard, now = Guard(share=0.1, min_numbers=1000), datetime(2030, 1, 1, tzinfo=UTC)
    small, large = (Zone(UK, "+44", 0, b"", [], 0, size=size) for size in (999, 1000))
    assert guard.admit(small, 999, now)
    assert not guard.admit(large, 101, now)
    assert guard.admit(large, 100, now)
    large.size = 900
    assert not guard.admit(large, 1, now + timedelta(hours=23))
    assert guard.admit(large, 1, now + timedelta(hours=24))
