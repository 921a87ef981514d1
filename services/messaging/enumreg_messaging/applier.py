"""Turning policy's events into messages, and into responses whose delivery is awaited."""

from collections.abc import Sequence

from enumreg.conditions import FEED_DIVERGED, FEED_PRUNED, Refused
from enumreg.policy.v1.feed_pb2 import Event
from enumreg.registry.v1.notices_pb2 import LateResponse, Notice
from enumreg.runtime import feed, names
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.storage.database import Database
from enumreg_messaging.store import erasure, feed_cursor, queues
from enumreg_messaging.store.queues import Arrival


async def apply_feed(database: Database, policy: Backend) -> None:
    """Run as the only applier, until the feed or the database fails."""
    async with database.exclusive("feed") as session:
        cursor, problem = await feed_cursor.read(session)

        async def apply(events: Sequence[Event]) -> None:
            nonlocal cursor, problem
            if problem:
                await feed_cursor.set_problem(session, cursor, problem := "")
            if not events:
                return
            awaited = [_late_response(event) for event in events if _has_epp_response(event)]
            arrivals = [Arrival(n, e.position, e.traceparent) for e in events for n in e.notices]
            erasures = [event.erasure for event in events if event.HasField("erasure")]
            if arrivals or erasures:
                async with session.transaction():
                    await feed_cursor.advance(session, cursor, events, awaited)
                    await queues.enqueue(session, arrivals)
                    for each in erasures:
                        await erasure.forget(session, each)
            else:
                await feed_cursor.advance(session, cursor, events, awaited)
            cursor = feed.cursor_of(events[-1])

        try:
            await feed.follow(policy, names.MESSAGING, cursor, apply)
        except Refused as refused:
            if refused.has(FEED_DIVERGED) or refused.has(FEED_PRUNED):
                await feed_cursor.set_problem(session, cursor, str(refused))
            raise


def _has_epp_response(event: Event) -> bool:
    return bool(event.command.dialect) and event.HasField("outcome")


def _late_response(event: Event) -> Arrival:
    response = LateResponse(command=event.command, outcome=event.outcome)
    notice = Notice(registrar=event.command.registrar, late_response=response)
    return Arrival(notice, event.position, event.traceparent)
