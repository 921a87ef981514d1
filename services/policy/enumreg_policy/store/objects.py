"""What the stores of all types of object share. Each says once what its row is."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, ClassVar, Generic, TypeVar

import asyncpg
from sqlalchemy import (
    ARRAY,
    BindParameter,
    Column,
    ColumnElement,
    Select,
    Table,
    Text,
    any_,
    bindparam,
    func,
    or_,
    select,
    text,
    true,
)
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

_NAMES = bindparam("names", type_=ARRAY(Text))
ASKED = func.unnest(_NAMES).table_valued("name", with_ordinality="place").render_derived("asked")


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


def for_each_name(query: Select[Any]) -> Statement:
    """A merged statement, from a query on `ASKED.c.name`."""
    found = query.correlate(ASKED).lateral("found")
    return Statement(select(ASKED.c.place, found.c.body).select_from(ASKED.join(found, true())))


class Statements:
    """`names` are the columns that an object can be asked for by.

    `lock`, `refer_to`, `insert`, `update` and `delete` are merged statements. `on_update` is SQL
    for columns that do not just take their value from `given`, which also has the `extra` ones.
    """

    def __init__(
        self, table: Table, *names: str, extra: Sequence[Column[Any]] = (), **on_update: str
    ) -> None:
        [key] = table.primary_key
        bodies = table.select().with_only_columns(table.c.body)
        named = bodies.where(or_(*(table.c[name] == any_(_NAMES) for name in names)))
        asked = bodies.where(or_(*(table.c[name] == ASKED.c.name for name in names)))
        page = bodies.where(key > bindparam("after")).order_by(key).limit(bindparam("limit"))
        sponsored = table.c.sponsor == bindparam("sponsor")
        self.table = table
        self.find = Statement(named)
        self.lock = for_each_name(asked.with_for_update())
        self.lock_all = Statement(named.with_for_update())
        self.lock_content = Statement(named.with_for_update(key_share=True))
        self.refer_to = for_each_name(asked.with_for_update(key_share=True, read=True))
        self.page = Statement(page.where(key < bindparam("before")))
        self.lock_sponsored = Statement(page.where(sponsored).with_for_update())
        self.count = Statement(bodies.with_only_columns(func.count(key)).where(sponsored))
        keys = _array_of(key)
        new = insert(table).from_select(list(table.c), select(*_given(*table.c).values()))
        self.insert = Statement(
            new.on_conflict_do_nothing().returning(func.array_position(keys, key))
        )
        given = _given(*table.c, *extra)
        changes = {
            c.name: text(on_update[c.name]) if c.name in on_update else given[c.name]
            for c in table.c
        }
        # The second condition keeps it a look-up by key, however the planner joins.
        matches = key == given[key.name], key == any_(keys)
        self.update = Statement(table.update().values(changes).where(*matches))
        self.delete = Statement(table.delete().where(key == any_(keys)))


def _array_of(column: Column[Any]) -> BindParameter[Any]:
    kind = Text() if isinstance(column.type, ARRAY | Text) else column.type
    return bindparam(f"each_{column.name}", type_=ARRAY(kind))


def _given(*columns: Column[Any]) -> dict[str, ColumnElement[Any]]:
    """Rows that come as an array for each column. A list in a row comes as its words."""
    rows = func.unnest(*map(_array_of, columns)).table_valued(*(c.name for c in columns))
    given = rows.render_derived("given").c
    return {
        c.name: func.string_to_array(given[c.name], text("' '"))
        if isinstance(c.type, ARRAY)
        else given[c.name]
        for c in columns
    }


def _as_arrays(row: Row) -> Row:
    return {f"each_{name}": [" ".join(v) if type(v) is list else v] for name, v in row.items()}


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
        if found := await self._select(*self.sql.lock(names=[name]), merged=True):
            return found[0]
        raise Refused(self.missing(name))

    async def lock_all(self, names: Collection[str]) -> list[T]:
        return await self._select(*self.sql.lock_all(names=list(names)))

    async def refer_to(self, names: Collection[str]) -> dict[str, T]:
        """Those that exist, by name. They stay until the commit, so each is read only once."""
        if unread := askable(name for name in names if name not in self._referred):
            self._referred |= dict.fromkeys(unread)
            for subject in await self._select(*self.sql.refer_to(names=unread), merged=True):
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
        return bool(await self._session.merged(*self.sql.insert(**_as_arrays(self.row(subject)))))

    async def insert_all(self, subjects: Sequence[T]) -> None:
        await copy_new(self._session, self.sql.table, map(self.row, subjects))

    async def save(self, subject: T) -> None:
        await self._session.merged(*self.sql.update(**_as_arrays(self.row(subject))))

    async def delete(self, *subjects: T) -> None:
        if subjects:
            await self._session.merged(self.sql.delete.text, list(map(key_in_table, subjects)))

    async def _select(self, sql: str, *arguments: object, merged: bool = False) -> list[T]:
        rows = await (self._session.merged if merged else self._session.rows)(sql, *arguments)
        return self._parse(sql, [row[-1] for row in rows])

    def _parse(self, sql: str, bodies: list[bytes]) -> list[T]:
        return list(map(self.message.FromString, bodies))


def key_in_table(subject: Contact | Host | Nsset | Number | Route) -> str:
    return subject.e164 if isinstance(subject, Number) else subject.meta.roid
