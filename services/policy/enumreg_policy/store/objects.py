"""What the stores of all types of object share. Each says once what its row is."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import ClassVar, Generic, TypeVar

import asyncpg
from sqlalchemy import ColumnElement, Table, any_, bindparam, func, or_
from sqlalchemy.dialects.postgresql import insert

from enumreg.conditions import Refused
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Contact, Host, Meta, Nsset, Number, Route
from enumreg.runtime.storage.database import Session
from enumreg.runtime.storage.statements import Statement
from enumreg_policy.rules import transfers

T = TypeVar("T", Contact, Host, Nsset, Number, Route)
Row = dict[str, object]

PAGE = 500
# Names a number to the registrar `$2` only if it is its own.
OWN_NUMBER = "CASE WHEN sponsor = $2 THEN e164 ELSE 'a number of another registrar' END"


class Contended(Exception):
    """What a command saw has changed under it; it is run again."""


def transfer_due_at(meta: Meta) -> datetime | None:
    return meta.transfer.acted_at.ToDatetime(UTC) if transfers.is_pending(meta) else None


def askable(names: Iterable[str]) -> list[str]:
    """A NUL would fail the whole statement, and nothing has one in its name."""
    return [name for name in names if name and "\0" not in name]


async def copy_new(session: Session, table: Table, rows: Iterable[Mapping[str, object]]) -> None:
    """The rows were found to be new, so a conflict means that another got there first."""
    columns = table.columns.keys()
    # In the order of their keys, so that two batches do not wait for each other.
    records = sorted(([row[name] for name in columns] for row in rows), key=lambda row: str(row[0]))
    try:
        if records:
            await session.copy(table.name, columns, records)
    except (asyncpg.UniqueViolationError, asyncpg.ExclusionViolationError):
        raise Contended from None


class Statements:
    """`names` are the columns that an object can be asked for by."""

    def __init__(self, table: Table, *names: str, **on_update: ColumnElement[object]) -> None:
        [key] = table.primary_key
        bodies = table.select().with_only_columns(table.c.body)
        named = bodies.where(or_(*(table.c[name] == any_(bindparam("names")) for name in names)))
        page = bodies.where(key > bindparam("after")).order_by(key).limit(bindparam("limit"))
        sponsored = table.c.sponsor == bindparam("sponsor")
        values: Row = {column.name: bindparam(column.name) for column in table.columns}
        self.table = table
        self.find = Statement(named)
        self.lock = Statement(named.with_for_update())
        self.lock_content = Statement(named.with_for_update(key_share=True))
        self.refer_to = Statement(named.with_for_update(key_share=True, read=True))
        self.page = Statement(page.where(key < bindparam("before")))
        self.lock_sponsored = Statement(page.where(sponsored).with_for_update())
        self.count = Statement(bodies.with_only_columns(func.count(key)).where(sponsored))
        self.insert = Statement(insert(table).on_conflict_do_nothing().returning(key))
        self.update = Statement(
            table.update().values({**values, **on_update}).where(key == bindparam(key.name))
        )
        self.delete = Statement(table.delete().where(key == any_(bindparam("keys"))))


class Objects(ABC, Generic[T]):
    """One transaction's view of a table."""

    message: type[T]
    sql: ClassVar[Statements]

    def __init__(self, session: Session) -> None:
        self._session = session
        self._referred: dict[str, T | None] = {}

    @abstractmethod
    def row(self, subject: T) -> Row: ...

    @abstractmethod
    def names(self, subject: T) -> Sequence[str]:
        """What it can be asked for by."""

    @abstractmethod
    def missing(self, name: str) -> Condition: ...

    async def find(self, names: Collection[str]) -> list[T]:
        return await self._select(*self.sql.find(names=list(names)))

    async def get(self, name: str, statement: Statement | None = None) -> T:
        if found := await self._select(*(statement or self.sql.find)(names=[name])):
            return found[0]
        raise Refused(self.missing(name))

    async def lock(self, name: str) -> T:
        return await self.get(name, self.sql.lock)

    async def lock_all(self, names: Collection[str]) -> list[T]:
        return await self._select(*self.sql.lock(names=list(names)))

    async def refer_to(self, names: Collection[str]) -> dict[str, T]:
        """Those that exist, by name. They stay until the commit, so each is read only once."""
        if unread := askable(name for name in names if name not in self._referred):
            self._referred |= dict.fromkeys(unread)
            for subject in await self._select(*self.sql.refer_to(names=unread)):
                self.remember(subject)
        return {name: found for name in names if (found := self._referred.get(name)) is not None}

    def remember(self, subject: T) -> None:
        """From here on it can be referred to, also if it has yet to be inserted."""
        self._referred |= dict.fromkeys(self.names(subject), subject)

    async def page(self, after: str, before: str, limit: int) -> list[T]:
        return await self._select(*self.sql.page(after=after, before=before, limit=limit))

    async def pages(self) -> AsyncIterator[list[T]]:
        after = ""
        while page := await self.page(after, "~", PAGE):
            after = key_in_table(page[-1])
            yield page

    async def lock_sponsored(self, sponsor: str, after: str, limit: int) -> list[T]:
        statement = self.sql.lock_sponsored(sponsor=sponsor, after=after, limit=limit)
        return await self._select(*statement)

    async def lock_transfers_due(self, moment: datetime, limit: int) -> list[T]:
        sql = f"SELECT body FROM {self.sql.table} WHERE transfer_due_at <= $1 LIMIT $2 FOR UPDATE"
        return await self._select(sql, moment, limit)

    async def count(self, sponsor: str) -> int:
        return int(await self._session.value(*self.sql.count(sponsor=sponsor)))

    async def insert(self, subject: T) -> bool:
        """False if its name or place is taken."""
        self.remember(subject)
        return bool(await self._session.value(*self.sql.insert(**self.row(subject))))

    async def insert_all(self, subjects: Sequence[T]) -> None:
        await copy_new(self._session, self.sql.table, map(self.row, subjects))

    async def save(self, subject: T) -> None:
        await self._session.execute(*self.sql.update(**self.row(subject)))

    async def delete(self, *subjects: T) -> None:
        await self._session.execute(*self.sql.delete(keys=list(map(key_in_table, subjects))))

    async def _select(self, sql: str, *arguments: object) -> list[T]:
        return [
            self.message.FromString(row[0]) for row in await self._session.rows(sql, *arguments)
        ]


def key_in_table(subject: Contact | Host | Nsset | Number | Route) -> str:
    return subject.e164 if isinstance(subject, Number) else subject.meta.roid
