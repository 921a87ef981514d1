"""Sessions a registrar.

Each replica publishes its own count under a lease. So a replica that dies frees its sessions, and a
Redis that lost its data has the truth again at the next renewal.
"""

import asyncio
import secrets
import time
from collections import Counter
from contextlib import suppress

from prometheus_client import Gauge

from enumreg.conditions import TOO_MANY_SESSIONS, Refused
from enumreg.frontends.redis_store import RedisStore
from enumreg.runtime import jobs

LEASE_SECONDS = 8
RENEWAL_SECONDS = 2

SESSIONS = Gauge("enumreg_epp_sessions", "Sessions that are logged in.")

# Sets a replica's count and returns 1, unless that would pass the limit. A limit of 0 is none.
_PUBLISH = """
local replica, count, limit = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
local lease, now, total = tonumber(ARGV[4]), tonumber(redis.call('TIME')[1]), count
local entries = redis.call('HGETALL', KEYS[1])
for i = 1, #entries, 2 do
  local seats, ends_at = string.match(entries[i + 1], '(%d+) (%d+)')
  if tonumber(ends_at) < now then
    redis.call('HDEL', KEYS[1], entries[i])
  elseif entries[i] ~= replica then
    total = total + tonumber(seats)
  end
end
if limit > 0 and total > limit then return 0 end
redis.call('HSET', KEYS[1], replica, count .. ' ' .. (now + lease))
redis.call('EXPIRE', KEYS[1], lease + 1)
return 1
"""


class SessionLimit:
    def __init__(self, shared: RedisStore, limit: int) -> None:
        self._shared = shared
        self._limit = limit
        self._replica = secrets.token_hex(8)
        self._taken = Counter[str]()
        self._unpublished: set[str] = set()
        self._freed = asyncio.Event()
        # Counts must reach Redis in the order in which they were made.
        self._turn = asyncio.Lock()
        SESSIONS.set_function(self._taken.total)

    async def take(self, registrar: str) -> None:
        async with self._turn:
            wanted = self._taken[registrar] + 1
            if wanted > self._limit or await self._send(registrar, wanted, self._limit) == 0:
                raise Refused(
                    TOO_MANY_SESSIONS(f"{registrar} already has its {self._limit} sessions")
                )
            self._taken[registrar] += 1

    def free(self, registrar: str) -> None:
        self._taken[registrar] -= 1
        self._unpublished.add(registrar)
        self._freed.set()

    async def publish(self) -> None:
        """When this returns, the other replicas know of every session that has ended."""
        async with self._turn:
            while self._unpublished:
                registrar = self._unpublished.pop()
                await self._send(registrar, self._taken[registrar], 0)

    async def keep_published(self) -> None:
        while True:
            self._unpublished.update(+self._taken)
            renew_at = time.monotonic() + RENEWAL_SECONDS
            while (left := renew_at - time.monotonic()) > 0:
                self._freed.clear()
                await self.publish()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._freed.wait(), left)
            await jobs.succeeded()

    async def _send(self, registrar: str, count: int, limit: int) -> int | None:
        key = f"sessions:{registrar}"
        return await self._shared.run(_PUBLISH, key, self._replica, count, limit, LEASE_SECONDS)
