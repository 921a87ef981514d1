"""What the operator sees."""

from datetime import timedelta

from prometheus_client import Gauge

from enumreg import clock
from enumreg.messaging.v1.operator_pb2 import GetQueueStatusRequest, GetQueueStatusResponse
from enumreg.runtime import feed, names
from enumreg.runtime.storage.database import Database
from enumreg_messaging.store import feed_cursor, queues
from enumreg_messaging.store.queues import RETENTION

DEPTH = Gauge("enumreg_queue_depth", "Messages in a registrar's poll queue.", ["registrar"])


async def get_queue_status(
    database: Database, request: GetQueueStatusRequest
) -> GetQueueStatusResponse:
    async with database.session() as session:
        cursor, problem = await feed_cursor.read(session)
        return GetQueueStatusResponse(
            queues=[queue for queue in await queues.states(session) if queue.count],
            position=cursor.position,
            feed_problem=problem,
            overdue=await queues.count_older(session, clock.now() - RETENTION - timedelta(days=1)),
        )


async def measure(database: Database) -> None:
    """From the database, so that every replica's metrics say the same."""
    async with database.session() as session:
        for queue in await queues.states(session):
            DEPTH.labels(queue.registrar).set(queue.count)
        _, problem = await feed_cursor.read(session)
    feed.BROKEN.labels(names.MESSAGING).set(bool(problem))
