import json
import os
import shutil
import signal

import pytest

from enumreg.numbers.plan import SHIPPED_PROFILES
from enumreg.registry.v1.records_pb2 import Records
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.zone.v1.publication_pb2 import CheckPublicationRequest, CheckPublicationResponse
from tests.support.dns import published, query
from tests.support.numbers import fresh_number
from tests.support.waiting import eventually
from tests.zone.prefixes import asked, entry
from tests.zone.rig import (
    DS,
    HOSTS,
    NL,
    UK,
    Rig,
    delegation,
    is_incremental,
    patched,
    removal,
    with_naptrs,
)

MANY = [f"+3120{each:07}" for each in range(4500)]


@pytest.fixture(scope="module")
def own(sandbox):
    with Rig(sandbox, removal_guard_share=1) as running:
        running.publish(delegation("+442000000001", ds=[DS]), with_naptrs("+44210000", block=True))
        running.publish(*(delegation(each, "MANY") for each in MANY), sets={"MANY": HOSTS})
        yield running


def is_later(serial, earlier):
    return 0 < (serial - earlier) % 2**32 < 2**31


def content(records):
    return {record for record in records if record[2] != "SOA"}


def test_a_rebuild_publishes_just_the_differences(own):
    before, since = own.transfer(), own.serial()
    added, stale = fresh_number("uk"), MANY[-2100:]
    own.feed.add(delegation(added), *map(removal, stale), logged=False)
    own.rebuild()
    ixfr = own.transfer(since=since)
    assert is_incremental(ixfr) and len(content(ixfr)) == len(HOSTS)
    assert patched(before, ixfr) == set(own.transfer())
    assert published(own.server, added) == HOSTS
    eventually(lambda: own.zone_status(NL).numbers == len(MANY) - len(stale))


def test_a_lost_database_is_rebuilt_with_a_later_serial(own):
    before, since, size = own.transfer(), own.serial(), own.zone_status(NL).numbers
    own.stop()
    own.lose_database()
    own.start()
    assert is_later(own.serial(), since)
    ixfr = own.transfer(since=since)
    assert not is_incremental(ixfr) and content(ixfr) == content(before)
    assert own.zone_status(NL).numbers == size


def test_a_restored_database_catches_up_and_repeats_no_serial(own):
    tables = ("feed", "zones", "numbers", "uses", "journal")
    for table in tables:
        own.sql(f"CREATE TABLE zone.saved_{table} AS TABLE zone.{table}")
    for _ in range(3):
        own.publish(delegation(fresh_number("uk")))
    before, since = own.transfer(), own.serial()
    own.stop()
    for table in tables:
        own.sql(f"TRUNCATE zone.{table} CASCADE")
        own.sql(f"INSERT INTO zone.{table} TABLE zone.saved_{table}")
    own.start()
    own.settle()
    assert is_later(own.serial(), since)
    assert content(patched(before, own.transfer(since=since))) == content(before)


@pytest.mark.parametrize("code", ["EN000191", "EN000192"])
def test_a_feed_that_refuses_the_cursor_is_reported_and_a_rebuild_recovers(own, code):
    old, new = fresh_number("uk"), fresh_number("uk")
    own.publish(delegation(old))
    if code == "EN000191":
        own.feed.events.pop()
    else:
        own.feed.pruned = len(own.feed.events) + 1
    eventually(lambda: code in own.status().feed_problem)
    own.feed.add(removal(old), delegation(new))
    status = own.cli("status", check=False)
    assert status.returncode == 1 and "`enumreg admin zone rebuild`" in status.stdout
    assert (published(own.server, old), published(own.server, new)) == (HOSTS, [])

    assert json.loads(own.cli("rebuild", "--json").stdout)["problems"] == []
    own.publish(delegation(later := fresh_number("uk")))
    assert [published(own.server, each) for each in (old, new, later)] == [[], HOSTS, HOSTS]


