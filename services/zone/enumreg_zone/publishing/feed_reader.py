"""Reading the feed ahead of the publisher, so that changes that come together share a version."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress

from enumreg.conditions import FEED_DIVERGED, FEED_PRUNED, Refused
from enumreg.policy.v1.feed_pb2 import Cursor, Event
from enumreg.runtime import feed, names
from enumreg.runtime.rpc.backend import Backend
from enumreg_zone.publishing.changes import Changes

MAX_WAITING = 4000
RETRY_SECONDS = 0.25

log = logging.getLogger(__name__)


class FeedReader:
    def __init__(self, policy: Backend, cursor: Cursor, problem: str) -> None:
        # Why the feed refuses our cursor.
        self.problem = problem
        # The position that the database has; the feed must keep everything after it.
        self.stored = cursor.position
        # Whether the feed has answered since the applier last reset this.
        self.heard = False
        self._policy = policy
        self._received = cursor
        self._changes = Changes()
        self._filled, self._emptied = asyncio.Event(), asyncio.Event()

    async def read_ahead(self) -> None:
        """Follow the feed until cancelled."""
        complaint = ""
        while True:
            try:
                await feed.follow(self._policy, names.ZONE, self._received, self._receive)
            except Refused as refused:
                if refused.has(FEED_DIVERGED) or refused.has(FEED_PRUNED):
                    self.problem = str(refused)
                if complaint != str(refused):
                    log.warning("following the feed: %s", complaint := str(refused))
            await asyncio.sleep(RETRY_SECONDS)

    async def wait(self, seconds: float) -> None:
        """Until there is something for the DNS. Other events only move the cursor, and can wait."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._filled.wait()

    def take(self) -> Changes:
        changes, self._changes = self._changes, Changes()
        self._filled.clear()
        self._emptied.set()
        return changes

    async def _receive(self, events: Sequence[Event]) -> int:
        self.problem, self.heard = "", True
        for event in events:
            while len(self._changes) >= MAX_WAITING:
                self._emptied.clear()
                await self._emptied.wait()
            self._changes.add_event(event)
            if self._changes:
                self._filled.set()
        if events:
            self._received = feed.cursor_of(events[-1])
        return self.stored
