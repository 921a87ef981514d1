"""Counting events in windows of time."""

import asyncio
import ipaddress
import time
from dataclasses import dataclass

from enumreg.conditions import RATE_EXCEEDED, Refused
from enumreg.frontends.redis_store import RedisStore

MAX_KEYS = 50_000
# A replica counts this much ahead in Redis, so that a busy session need not ask for each command.
# It is also how far a limit can be off when several replicas share it.
ADVANCE = 0.05

_COUNT = """
local count = redis.call('INCRBY', KEYS[1], ARGV[1])
if count == tonumber(ARGV[1]) then redis.call('EXPIRE', KEYS[1], ARGV[2]) end
return count
"""


def origin_of(address: str) -> str:
    """What is counted for a client: its address, or the /64 that one IPv6 customer has."""
    if ":" not in address:
        return address
    return str(ipaddress.ip_network((address, 64), strict=False))


@dataclass(slots=True)
class _Window:
    ends_at: float
    # Events on this replica.
    count: int = 0
    # As many are likely as the window before had.
    expected: int = 0
    # Events on all replicas, when Redis was last asked.
    total: int = 0
    # Events that Redis has counted and allowed, and that have yet to come.
    spare: int = 0
    waiting: int = 0
    asking: asyncio.Task[int] | None = None


class Counters:
    def __init__(self, shared: RedisStore) -> None:
        self._shared = shared
        # Oldest first.
        self._windows: dict[str, _Window] = {}

    async def count_command(self, registrar: str, limit: int) -> None:
        """Against the registrar's rate, which is one for EPP and HTTP. A limit of 0 is none."""
        if limit and await self.exceeds(f"commands:{registrar}", limit, seconds=1):
            raise Refused(RATE_EXCEEDED(f"the limit is {limit} commands a second; send it again"))

    async def exceeds(self, key: str, limit: int, seconds: int) -> bool:
        """Count one more. A window opens with its first event."""
        window = self._window(key, seconds)
        window.count += 1
        if window.count > limit:
            return True
        while not window.spare:
            window.asking = window.asking or asyncio.create_task(
                self._ask(window, key, limit, seconds)
            )
            window.waiting += 1
            if not await asyncio.shield(window.asking):
                return True
        window.spare -= 1
        return False

    async def _ask(self, window: _Window, key: str, limit: int, seconds: int) -> int:
        """How many more are allowed."""
        likely = min(window.expected - window.count, (limit - window.total) * ADVANCE)
        wanted = window.waiting + int(max(window.count * ADVANCE, likely))
        try:
            total = window.total = await self._shared.run(_COUNT, key, wanted, seconds) or 0
        finally:
            window.asking, window.waiting = None, 0
        window.spare = max(0, wanted - max(0, total - limit))
        return window.spare

    def _window(self, key: str, seconds: int) -> _Window:
        now, window = time.monotonic(), self._windows.get(key)
        if window is None or window.ends_at <= now:
            self._windows.pop(key, None)
            if len(self._windows) >= MAX_KEYS:
                self._windows = dict(list(self._windows.items())[MAX_KEYS // 2 :])
            expected = window.count if window and now < window.ends_at + seconds else 0
            window = self._windows[key] = _Window(now + seconds, expected=expected)
        return window
