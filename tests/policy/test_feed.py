"""The event feed skips nothing, keeps order, and notices a cursor that is not its own."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta

import asyncpg
import pytest

from enumreg.conditions import CALLER_DENIED, FEED_DIVERGED, Refused
from enumreg.policy.v1.feed_pb2 import AcknowledgeRequest, AcknowledgeResponse, Event
from tests.health.looking import gauge, problems
from tests.support.numbers import fresh_number
from tests.support.policy import unique
from tests.support.waiting import eventually


def head(policy):
    eventually(lambda: not policy.sandbox.sql("SELECT 1 FROM policy.outbox"))
    return policy.get_feed_status().head


def events_after(policy, cursor, count):
    found = []
    with closing(policy.follow(after=cursor)) as responses:
        for _, response in zip(range(count + 15), responses, strict=False):
            found += response.events
            if len(found) >= count:
                break
    return found


def test_concurrent_changes_get_consecutive_positions(policy):
    start = head(policy)
    with ThreadPoolExecutor(8) as threads:
        roids = set(threads.map(lambda _: policy.new_contact(), range(40)))
    events = events_after(policy, start, 40)
    assert [event.position - start.position for event in events] == list(range(1, 41))
    assert {event.outcome.roid for event in events} == roids


async def test_an_event_that_commits_after_a_later_one_is_not_skipped(policy, sandbox):
    start, slow = head(policy), Event(id=unique())
    connection = await asyncpg.connect(sandbox.home.database_url("policy"))
    async with connection.transaction():
        insert = "INSERT INTO outbox (event_id, body) VALUES ($1, $2)"
        await connection.execute(insert, slow.id, slow.SerializeToString())
        roid = policy.new_contact()
        [quick] = events_after(policy, start, 1)
    await connection.close()
    assert quick.outcome.roid == roid
    assert [event.id for event in events_after(policy, start, 2)] == [quick.id, slow.id]


def test_an_objects_events_come_in_the_order_of_its_changes(policy):
    number = fresh_number("uk")
    policy.create_number(number=number)
    start = head(policy)

    def add(preference):
        naptr = {"order": 100, "preference": preference, "flags": "u", "service": "E2U+sip"}
        naptr["regexp"] = "!^.*$!sip:a@example.net!"
        policy.update_number(number=number, add={"naptrs": [naptr]})

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(add, range(20)))
    sizes = [len(event.publications[0].naptrs) for event in events_after(policy, start, 20)]
    assert sizes == list(range(1, 21))


@pytest.mark.parametrize("ahead", [0, 1000, 2**63])
def test_a_cursor_from_another_log_is_refused(policy, ahead):
    cursor = {"position": head(policy).position + ahead, "event_id": "from-before-a-restore"}
    with pytest.raises(Refused) as refused:
        next(policy.follow(after=cursor))
    assert refused.value.has(FEED_DIVERGED)


@pytest.mark.parametrize(
    ("caller", "consumer"), [("internal", "zone"), ("internal", "messaging"), ("zone", "messaging")]
)
def test_nobody_acknowledges_for_a_service(sandbox, caller, consumer):
    request = AcknowledgeRequest(consumer=consumer, position=10**9)
    with pytest.raises(Refused) as refused:
        sandbox.rpc("policy", caller).call(request, AcknowledgeResponse)
    assert refused.value.has(CALLER_DENIED)


def test_lag_is_the_age_of_the_commit_also_while_it_is_in_the_outbox(policy, sandbox):
    head(policy)
    event = Event(id=unique(), at=datetime.now(UTC) - timedelta(hours=1))
    sequencer = "SELECT pg_advisory_xact_lock(hashtextextended('policy/sequencer', 0))"
    with sandbox.holding(sequencer):
        insert = "INSERT INTO policy.outbox (event_id, body) VALUES ($1, $2)"
        sandbox.sql(insert, event.id, event.SerializeToString())
        eventually(lambda: policy.get_feed_status().lag_seconds["zone"] >= 3600)
        eventually(lambda: {"feed to zone", "feed to messaging"} <= problems(sandbox).keys())
        metric = "enumreg_feed_lag_seconds"
        eventually(lambda: gauge(sandbox.metrics("policy"), metric, consumer="zone") >= 3600)
    eventually(
        lambda: not any(map(policy.get_feed_status().lag_seconds.get, ("zone", "messaging")))
    )


def test_a_snapshot_has_the_name_servers_first_and_numbers_in_order(policy):
    nsset, numbers = policy.new_nsset(), [fresh_number("uk") for _ in range(3)]
    for number in reversed(numbers):
        policy.create_number(number=number, provision={"nsset_roid": nsset})
    policy.hold_number(number=numbers[1], held=True)
    known, seen = set(), []
    for response in policy.snapshot(zone="4.4.e164.arpa"):
        known |= {servers.roid for servers in response.name_servers}
        for publication in response.publications:
            assert known.issuperset(publication.name_server_roids)
            seen.append(publication.e164)
    assert seen == sorted(seen)
    assert [number in seen for number in numbers] == [True, False, True]
    assert all(number.startswith("+44") for number in seen)
