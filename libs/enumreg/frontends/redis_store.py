"""Redis, as something that may be absent, down or frozen at any moment."""

import asyncio
import logging
import time
from contextlib import suppress
from typing import Any

from redis.asyncio import BlockingConnectionPool, Connection, Redis, SSLConnection
from redis.asyncio.connection import URL_QUERY_ARGUMENT_PARSERS, parse_url, to_bool
from redis.exceptions import RedisError

PATIENCE_SECONDS = 0.5
RETRY_SECONDS = 2

# The client's other options take Python objects, which a URL cannot give.
_OPTIONS = {
    *URL_QUERY_ARGUMENT_PARSERS,
    *("host", "port", "path", "username", "password", "client_name", "lib_name", "lib_version"),
    *("encoding", "encoding_errors", "decode_responses", "ssl_cert_reqs", "ssl_ciphers"),
    *("ssl_ca_certs", "ssl_ca_data", "ssl_ca_path", "ssl_certfile", "ssl_keyfile", "ssl_password"),
}

log = logging.getLogger(__name__)


def connection_pool(url: str) -> BlockingConnectionPool:
    """Raises ValueError for what would otherwise fail at the first command. Nothing is sent."""
    try:
        options: dict[str, Any] = {"max_connections": 16, **parse_url(url)}
    except ValueError as error:
        # Other errors quote the URL, which may hold the password.
        cause = str(error) if str(error).startswith("Invalid value for") else ""
        raise ValueError(
            cause or "it must be a redis://, rediss:// or unix:// URL, with its password escaped"
        ) from None
    kind = options.pop("connection_class", Connection)
    # Hosting providers write it so.
    if (wants_tls := options.pop("ssl", None)) is not None:
        if to_bool(wants_tls) and kind is Connection:
            kind = SSLConnection
        elif to_bool(wants_tls) != (kind is SSLConnection):
            raise ValueError("its option ssl contradicts its scheme")
    for name in options:
        if name not in _OPTIONS:
            raise ValueError(f"it cannot have the option {name}")
        if name.startswith("ssl_") and kind is not SSLConnection:
            raise ValueError(f"its option {name} needs rediss://")
    try:
        pool = BlockingConnectionPool(connection_class=kind, **options)
        trial = pool.make_connection()  # type: ignore[no-untyped-call]
        trial.encoder.encode("text")
        if isinstance(trial, SSLConnection):
            trial.ssl_context.get()
    except (RedisError, OSError, LookupError, TypeError, ValueError) as error:
        raise ValueError(f"its options cannot be used: {error}") from None
    return pool


class RedisStore:
    def __init__(self, url: str | None) -> None:
        self._redis = None
        if url:
            self._redis = Redis.from_pool(connection_pool(url))
        self._retry_at = 0.0

    async def run(self, script: str, key: str, *arguments: str | int) -> int | None:
        """A Lua script's result, or None if Redis cannot give it now."""
        result = await self._send("EVAL", script, 1, f"enumreg:{key}", *arguments)
        return None if result is None else int(result)

    async def put(self, key: str, value: bytes, seconds: int) -> bool:
        """Whether Redis took it. It may still lose it."""
        return bool(await self._send("SET", f"enumreg:{key}", value, "EX", seconds))

    async def get(self, key: str) -> bytes | None:
        # Not decoded, whatever the URL says.
        found: bytes | None = await self._send("GET", f"enumreg:{key}", NEVER_DECODE=True)
        return found

    async def _send(self, *command: str | int | bytes, **options: bool) -> Any:
        if self._redis is None:
            return None
        if self._retry_at:
            if time.monotonic() < self._retry_at:
                return None
            # One caller tries again; the others do not wait with it.
            self._retry_at = time.monotonic() + RETRY_SECONDS
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                result = await self._redis.execute_command(*command, **options)  # type: ignore[no-untyped-call]
        except (RedisError, OSError) as error:
            if not self._retry_at:
                cause = str(error) or "it does not answer"
                log.warning("limits hold for each replica while Redis is away: %s", cause)
            self._retry_at = time.monotonic() + RETRY_SECONDS
            return None
        if self._retry_at:
            log.info("Redis is back")
            self._retry_at = 0
        return result

    async def close(self) -> None:
        if self._redis:
            with suppress(RedisError, OSError):
                async with asyncio.timeout(PATIENCE_SECONDS):
                    await self._redis.aclose()
