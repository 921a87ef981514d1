"""Where a batch's progress and results lie: in this replica, and in Redis for the others.

Either may lose them. What a batch changed is in policy, under a request id for each row.
"""

import time
from collections import OrderedDict
from typing import NamedTuple

from enumreg.frontends.redis_store import RedisStore

DAY = 86400
MAX_OWN_BYTES = 64 * 2**20
# What may go to Redis in a day. A full Redis would drop the counters of the rate limits first.
SHARED_BYTES, SHARED_BYTES_A_REGISTRAR = 48 * 2**20, 16 * 2**20
OVERHEAD_BYTES = 500

# Takes so many bytes from an allowance, if it has them.
_TAKE = """
if tonumber(redis.call('GET', KEYS[1]) or 0) + ARGV[1] > tonumber(ARGV[2]) then return 0 end
if redis.call('INCRBY', KEYS[1], ARGV[1]) == tonumber(ARGV[1]) then
  redis.call('EXPIRE', KEYS[1], ARGV[3])
end
return 1
"""


class _Item(NamedTuple):
    value: bytes
    ends_at: float


class Shelf:
    def __init__(self, shared: RedisStore) -> None:
        self._shared = shared
        # Oldest first.
        self._own = OrderedDict[str, _Item]()
        self._size = 0

    async def put(
        self, registrar: str, name: str, value: bytes, seconds: int = DAY, *, replaces: bool = False
    ) -> None:
        key, size = f"batch:{registrar}:{name}", len(value) + OVERHEAD_BYTES
        self._drop(key)
        self._own[key] = _Item(value, time.monotonic() + seconds)
        self._size += size
        while self._size > MAX_OWN_BYTES:
            self._drop(next(iter(self._own)))
        if replaces or await self._has_room(registrar, size):
            await self._shared.put(key, value, seconds)

    def own(self, registrar: str, name: str) -> bytes | None:
        item = self._own.get(f"batch:{registrar}:{name}")
        return item.value if item and item.ends_at > time.monotonic() else None

    async def shared(self, registrar: str, name: str) -> bytes | None:
        return await self._shared.get(f"batch:{registrar}:{name}")

    async def get(self, registrar: str, name: str) -> bytes | None:
        return self.own(registrar, name) or await self.shared(registrar, name)

    async def forget_old(self) -> None:
        for key in [key for key, item in self._own.items() if item.ends_at <= time.monotonic()]:
            self._drop(key)

    async def _has_room(self, registrar: str, size: int) -> bool:
        for whose, most in ((f":{registrar}", SHARED_BYTES_A_REGISTRAR), ("", SHARED_BYTES)):
            if not await self._shared.run(_TAKE, f"batch-bytes{whose}", size, most, DAY):
                return False
        return True

    def _drop(self, key: str) -> None:
        if item := self._own.pop(key, None):
            self._size -= len(item.value) + OVERHEAD_BYTES
