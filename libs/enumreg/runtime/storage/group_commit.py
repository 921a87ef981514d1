"""Transactions that are waiting anyway share their round trips and their commit.

The members of a group run in step on one connection: once each has asked for its next statement,
those go out, and each `merged` one just once for all who asked it. A member that fails before it
has written leaves the others alone. If one fails later, or would have to wait for a lock, the whole
group is rolled back and each member runs again by itself.

Members do not lock each other out. So work must `claim` what it reads in order to change it, and
leave other conflicts to constraints. A SELECT must not write, and an INSERT with RETURNING must
return all that it writes.
"""

import asyncio
import contextvars
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeVar, cast

import asyncpg
from asyncpg import Record

from enumreg.conditions import Refused
from enumreg.runtime import failures
from enumreg.runtime.storage.database import Database, Session
from enumreg.runtime.telemetry import tracing

T = TypeVar("T")

# Few enough that callers work on one group's answers while the next group runs.
MAX_MEMBERS = 16
TIMEOUT_SECONDS = 2
_BEGIN = "; SET LOCAL lock_timeout = '50ms'"


class Disbanded(Exception):
    """Run it again by yourself: it is not in the group's commit, or that went unanswered."""


# Each member meets such a cause again by itself, if it is its own.
_EXPECTED = (
    Disbanded,
    Refused,
    TimeoutError,
    asyncpg.IntegrityConstraintViolationError,
    asyncpg.TransactionRollbackError,
)


class _Request(NamedTuple):
    member: "_Member"
    arguments: Sequence[Any]
    answer: asyncio.Future[Any]


class _Member:
    """To its session it is a connection."""

    unconfirmed = False

    def __init__(self, group: "_Group") -> None:
        self.group = group
        self.wrote = False

    def fetch(self, sql: str, *arguments: object) -> Awaitable[Any]:
        return self.group.ask(self, sql, arguments, merged=False)

    execute = fetch

    async def fetchval(self, sql: str, *arguments: object) -> Any:
        rows = await self.fetch(sql, *arguments)
        return rows[0][0] if rows else None

    def merge(self, sql: str, *arrays: object) -> Awaitable[Any]:
        return self.group.ask(self, sql, arrays, merged=True)

    def is_closed(self) -> bool:
        return self.group.broken

    def terminate(self) -> None:
        self.group.disband()


class _MemberSession(Session):
    __slots__ = ()

    async def merged(self, sql: str, *arrays: Any) -> list[Record]:
        return await self._run(cast(_Member, self.connection).merge, sql, arrays)

    def claim(self, name: str) -> None:
        member = cast(_Member, self.connection)
        claims = member.group.claims
        for other, holder in claims.items():
            if holder is not member and (name.startswith(other) or other.startswith(name)):
                raise Disbanded
        claims[name] = member


class _Group:
    def __init__(self) -> None:
        self.size = 0
        self.broken = False
        self.claims: dict[str, _Member] = {}
        self._asked: defaultdict[tuple[str, bool], list[_Request]] = defaultdict(list)
        self._unanswered: list[asyncio.Future[Any]] = []
        self._committing: list[asyncio.Future[Any]] = []
        self._all_waiting = asyncio.Event()
        self._waiting = 0

    def ask(
        self, member: _Member, sql: str, arguments: Sequence[object], merged: bool
    ) -> Awaitable[Any]:
        answer = self._wait()
        self._asked[sql, merged].append(_Request(member, arguments, answer))
        return answer

    def commit(self) -> Awaitable[Any]:
        self._committing.append(answer := self._wait())
        return answer

    def leave(self) -> None:
        self.size -= 1
        self._all_waiting.set()

    def disband(self) -> None:
        self.broken = True
        self._all_waiting.set()

    async def run(self, database: Database) -> None:
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS), database.transaction(_BEGIN) as session:
                while await self._next_step():
                    asked, self._asked = self._asked, defaultdict(list)
                    for (sql, merged), requests in asked.items():
                        await self._answer(session, sql, merged, requests)
            for answer in self._committing:
                _resolve(answer, None)
        except Exception as error:
            if not isinstance(error, _EXPECTED):
                failures.count_and_log("group commit", error)
        finally:
            self.broken = True
            for answer in self._unanswered:
                if not answer.done():
                    answer.set_exception(Disbanded())

    async def _next_step(self) -> bool:
        """False once every member is ready to commit."""
        while self._waiting < self.size and not self.broken:
            self._all_waiting.clear()
            await self._all_waiting.wait()
        if self.broken:
            raise Disbanded
        return bool(self._asked)

    async def _answer(
        self, session: Session, sql: str, merged: bool, requests: list[_Request]
    ) -> None:
        if merged and len(requests) > 1:
            results = await _run_merged(session, sql, [each.arguments for each in requests])
        else:
            results = [await session.rows(sql, *each.arguments) for each in requests]
        self._waiting -= len(requests)
        verb = sql.split(None, 1)[0]
        returns_what_it_writes = verb == "INSERT" and "RETURNING" in sql
        for request, rows in zip(requests, results, strict=True):
            request.member.wrote |= bool(rows) if returns_what_it_writes else verb != "SELECT"
            _resolve(request.answer, rows)

    def _wait(self) -> asyncio.Future[Any]:
        if self.broken:
            raise Disbanded
        self._unanswered.append(answer := asyncio.get_running_loop().create_future())
        self._waiting += 1
        if self._waiting == self.size:
            self._all_waiting.set()
        return answer


async def _run_merged(session: Session, sql: str, each: list[Sequence[Any]]) -> list[list[Record]]:
    found: list[list[Record]] = [[] for _ in each]
    by_place = [rows for rows, arrays in zip(found, each, strict=True) for _ in arrays[0]]
    joined = (list(chain.from_iterable(arrays)) for arrays in zip(*each, strict=True))
    for row in await session.rows(sql, *joined):
        by_place[row[0] - 1].append(row)
    return found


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
        member = _Member(group := self._groups[-1])
        group.size += 1
        if self._runner is None:
            self._runner = asyncio.create_task(self._run_groups(), context=contextvars.Context())
        try:
            result = await work(_MemberSession(cast(Any, member)))
        except BaseException as error:
            if member.wrote or not isinstance(error, Exception):
                group.disband()
            elif not isinstance(error, Refused):
                group.leave()
            if isinstance(error, Refused):
                # It saw the others' rows, so it counts only if those are committed.
                await _until_committed(group)
            raise
        await _until_committed(group)
        return result

    async def _run_groups(self) -> None:
        try:
            while self._groups:
                await self._groups.pop(0).run(self._database)
        finally:
            self._runner = None


async def _until_committed(group: _Group) -> None:
    try:
        with tracing.span("SQL COMMIT"):
            await group.commit()
    except asyncio.CancelledError:
        group.disband()
        raise