def test_another_replica_resumes_a_fan_out_that_lets_other_changes_pass(own):
    users, ordinary = [f"+3121{each:07}" for each in range(1000)], fresh_number("uk")
    own.stop()
    own.start(fan_out_per_second=10)
    own.publish(*(delegation(each, "SLOW") for each in users), sets={"SLOW": HOSTS})
    own.feed.add(sets={"SLOW": ["ns.example.org"]})
    eventually(lambda: published(own.server, users[0]) == ["ns.example.org"])
    own.feed.add(delegation(ordinary))
    eventually(lambda: published(own.server, ordinary))
    assert published(own.server, users[-1]) == HOSTS
    assert own.status().name_servers_seconds > 0

    os.kill(own.zone.pid, signal.SIGKILL)
    own.stop()
    own.start()
    own.settle()
    assert own.cli("export", NL).stdout.count("ns.example.org.") == len(users)


def test_an_event_for_another_zone_with_the_same_digits_is_not_published(own):
    ours, theirs = fresh_number("uk"), fresh_number("uk")
    own.publish(delegation(ours, zone=UK), delegation(theirs, zone="4.4.enum.example"))
    assert (published(own.server, ours), published(own.server, theirs)) == (HOSTS, [])
    own.rebuild()
    assert (published(own.server, ours), published(own.server, theirs)) == (HOSTS, [])


def test_what_release_0_1_passed_over_is_made_good_by_the_next_applier(own):
    own.stop()
    own.feed.add(entry("+1202555", "a"), entry("+12025550123", "b"))
    last = own.feed.events[-1]
    own.sql("UPDATE zone.feed SET position = $1, event_id = $2", last.position, last.id)
    own.start()
    eventually(lambda: asked(own.server, "+12025550123") == "b")
    own.settle()
    assert asked(own.server, "+12025550124") == "a"


def test_a_later_release_can_add_a_column_to_each_table(own):
    for (table,) in own.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'zone'"):
        own.sql(f"ALTER TABLE zone.{table} ADD COLUMN later text")
    number = fresh_number("uk")
    own.publish(delegation(number, "LATER"), sets={"LATER": HOSTS})
    own.publish(sets={"LATER": HOSTS[:1]})
    assert published(own.server, number) == HOSTS[:1] and own.transfer()
    own.publish(removal(number))
    assert published(own.server, number) == []


def test_a_number_whose_profile_was_taken_away_is_not_called_current(own, tmp_path):
    number = fresh_number("uk")
    request = CheckPublicationRequest(e164=number, records=Records(name_servers=HOSTS))
    own.publish(delegation(number))
    assert own.rpc.call(request, CheckPublicationResponse).current
    shutil.copy(SHIPPED_PROFILES / f"{NL}.toml", tmp_path)
    with own.replica(profile_dir=tmp_path) as without:
        operator = own.sandbox.home.identity("operator")
        with DirectClient("zone", without.address(), operator) as client:
            assert not client.call(request, CheckPublicationResponse).current


def test_a_new_or_changed_profile_is_published_whichever_replica_applies(own, tmp_path):
    shutil.copytree(SHIPPED_PROFILES, tmp_path, dirs_exist_ok=True)
    profile = (tmp_path / f"{UK}.toml").read_text()
    (tmp_path / "new.toml").write_text(profile.replace(f'"{UK}"', '"3.4.enum.example"'))
    changed = profile.replace("[dns]", "[dns]\nttl = 60").replace("ns2.registry", "ns3.registry")
    (tmp_path / f"{UK}.toml").write_text(changed)
    own.publish(delegation("+431234567890"))
    before, since = own.transfer(), own.serial()

    with own.replica(profile_dir=tmp_path) as newer:
        [cut] = eventually(
            lambda: query(newer, "0.9.8.7.6.5.4.3.2.1.3.4.enum.example", "NS").authority
        )
        assert len(cut) == len(HOSTS)
    assert is_later(own.serial(), since)
    after = patched(before, own.transfer(since=since))
    assert {ttl for _, ttl, *_ in after} == {60}
    assert (f"{UK}.", 60, "NS", "ns3.registry.example.") in after
