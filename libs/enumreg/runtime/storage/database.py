"""PostgreSQL through asyncpg. A database that is out of reach shows as a refusal with 2400."""

import asyncio
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeVar

import asyncpg
from asyncpg import Record
from opentelemetry.trace import SpanKind

from enumreg.conditions import INVALID_VALUE, UNAVAILABLE, Refused
from enumreg.runtime.settings import DatabaseSettings
from enumreg.runtime.telemetry import tracing

if TYPE_CHECKING:
    from asyncpg.pool import PoolConnectionProxy

    Connection = asyncpg.Connection[Record] | PoolConnectionProxy[Record]

T = TypeVar("T")

CONNECT_SECONDS = 3
OUTAGES = (
    OSError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.IdleInTransactionSessionTimeoutError,
    asyncpg.InsufficientResourcesError,
    asyncpg.ReadOnlySQLTransactionError,
)
_TABLE = re.compile(r"\b(?:FROM|INTO|UPDATE)\s+([a-z_]+)\b(?!\()")


def _outage(error: Exception) -> Refused:
    return Refused(UNAVAILABLE(f"the database cannot be reached ({type(error).__name__})"))


class Session:
    """One connection. In a sampled trace each statement is a span, without its arguments."""

    __slots__ = ("connection",)

    def __init__(self, connection: "Connection") -> None:
        self.connection = connection

    async def rows(self, sql: str, *arguments: object) -> list[Record]:
        return await self._run(self.connection.fetch, sql, arguments)

    async def row(self, sql: str, *arguments: object) -> Record | None:
        return await self._run(self.connection.fetchrow, sql, arguments)

    async def value(self, sql: str, *arguments: object) -> Any:
        return await self._run(self.connection.fetchval, sql, arguments)

    async def execute(self, sql: str, *arguments: object) -> None:
        await self._run(self.connection.execute, sql, arguments)

    @asynccontextmanager
    async def transaction(self, mode: str = "") -> AsyncIterator["Session"]:
        """Commit if the block ends normally; otherwise roll back."""
        await self.execute(f"BEGIN {mode}")
        try:
            yield self
        except Exception:
            with suppress(Refused):
                await self.execute("ROLLBACK")
            raise
        except BaseException:
            self.abandon()
            raise
        await self.execute("COMMIT")

    def abandon(self) -> None:
        """Drop the connection without waiting for a server that may be frozen."""
        with suppress(asyncpg.InterfaceError):
            self.connection.terminate()

    async def _run(
        self, send: Callable[..., Awaitable[T]], sql: str, arguments: Sequence[object]
    ) -> T:
        try:
            if not tracing.is_sampled():
                return await send(sql, *arguments)
            table = _TABLE.search(sql)
            name = f"SQL {sql.split()[0]} {table[1] if table else ''}".strip()
            with tracing.span(name, SpanKind.CLIENT) as span:
                span.set("db.system.name", "postgresql")
                span.set("db.query.text", " ".join(sql.split()))
                return await send(sql, *arguments)
        except asyncpg.CharacterNotInRepertoireError:
            raise Refused(INVALID_VALUE("text cannot hold a NUL character")) from None
        except OUTAGES as error:
            raise _outage(error) from None
        except asyncio.CancelledError:
            self.abandon()
            raise


class Database:
    """A service's own schema."""

    def __init__(self, settings: DatabaseSettings, schema: str, **tuning: str) -> None:
        self._schema = schema
        self._url = settings.database_url.get_secret_value()
        self._options: dict[str, Any] = {
            "timeout": CONNECT_SECONDS,
            "server_settings": {
                "search_path": schema,
                "application_name": f"enumreg-{schema}",
                "timezone": "UTC",
                "jit": "off",
                # A replica that vanishes must not keep its locks for hours.
                "tcp_keepalives_idle": "10",
                "tcp_keepalives_interval": "5",
                "tcp_keepalives_count": "3",
                **tuning,
            },
        }
        self._pool = asyncpg.create_pool(
            self._url,
            min_size=0,
            max_size=settings.database_connections,
            max_queries=2**62,
            reset=_leave_as_it_is,
            **self._options,
        )

    async def open(self) -> None:
        await self._pool

    def close(self) -> None:
        self._pool.terminate()

    @asynccontextmanager
    async def session(self) -> AsyncIterator[Session]:
        """A pooled connection. Leave no setting, lock or temporary table on it."""
        try:
            connection = await self._pool.acquire()
        except OUTAGES as error:
            raise _outage(error) from None
        try:
            yield Session(connection)
        finally:
            with suppress(*OUTAGES):
                await self._pool.release(connection)

    @asynccontextmanager
    async def transaction(self, mode: str = "") -> AsyncIterator[Session]:
        async with self.session() as session, session.transaction(mode):
            yield session

    async def rows(self, sql: str, *arguments: object) -> list[Record]:
        """Run one statement as a transaction of its own."""
        async with self.session() as session:
            return await session.rows(sql, *arguments)

    async def value(self, sql: str, *arguments: object) -> Any:
        rows = await self.rows(sql, *arguments)
        return rows[0][0] if rows else None

    @asynccontextmanager
    async def dedicated(self) -> AsyncIterator[Session]:
        """A connection outside the pool, for LISTEN, locks and long reads."""
        patient = self._options["server_settings"] | {"idle_in_transaction_session_timeout": "0"}
        options = self._options | {"server_settings": patient}
        try:
            connection = await asyncpg.connect(self._url, **options)
        except OUTAGES as error:
            raise _outage(error) from None
        try:
            yield Session(connection)
        finally:
            connection.terminate()

    @asynccontextmanager
    async def exclusive(self, job: str) -> AsyncIterator[Session]:
        """Wait to be a job's only runner. The lock lasts as long as this session's connection."""
        # Waiting inside a statement would hold a snapshot, and so keep vacuum from its work.
        lock = "SELECT pg_try_advisory_lock(hashtextextended($1, 0))"
        async with self.dedicated() as session:
            while not await session.value(lock, f"{self._schema}/{job}"):
                await asyncio.sleep(0.25)
            yield session


async def _leave_as_it_is(_: object) -> None:
    """Saves the pool's reset statement, a round trip on every release."""
