"""Reading the queues: poll (RFC 5730, 2.9.2.3), and the counts that `msgQ` shows."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress

from enumreg.conditions import NO_SUCH_MESSAGE, Refused
from enumreg.messaging.v1.queue_pb2 import (
    DequeueRequest,
    DequeueResponse,
    ListMessagesRequest,
    ListMessagesResponse,
    PeekRequest,
    PeekResponse,
    WatchQueuesRequest,
    WatchQueuesResponse,
)
from enumreg.runtime import jobs
from enumreg.runtime.storage.database import Database
from enumreg_messaging.store import pages, queues

# A watcher hears this often even if nothing changes, so that it can tell quiet from gone.
HEARTBEAT_SECONDS = 2


async def peek(database: Database, request: PeekRequest) -> PeekResponse:
    async with database.session() as session:
        return await queues.peek(session, request.registrar)


async def list_messages(database: Database, request: ListMessagesRequest) -> ListMessagesResponse:
    async with database.session() as session:
        page, more = await pages.read(session, request.registrar, request.after_id, request.size)
        states = await queues.states(session, [request.registrar])
    return ListMessagesResponse(queue=next(iter(states), None), messages=page, more=more)


async def dequeue(database: Database, request: DequeueRequest) -> DequeueResponse:
    registrar, message_id, request_id = request.registrar, request.id, request.request_id
    async with database.transaction() as tx:
        if queue := await queues.remove(tx, registrar, message_id):
            if request_id:
                await queues.note_dequeue(tx, registrar, message_id, request_id)
            return DequeueResponse(queue=queue)
        if await queues.was_dequeued(tx, registrar, message_id, request_id):
            await tx.wait_for_standby()
            return DequeueResponse(queue=(await queues.states(tx, [registrar]))[0])
    raise Refused(NO_SUCH_MESSAGE(f"the queue of {registrar} has no message {message_id}"))


async def count_parts(database: Database) -> None:
    """Catch up with what release 0.1 has queued, before an upgrade or beside this one."""
    async with database.session() as session:
        while registrar := await queues.with_uncounted_parts(session):
            await queues.count_parts(session, registrar)
            await jobs.succeeded()


async def watch_queues(
    database: Database, request: WatchQueuesRequest
) -> AsyncIterator[WatchQueuesResponse]:
    changed: set[str] = set()
    woken = asyncio.Event()

    def notified(*notification: object) -> None:
        changed.add(str(notification[-1]))
        woken.set()

    async with database.dedicated() as session:
        await session.listen(queues.CHANNEL, notified)
        yield WatchQueuesResponse(queues=[q for q in await queues.states(session) if q.count])
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(woken.wait(), HEARTBEAT_SECONDS)
            woken.clear()
            registrars = list(changed)
            changed.clear()
            yield WatchQueuesResponse(queues=await queues.states(session, registrars))
