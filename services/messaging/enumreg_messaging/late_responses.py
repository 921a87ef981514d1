"""MT000001 (registrar manual, 6.4.3.1): the response to a transform did not arrive."""

import asyncio
import time
from collections.abc import Sequence
from datetime import timedelta

from enumreg import clock
from enumreg.messaging.v1.queue_pb2 import ReportDeliveriesRequest, ReportDeliveriesResponse
from enumreg.registry.v1.notices_pb2 import LateRefusal, Notice
from enumreg.runtime import jobs
from enumreg.runtime.storage.database import Database, Session
from enumreg_messaging.store import deliveries, queues

SWEEP_SECONDS = 0.5
# A sweep that took this long was held up, and so may the frontends' reports have been.
STALL_SECONDS = 3
BATCH = 2000


async def report_deliveries(
    database: Database, request: ReportDeliveriesRequest
) -> ReportDeliveriesResponse:
    async with database.session() as session:
        await deliveries.add_reports(session, request.delivered, request.lost)
        if request.lost:
            async with session.transaction():
                await queues.enqueue(session, await deliveries.take_lost(session, request.lost))
        if request.lost_refusals:
            async with session.transaction():
                await _queue_refusals(session, request.lost_refusals)
    return ReportDeliveriesResponse()


async def _queue_refusals(tx: Session, refusals: Sequence[LateRefusal]) -> None:
    """A report may be repeated, even while the first is still running."""
    notices = {
        each.command.request_id: Notice(registrar=each.command.registrar, late_refusal=each)
        for each in refusals
    }
    await queues.open_and_lock(tx, {each.registrar for each in notices.values()})
    new = await deliveries.add_first_reports(tx, list(notices))
    await queues.enqueue(tx, [queues.Arrival(n, 0, "") for id, n in notices.items() if id in new])


async def sweep(database: Database, grace: float) -> None:
    """Run as the only sweeper, until the database fails.

    Silence means something only while frontends can report, so after a start or a stall they get
    a whole grace period first.
    """
    async with database.exclusive("late responses") as session:
        await deliveries.prefer_indexes(session)
        listening_since = swept_at = time.monotonic()
        while True:
            silent_since = clock.now() - timedelta(seconds=grace)
            if (now := time.monotonic()) - swept_at > STALL_SECONDS:
                listening_since = now
            swept_at = now
            cutoff = silent_since if now - listening_since >= grace else None
            if await deliveries.settle_delivered(session, cutoff):
                async with session.transaction():
                    late = await deliveries.take_late(session, cutoff, BATCH)
                    await queues.enqueue(session, late)
            await jobs.succeeded()
            await asyncio.sleep(SWEEP_SECONDS)
