"""Redis, as something that may be absent, down or frozen at any moment."""

import asyncio
import logging
import time

from redis.asyncio import BlockingConnectionPool, Redis
from redis.exceptions import RedisError

PATIENCE_SECONDS = 0.5
RETRY_SECONDS = 2

log = logging.getLogger(__name__)


class RedisStore:
    def __init__(self, url: str | None) -> None:
        self._redis = None
        if url:
            self._redis = Redis.from_pool(BlockingConnectionPool.from_url(url, max_connections=16))
        self._retry_at = 0.0

    async def run(self, script: str, key: str, *arguments: str | int) -> int | None:
        """A Lua script's result, or None if Redis cannot give it now."""
        if self._redis is None:
            return None
        if self._retry_at:
            if time.monotonic() < self._retry_at:
                return None
            # One caller tries again; the others do not wait with it.
            self._retry_at = time.monotonic() + RETRY_SECONDS
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                result = await self._redis.eval(script, 1, f"enumreg:{key}", *arguments)
        except (RedisError, OSError) as error:
            if not self._retry_at:
                cause = str(error) or "it does not answer"
                log.warning("limits hold for each replica while Redis is away: %s", cause)
            self._retry_at = time.monotonic() + RETRY_SECONDS
            return None
        if self._retry_at:
            log.info("Redis is back")
            self._retry_at = 0
        return int(result)

    async def close(self) -> None:
        if self._redis:
            await self._redis.aclose()
