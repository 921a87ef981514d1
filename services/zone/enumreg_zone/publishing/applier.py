"""The job that one replica runs: rebuild when asked, and otherwise follow the feed."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import aclosing, asynccontextmanager
from dataclasses import dataclass

from enumreg.numbers.plan import Plan
from enumreg.policy.v1.feed_pb2 import Cursor, SnapshotRequest, SnapshotResponse
from enumreg.runtime import jobs
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.storage.database import Database
from enumreg_zone.publishing import profiles, succession
from enumreg_zone.publishing.feed_reader import FeedReader
from enumreg_zone.publishing.guard import Guard
from enumreg_zone.publishing.publisher import Publisher
from enumreg_zone.publishing.rebuild import rebuild
from enumreg_zone.secondaries import Secondaries
from enumreg_zone.store import feed, zones

# How soon an idle applier sees what other replicas did: a profile, a rebuild, an approval.
IDLE_SECONDS = 0.5


@dataclass(frozen=True)
class Applier:
    database: Database
    policy: Backend
    plan: Plan
    secondaries: Secondaries
    guard: Guard
    journal_records: int
    fan_out_step: int

    async def run(self) -> None:
        async with self.database.exclusive("apply") as session:
            await feed.prefer_indexes(session)
            if not await zones.read_all(session):
                await profiles.register(session, self.plan.zones)
            await succession.take_over(session, self.policy, self.plan)
            announce = self.secondaries.announce
            publisher = Publisher(session, self.guard, self.journal_records, announce)
            while True:
                if (await feed.progress(session)).rebuilding:
                    snapshot = self.policy.stream(SnapshotRequest(), SnapshotResponse)
                    async with aclosing(snapshot):
                        await rebuild(publisher, snapshot)
                else:
                    await self._follow(publisher)

    async def _follow(self, publisher: Publisher) -> None:
        """Until a rebuild is asked for."""
        session = publisher.session
        progress = await feed.progress(session)
        cursor = Cursor(position=progress.position, event_id=progress.event_id)
        reader = FeedReader(self.policy, cursor, progress.problem)
        async with _running(reader.read_ahead()) as reading:
            while not progress.rebuilding and not reading.done():
                if not progress.backlog:
                    await reader.wait(IDLE_SECONDS)
                await publisher.wait_for_next_version()
                changes = reader.take()
                if changes or progress.backlog:
                    await publisher.apply(changes, progress.backlog, self.fan_out_step)
                else:
                    if changes.cursor:
                        await feed.move_to(session, changes.cursor)
                    for zone in await zones.read_all(session):
                        self.secondaries.announce(zone)
                if reader.problem != progress.problem:
                    await feed.set_problem(session, reader.problem)
                progress = await feed.progress(session)
                reader.stored = progress.position
                if reader.heard:
                    reader.heard = False
                    await jobs.succeeded()


@asynccontextmanager
async def _running(job: Coroutine[None, None, None]) -> AsyncIterator[asyncio.Task[None]]:
    """Run a job for the length of a block. If it has failed by then, so does the block."""
    task = asyncio.create_task(job)
    try:
        yield task
        if task.done():
            task.result()
    finally:
        task.cancel()
