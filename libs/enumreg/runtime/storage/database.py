"""PostgreSQL through asyncpg. A database that is out of reach shows as a refusal with 2400."""

import asyncio
import re
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

import asyncpg
from asyncpg import Record
from opentelemetry.trace import SpanKind

from enumreg.conditions import INVALID_VALUE, UNAVAILABLE, Refused
from enumreg.runtime.storage import job_locks
from enumreg.runtime.storage.connections import OUTAGES, Connection, Connections
from enumreg.runtime.telemetry import tracing

__all__ = ["OUTAGES", "Database", "Session"]

T = TypeVar("T")

_TABLE = re.compile(r"\b(?:FROM|INTO|UPDATE|COPY)\s+([a-z_]+)\b(?!\()")
_NO_STANDBY = "the database's synchronous standby does not confirm commits"


def _outage(error: Exception) -> Refused:
    return Refused(UNAVAILABLE(f"the database cannot be reached ({type(error).__name__})"))


class Session:
    """One connection. In a sampled trace each statement is a span, without its arguments."""

    __slots__ = ("connection",)

    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def claim(self, name: str) -> None:
        """Keep a shared commit's other members off this name, its prefixes and its extensions."""

    async def rows(self, sql: str, *arguments: object) -> list[Record]:
        return await self._run(self.connection.fetch, sql, arguments)

    async def row(self, sql: str, *arguments: object) -> Record | None:
        return await self._run(self.connection.fetchrow, sql, arguments)

    async def value(self, sql: str, *arguments: object) -> Any:
        return await self._run(self.connection.fetchval, sql, arguments)

    async def execute(self, sql: str, *arguments: object) -> None:
        await self._run(self.connection.execute, sql, arguments)

    async def merged(self, sql: str, *arrays: Any) -> list[Record]:
        """A statement that a shared commit runs once, on its members' arrays joined end to end.

        Each of its rows begins with the place, from 1, in the first array that the row answers.
        """
        return await self._run(self.connection.fetch, sql, arrays)

    async def many(self, sql: str, each: Iterable[Sequence[object]]) -> None:
        """One statement for each set of arguments, in one round trip."""
        await self._run(self.connection.executemany, sql, [each])

    async def copy(
        self, table: str, columns: Sequence[str], records: Iterable[Sequence[object]]
    ) -> None:
        def send(_: str) -> Awaitable[str]:
            return self.connection.copy_records_to_table(table, columns=columns, records=records)

        await self._run(send, f"COPY {table}", ())

    async def listen(self, channel: str, notified: Callable[..., None]) -> None:
        """On a dedicated session. Use that now and then, or its loss goes unnoticed."""
        await self._run(lambda _: self.connection.add_listener(channel, notified), "LISTEN", ())

    async def wait_for_standby(self) -> None:
        """Make sure that the standby has all that can be read here, before that is acknowledged.

        After a restart, a primary shows commits that were still waiting. Outside a transaction this
        is a commit of its own that comes after them; inside one, its COMMIT is.
        """
        await self.execute("SELECT pg_logical_emit_message(true, 'enumreg', '')")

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
            self.connection.terminate()
            raise
        await self.execute("COMMIT")

    async def _run(
        self, send: Callable[..., Awaitable[T]], sql: str, arguments: Sequence[object]
    ) -> T:
        connection = self.connection
        connection.waiting_since = time.monotonic()
        try:
            if tracing.is_sampled():
                result = await _traced(send, sql, arguments)
            else:
                result = await send(sql, *arguments)
        except asyncpg.CharacterNotInRepertoireError:
            raise Refused(INVALID_VALUE("text cannot hold a NUL character")) from None
        except asyncpg.LockNotAvailableError:
            raise Refused(UNAVAILABLE("another session holds a lock in the database")) from None
        except OUTAGES as error:
            if isinstance(error, asyncpg.ReadOnlySQLTransactionError):
                connection.terminate()
            raise _outage(error) from None
        except asyncio.CancelledError:
            # At once, before asyncpg can ask the server to cancel. A commit that waits for its
            # standby would then show to others, and be acknowledged to a repeat.
            connection.terminate()
            raise
        finally:
            if not connection.is_closed():
                connection.waiting_since = 0
        if connection.unconfirmed:
            connection.terminate()
            raise Refused(UNAVAILABLE(_NO_STANDBY))
        return result


async def _traced(send: Callable[..., Awaitable[T]], sql: str, arguments: Sequence[object]) -> T:
    table = _TABLE.search(sql)
    name = f"SQL {sql.split()[0]} {table[1] if table else ''}".strip()
    with tracing.span(name, SpanKind.CLIENT) as span:
        span.set("db.system.name", "postgresql")
        span.set("db.query.text", " ".join(sql.split()))
        return await send(sql, *arguments)


class Database:
    """A service's own schema.

    The pool is not asyncpg's, which replaces a closed connection without regard to its backend.
    """

    def __init__(self, url: str, schema: str, size: int, **tuning: str) -> None:
        self._schema = schema
        self._tuning = tuning
        self._connections = Connections(url, schema)
        self._size = size
        self._turns = asyncio.Semaphore(size)
        self._in_use = 0
        self._idle: list[Connection] = []

    async def open(self) -> None:
        self._connections.start_watching()

    def close(self) -> None:
        self._connections.close()

    @asynccontextmanager
    async def session(self) -> AsyncIterator[Session]:
        """A pooled connection. Leave no setting, lock or temporary table on it."""
        async with self._turns:
            self._in_use += 1
            connection = None
            try:
                connection = self._take_idle() or await self._add_to_pool()
                yield Session(connection)
            finally:
                self._in_use -= 1
                if connection and not connection.is_closed():
                    self._put_back(connection)

    @asynccontextmanager
    async def transaction(self, mode: str = "") -> AsyncIterator[Session]:
        # One more commit would only leave one more backend waiting, with its locks.
        if self._connections.standby_is_stalled and "READ ONLY" not in mode:
            raise Refused(UNAVAILABLE(_NO_STANDBY))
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
        patient = {"idle_in_transaction_session_timeout": "0", "idle_session_timeout": "0"}
        connection = await self._connect(self._tuning | patient)
        try:
            yield Session(connection)
        finally:
            connection.terminate()

    @asynccontextmanager
    async def exclusive(self, job: str) -> AsyncIterator[Session]:
        """Wait to be a job's only runner. The lock lasts as long as this session's connection."""
        async with self.dedicated() as session, job_locks.held(session, f"{self._schema}/{job}"):
            yield session

    def _take_idle(self) -> Connection | None:
        while self._idle:
            if not (connection := self._idle.pop()).is_closed():
                return connection
        return None

    def _put_back(self, connection: Connection) -> None:
        if connection.is_in_transaction():
            connection.terminate()
        else:
            self._idle.append(connection)

    async def _add_to_pool(self) -> Connection:
        """Abandoned backends have as much room again as the pool, so that reads can go on."""
        if self._in_use + self._connections.abandoned > 2 * self._size:
            raise Refused(UNAVAILABLE("the database has yet to finish earlier statements"))
        return await self._connect(self._tuning)

    async def _connect(self, tuning: Mapping[str, str]) -> Connection:
        try:
            return await self._connections.open(tuning)
        except OUTAGES as error:
            raise _outage(error) from None
