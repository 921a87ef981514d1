"""Transactions that are waiting anyway share their round trips and their commit.

The members of a group run in step on one connection: once each has asked for its next statement,
equal statements go out together. If any member fails, or would have to wait for a lock, the whole
group is rolled back and each member runs again by itself.

Members do not lock each other out. So this is only for work that inserts, and leaves its conflicts
to constraints. Its `value` statements must give one row at most.
"""

import asyncio
import contextvars
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeVar, cast

import asyncpg

from enumreg.conditions import Refused
from enumreg.runtime import failures
from enumreg.runtime.storage.database import Database, Session
from enumreg.runtime.telemetry import tracing

T = TypeVar("T")
Wanted = Literal["rows", "value", "nothing"]

# Few enough that callers work on one group's answers while the next group runs.
MAX_MEMBERS = 16
TIMEOUT_SECONDS = 2
_BEGIN = "; SET LOCAL lock_timeout = '50ms'"


class Disbanded(Exception):
    """Run it again by yourself: the group was rolled back, or its commit went unanswered."""


# Each member meets such a cause again by itself, if it is its own.
_EXPECTED = (
    Disbanded,
    Refused,
    TimeoutError,
    asyncpg.IntegrityConstraintViolationError,
    asyncpg.TransactionRollbackError,
)


class _Request(NamedTuple):
    arguments: Sequence[object]
    answer: asyncio.Future[Any]


class _Group:
    """To its members' sessions it is a connection."""

    unconfirmed = False

    def __init__(self) -> None:
        self.size = 0
        self._asked: defaultdict[tuple[Wanted, str], list[_Request]] = defaultdict(list)
        self._unanswered: list[asyncio.Future[Any]] = []
        self._committing: list[asyncio.Future[Any]] = []
        self._all_waiting = asyncio.Event()
        self._waiting = 0
        self._broken = False

    def fetch(self, sql: str, *arguments: object) -> Awaitable[Any]:
        return self._ask("rows", sql, arguments)

    def fetchval(self, sql: str, *arguments: object) -> Awaitable[Any]:
        return self._ask("value", sql, arguments)

    def execute(self, sql: str, *arguments: object) -> Awaitable[Any]:
        return self._ask("nothing", sql, arguments)

    def commit(self) -> Awaitable[Any]:
        self._committing.append(answer := self._wait())
        return answer

    def is_closed(self) -> bool:
        return self._broken

    def terminate(self) -> None:
        self._broken = True
        self._all_waiting.set()

    async def run(self, database: Database) -> None:
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS), database.transaction(_BEGIN) as session:
                while await self._next_step():
                    asked, self._asked = self._asked, defaultdict(list)
                    for (wanted, sql), requests in asked.items():
                        await self._answer(session, wanted, sql, requests)
            for answer in self._committing:
                _resolve(answer, None)
        except Exception as error:
            if not isinstance(error, _EXPECTED):
                failures.count_and_log("group commit", error)
        finally:
            self._broken = True
            for answer in self._unanswered:
                if not answer.done():
                    answer.set_exception(Disbanded())

    async def _next_step(self) -> bool:
        """False once every member is ready to commit."""
        while self._waiting < self.size and not self._broken:
            self._all_waiting.clear()
            await self._all_waiting.wait()
        if self._broken:
            raise Disbanded
        return bool(self._asked)

    async def _answer(
        self, session: Session, wanted: Wanted, sql: str, requests: list[_Request]
    ) -> None:
        each = [request.arguments for request in requests]
        results: Sequence[object]
        if wanted == "rows":
            results = [await session.rows(sql, *arguments) for arguments in each]
        elif len(each) == 1:
            results = [await session.value(sql, *each[0])]
        else:
            rows = await session.many(sql, each)
            results = [row[0] for row in rows] if wanted == "value" else [None] * len(each)
        # If a row is missing, nothing tells whose it is.
        if len(results) != len(requests):
            raise Disbanded
        self._waiting -= len(requests)
        for request, result in zip(requests, results, strict=True):
            _resolve(request.answer, result)

    def _ask(self, wanted: Wanted, sql: str, arguments: Sequence[object]) -> Awaitable[Any]:
        self._asked[wanted, sql].append(_Request(arguments, answer := self._wait()))
        return answer

    def _wait(self) -> asyncio.Future[Any]:
        if self._broken:
            raise Disbanded
        self._unanswered.append(answer := asyncio.get_running_loop().create_future())
        self._waiting += 1
        if self._waiting == self.size:
            self._all_waiting.set()
        return answer


def _resolve(answer: asyncio.Future[Any], result: object) -> None:
    if not answer.done():
        answer.set_result(result)


class GroupCommit:
    """One group runs at a time; whoever comes meanwhile is in the next."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._groups: list[_Group] = []
        self._runner: asyncio.Task[None] | None = None

    async def run(self, work: Callable[[Session], Awaitable[T]]) -> T:
        """Return once the work is committed. Raises `Disbanded`, or what `work` itself does."""
        if not self._groups or self._groups[-1].size == MAX_MEMBERS:
            self._groups.append(_Group())
        group = self._groups[-1]
        group.size += 1
        if self._runner is None:
            self._runner = asyncio.create_task(self._run_groups(), context=contextvars.Context())
        try:
            result = await work(Session(cast(Any, group)))
            with tracing.span("SQL COMMIT"):
                await group.commit()
        except BaseException:
            group.terminate()
            raise
        return result

    async def _run_groups(self) -> None:
        try:
            while self._groups:
                await self._groups.pop(0).run(self._database)
        finally:
            self._runner = None
