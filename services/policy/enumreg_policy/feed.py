"""The event feed: giving events their positions, streaming them, and pruning them."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import timedelta

from enumreg import clock, conditions
from enumreg.conditions import Refused, require
from enumreg.numbers.plan import Plan
from enumreg.policy.v1 import feed_pb2 as api
from enumreg.runtime import jobs, names
from enumreg.runtime.feed import cursor_of
from enumreg.runtime.rpc.routes import callers
from enumreg.runtime.storage.database import Database
from enumreg_policy.rules import routes
from enumreg_policy.rules.publication import Contents
from enumreg_policy.rules.text import plain_text
from enumreg_policy.store import events
from enumreg_policy.store.numbers import Numbers
from enumreg_policy.store.routes import Routes

# After a quiet spell an event goes out at once. Under load, those of this long go together.
PACE_SECONDS = 0.1
# Also picks up what a replica committed just before it died.
IDLE_SECONDS = 1
HEARTBEAT_SECONDS = 2
SNAPSHOT_PAGE = 200
SNAPSHOT_ROUTES = 100


class Feed:
    def __init__(
        self, database: Database, plan: Plan, committed: asyncio.Event, retention: timedelta
    ) -> None:
        self._database = database
        self._plan = plan
        self._committed = committed
        self._retention = retention
        self._followers: set[asyncio.Event] = set()

    async def sequence(self) -> None:
        committed = self._committed
        while True:
            committed.clear()
            async with self._database.session() as session:
                moved = await events.sequence(session, clock.now())
            await jobs.succeeded()
            if moved < events.MAX_EVENTS:
                await asyncio.sleep(PACE_SECONDS if moved else 0)
                with suppress(TimeoutError):
                    await asyncio.wait_for(committed.wait(), IDLE_SECONDS)

    async def listen(self) -> None:
        """Wake this replica's followers when any replica has sequenced events."""
        async with self._database.dedicated() as session:
            await events.listen(session, self._wake_followers)
            while True:
                await asyncio.sleep(IDLE_SECONDS)
                await events.head(session)
                await jobs.succeeded()

    async def prune(self) -> None:
        async with self._database.session() as session:
            await events.prune(session, clock.now() - self._retention)

    async def follow(self, request: api.FollowRequest) -> AsyncIterator[api.FollowResponse]:
        cursor, woken = request.after, asyncio.Event()
        self._followers.add(woken)
        try:
            while True:
                woken.clear()
                async with self._database.session() as session:
                    found, head = await events.read(session, cursor)
                yield api.FollowResponse(events=found, head=head)
                cursor = cursor_of(found[-1]) if found else cursor
                if cursor.position >= head:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(woken.wait(), HEARTBEAT_SECONDS)
        finally:
            self._followers.discard(woken)

    async def acknowledge(self, request: api.AcknowledgeRequest) -> api.AcknowledgeResponse:
        require(plain_text("the consumer's name", request.consumer, 64))
        if not request.consumer:
            raise Refused(conditions.VALUE_MISSING("a consumer needs a name"))
        # A false word would hide that service's lag, and let its events be pruned.
        name = request.consumer
        if name in names.PACKAGES and callers().isdisjoint({name, names.OPERATOR}):
            raise Refused(conditions.CALLER_DENIED(f"the name {name} is that service's own"))
        async with self._database.session() as session:
            await events.acknowledge(session, request.consumer, request.position)
        return api.AcknowledgeResponse()

    async def snapshot(self, request: api.SnapshotRequest) -> AsyncIterator[api.SnapshotResponse]:
        prefixes = {zone.apex: zone.prefix for zone in self._plan.zones} | {"": "+"}
        if request.zone not in prefixes:
            raise Refused(conditions.NOT_FOUND(f"policy has no profile for {request.zone}"))
        prefix = prefixes[request.zone]
        async with self._database.dedicated() as session:
            await events.begin_snapshot(session)
            cursor, after = await events.head(session), ""
            yield api.SnapshotResponse(cursor=cursor)
            while servers := await events.name_servers(session, after, SNAPSHOT_PAGE):
                yield api.SnapshotResponse(cursor=cursor, name_servers=servers)
                after = servers[-1].roid
            after = ""
            while page := await Routes(session).page(after, "~", SNAPSHOT_ROUTES):
                yield api.SnapshotResponse(cursor=cursor, routes=map(routes.published, page))
                after = page[-1].meta.roid
            after, contents = prefix, Contents(self._plan)
            while numbers := await Numbers(session).page(after, f"{prefix}:", SNAPSHOT_PAGE):
                publications = [p for p in contents.of(numbers) if request.zone in ("", p.zone)]
                yield api.SnapshotResponse(cursor=cursor, publications=publications)
                after = numbers[-1].e164

    async def forget(self, request: api.ForgetConsumerRequest) -> api.ForgetConsumerResponse:
        async with self._database.session() as session:
            if not await events.forget(session, request.consumer):
                raise Refused(conditions.NOT_FOUND(f"there is no consumer {request.consumer!r}"))
        return api.ForgetConsumerResponse()

    def _wake_followers(self, *_: object) -> None:
        for follower in self._followers:
            follower.set()
