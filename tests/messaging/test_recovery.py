import asyncio
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import asyncpg
import pytest

from enumreg.conditions import Refused
from enumreg.messaging.v1.operator_pb2 import (
    GetQueueStatusRequest,
    GetQueueStatusResponse,
    ResumeFeedRequest,
    ResumeFeedResponse,
)
from enumreg.messaging.v1.queue_pb2 import PeekRequest, PeekResponse
from enumreg.registry.v1.objects_pb2 import DIALECT_IETF
from enumreg.runtime.rpc.direct import DirectClient
from tests.messaging.accounts import caught_up, queue_status
from tests.messaging.scratch import scratch
from tests.support.numbers import fresh_number
from tests.support.policy import Policy
from tests.support.waiting import eventually


def resume(sandbox, *options):
    return json.loads(sandbox.cli("admin", "feed", "resume-messaging", "--json", *options).stdout)


def test_after_a_restore_queues_are_served_and_the_operator_resumes_exactly(sandbox, account):
    kept = account.notify()
    caught_up(sandbox)
    shared = queue_status(sandbox).position
    replayed = account.notify()
    caught_up(sandbox)
    with sandbox.without("messaging"):
        # A past that policy does not have, which is how a restored policy looks to messaging.
        sandbox.sql(
            """WITH c AS (UPDATE messaging.feed_cursor SET event_id = 'x' || event_id)
            UPDATE messaging.applied_events SET ids = ARRAY(
                SELECT CASE WHEN first_position + n - 1 > $1 THEN 'x' || id ELSE id END
                FROM unnest(ids) WITH ORDINALITY u (id, n) ORDER BY n
            ) WHERE first_position + cardinality(ids) - 1 > $1""",
            shared,
        )
        newer = account.notify()
        arrived = account.command(DIALECT_IETF)
        account.create(arrived)
    try:
        assert "EN000191" in eventually(lambda: queue_status(sandbox).feed_problem)
        assert account.peek().queue.count == 2
        status = sandbox.cli("admin", "status", check=False)
        assert status.returncode == 1
        assert "resume-messaging" in status.stdout
        planned = resume(sandbox, "--dry-run")
        assert (planned["position"], planned["exact"]) == (shared, True)
        assert account.peek().queue.count == 2
        account.report(delivered=[arrived.request_id])
    finally:
        done = resume(sandbox)
    assert done == planned | {"dry_run": False}
    assert done["withdrawn"] >= 1
    caught_up(sandbox)
    assert [each.notice.change.number.e164 for each in account.drain()] == [kept, replayed, newer]
    assert not queue_status(sandbox).feed_problem
    again = resume(sandbox)
    assert (again["position"], again["withdrawn"]) == (again["previous_position"], 0)


def sql(replica, statement):
    async def run():
        connection = await asyncpg.connect(replica.environment["ENUMREG_DATABASE_URL"])
        try:
            return await connection.fetch(statement)
        finally:
            await connection.close()

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, run()).result()


def test_pruned_events_are_skipped_only_by_force_and_reports_outlive_the_lag(sandbox):
    def status():
        return messaging.call(GetQueueStatusRequest(), GetQueueStatusResponse)

    with ExitStack() as stack:
        source, client = stack.enter_context(scratch(sandbox, "policy"))
        operator = Policy(sandbox, client=client)
        operator.create_registrar(registrar={"id": "9001", "kinds": ["*"]}, password="secret")
        identity = sandbox.home.identity("internal")
        internal = stack.enter_context(DirectClient("policy", source.address(), identity))
        for svtrid in ("pruned", "oldest", "arrived", "silent"):
            command = {"dialect": DIALECT_IETF, "request_id": svtrid}
            Policy(sandbox, client=internal).create_number(command, number=fresh_number("uk"))
        eventually(lambda: not sql(source, "SELECT id FROM policy.outbox"))
        oldest = operator.get_feed_status().head.position - 2
        sql(source, f"DELETE FROM policy.events WHERE position < {oldest}")
        lagging = scratch(
            sandbox, "messaging", policy_address=source.address(), late_response_seconds=0.2
        )
        replica, messaging = stack.enter_context(lagging)
        sql(
            replica,
            "INSERT INTO messaging.delivery_reports"
            " SELECT unnest('{arrived,orphan}'::text[]), true, now() - interval '1 day'",
        )
        assert "EN000192" in eventually(lambda: status().feed_problem)
        with pytest.raises(Refused, match=f"events 1 to {oldest} are gone"):
            messaging.call(ResumeFeedRequest(), ResumeFeedResponse)
        time.sleep(1.5)
        assert status().position == 0
        assert len(sql(replica, "SELECT at FROM messaging.delivery_reports")) == 2
        resumed = messaging.call(ResumeFeedRequest(force=True), ResumeFeedResponse)
        assert (resumed.position, resumed.exact) == (oldest, False)
        (queue,) = eventually(lambda: status().queues)
        top = messaging.call(PeekRequest(registrar="9001"), PeekResponse).message
        assert (queue.count, top.notice.late_response.command.request_id) == (1, "silent")
        eventually(lambda: not sql(replica, "SELECT at FROM messaging.delivery_reports"))
