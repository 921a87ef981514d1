"""Forgetting the bookkeeping that can no longer matter."""

from datetime import timedelta

from enumreg import clock
from enumreg.policy.v1.feed_pb2 import GetFeedStatusRequest, GetFeedStatusResponse
from enumreg.runtime import jobs
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.storage.database import Database
from enumreg_messaging.store import deliveries, feed_cursor, queues

REMEMBERED_EVENTS = 1_000_000
# Far longer than a call can be under way, or be repeated.
MARGIN = timedelta(hours=1)


async def prune(database: Database, policy: Backend, pause: float) -> None:
    """A report's age alone says nothing, since its event may wait in a feed that is a day behind.

    So note where policy's log ends, and forget older reports only once that much is applied.
    """
    before = clock.now() - MARGIN
    head = (await policy.call(GetFeedStatusRequest(), GetFeedStatusResponse)).head
    await jobs.rest(pause)
    # The lock keeps its name, since two releases can run side by side.
    async with database.exclusive("tidying") as session:
        cursor, _ = await feed_cursor.read(session)
        if await feed_cursor.remembered(session, head.position) == head:
            await deliveries.forget_reports(session, before)
        await queues.forget_dequeues(session, before)
        await feed_cursor.forget_before(session, cursor.position - REMEMBERED_EVENTS)
