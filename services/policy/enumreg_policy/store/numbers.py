"""Numbers, and their links to contacts and hosts."""

from collections.abc import Sequence
from datetime import date

import asyncpg
from sqlalchemy import Column, Date

from enumreg import clock
from enumreg.conditions import NO_SUCH_NUMBER
from enumreg.numbers import e164
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Contact, Host, Nsset, Number, Route
from enumreg.runtime.storage.database import Session
from enumreg_policy.rules import periods
from enumreg_policy.rules.nesting import Surroundings
from enumreg_policy.rules.numbers import contacts_of, is_listed
from enumreg_policy.store import listing_columns, tables
from enumreg_policy.store.nesting import DIVIDED, Nesting
from enumreg_policy.store.objects import (
    Contended,
    Objects,
    Row,
    Statements,
    copy_new,
    transfer_due_at,
)

WITH_HOSTNAMES = f"""
    SELECT e164, body, coalesce(
        (SELECT hostnames FROM nssets WHERE roid = nsset),
        ARRAY(SELECT name FROM number_hosts AS link JOIN hosts ON roid = host
              WHERE link.e164 = numbers.e164 ORDER BY name)),
        ARRAY(SELECT body {DIVIDED.format("numbers.e164")} AND block.e164 <> numbers.e164)
    FROM numbers WHERE e164 = ANY ($1)
"""
LOCK_DUE = (
    "SELECT body FROM numbers WHERE due_on <= $1 ORDER BY due_on, sponsor LIMIT $2 FOR UPDATE"
)
# These are merged statements. A relink's last array has the numbers whose links are replaced.
_HOST_LINKS = "SELECT * FROM unnest($1::text[], $2::text[])"
_CONTACT_LINKS = "SELECT * FROM unnest($1::text[], $2::text[], $3::boolean[])"
_LINK = f"""
    WITH linked AS (
        INSERT INTO number_hosts (e164, host) SELECT * FROM unnest($4::text[], $5::text[]))
    INSERT INTO number_contacts (e164, contact, is_holder) {_CONTACT_LINKS}
"""
_RELINK_HOSTS = f"""
    WITH unlinked AS (
        DELETE FROM number_hosts WHERE e164 = ANY ($3) AND (e164, host) NOT IN ({_HOST_LINKS}))
    INSERT INTO number_hosts (e164, host) {_HOST_LINKS} ON CONFLICT DO NOTHING
"""
_RELINK_CONTACTS = f"""
    WITH unlinked AS (
        DELETE FROM number_contacts WHERE e164 = ANY ($4)
        AND (e164, contact) NOT IN (SELECT * FROM unnest($1::text[], $2::text[])))
    INSERT INTO number_contacts (e164, contact, is_holder) {_CONTACT_LINKS}
    ON CONFLICT (e164, contact) DO UPDATE SET is_holder = excluded.is_holder
"""
_LOCKED_USER = {
    Nsset: "SELECT body FROM numbers WHERE locked AND nsset = $1 LIMIT 1",
    Route: "SELECT body FROM numbers WHERE locked AND route = $1 LIMIT 1",
    Host: """SELECT body FROM numbers JOIN number_hosts USING (e164)
             WHERE locked AND host = $1 LIMIT 1""",
    Contact: """SELECT body FROM numbers JOIN number_contacts USING (e164)
                WHERE locked AND contact = $1 LIMIT 1""",
}
# While its dates stand, a warning that was sent stays sent. An expiry that was put off does not.
_DUE_ON = "coalesce(given.due_on, least(numbers.due_on, given.ends_on))"


def no_such_number(number: str) -> Condition:
    return NO_SUCH_NUMBER(f"{number} is not registered")


class Numbers(Objects[Number]):
    message = Number
    sql = Statements(
        tables.numbers,
        "e164",
        extra=[Column("ends_on", Date)],
        due_on=_DUE_ON,
        divided="numbers.divided",
    )

    def __init__(self, session: Session, today: date | None = None) -> None:
        super().__init__(session)
        self._today = today or clock.now().date()
        self._stored: dict[str, bytes] = {}
        self.nesting = Nesting(session)

    def row(self, number: Number) -> Row:
        before, body = self.as_stored(number), number.SerializeToString()
        return {
            "e164": number.e164,
            "span": asyncpg.Range(*e164.span(number.e164)),
            "sponsor": number.meta.sponsor,
            "kind": number.kind,
            "listed": is_listed(number),
            "nsset": number.nsset_roid or None,
            "due_on": None if _same_dates(number, before) else periods.due_on(number, self._today),
            "ends_on": periods.due_on(number, date.max),
            "divided": number.block and self.nesting.holds_others(number.e164),
            "transfer_due_at": transfer_due_at(number.meta),
            "body": body,
            **listing_columns.of_number(number, body),
        }

    def names(self, number: Number) -> list[str]:
        return [number.e164]

    def missing(self, name: str) -> Condition:
        return no_such_number(name)

    def as_stored(self, number: Number) -> Number:
        """How a number stood when it was locked or last saved; empty if it is new."""
        return Number.FromString(self._stored.get(number.e164, b""))

    def remember(self, number: Number) -> None:
        self.nesting.remember(number)

    async def lock(self, name: str) -> Number:
        self._session.claim(name)
        return await super().lock(name)

    async def neighbours(self, numbers: Sequence[str]) -> set[str]:
        """Read ahead what is registered at, around and inside these."""
        return await self.nesting.read(numbers)

    async def with_hostnames(self, numbers: Sequence[str]) -> list[Number | None]:
        rows = {row[0]: row for row in await self._session.rows(WITH_HOSTNAMES, numbers)}
        found = [Number.FromString(rows[each][1]) if each in rows else None for each in numbers]
        for number in filter(None, found):
            *_, hostnames, bodies = rows[number.e164]
            number.hostnames.extend(hostnames)
            if bodies:
                blocks = sorted(map(Number.FromString, bodies), key=lambda each: -len(each.e164))
                number.covering_block = Surroundings(blocks=blocks).covering_block
        return found

    async def share(self, numbers: Sequence[str]) -> list[Number]:
        """They stay as they are until the commit."""
        sql = "SELECT body FROM numbers WHERE e164 = ANY ($1) FOR KEY SHARE"
        return await self._select(sql, numbers)

    async def purge(self, number: Number) -> None:
        """Free its place, unless it has changed since it was read."""
        sql = "DELETE FROM numbers WHERE e164 = $1 RETURNING body"
        if Number.FromString(await self._session.value(sql, number.e164) or b"") != number:
            raise Contended
        self.nesting.forget(number.e164)

    async def lock_due(self, day: date, limit: int) -> list[Number]:
        """A number that is renewed while this waits for its lock is no longer due, and left out."""
        return await self._select(LOCK_DUE, day, limit)

    async def locked_user_of(self, subject: Contact | Host | Nsset | Route) -> Number | None:
        found = await self._select(_LOCKED_USER[type(subject)], subject.meta.roid)
        return found[0] if found else None

    async def lock_signed(self, nsset: str, limit: int) -> list[Number]:
        sql = "SELECT body FROM numbers WHERE signed AND nsset = $1 LIMIT $2 FOR UPDATE"
        return await self._select(sql, nsset, limit)

    async def lock_others_using(self, contact: str, sponsor: str, limit: int) -> list[Number]:
        sql = """SELECT body FROM numbers WHERE sponsor <> $2
                 AND e164 IN (SELECT e164 FROM number_contacts WHERE contact = $1)
                 LIMIT $3 FOR UPDATE"""
        return await self._select(sql, contact, sponsor, limit)

    async def count_by_kind(self, sponsor: str) -> dict[str, int]:
        sql = "SELECT kind, count(*) FROM numbers WHERE sponsor = $1 GROUP BY kind"
        return {row[0]: row[1] for row in await self._session.rows(sql, sponsor)}

    async def insert(self, number: Number) -> bool:
        await self.nesting.make_room([number.e164])
        inserted = await super().insert(number)
        if inserted and any(links := (*_contact_links(number), *_host_links(number))):
            await self._session.merged(_LINK, *links)
        return inserted

    async def insert_all(self, numbers: Sequence[Number]) -> None:
        await self.nesting.make_room([number.e164 for number in numbers])
        await super().insert_all(numbers)
        contacts = (
            {"e164": number.e164, "contact": roid, "is_holder": is_holder}
            for number in numbers
            for roid, is_holder in contacts_of(number).items()
        )
        hosts = ({"e164": each.e164, "host": roid} for each in numbers for roid in each.host_roids)
        await copy_new(self._session, tables.number_contacts, contacts)
        await copy_new(self._session, tables.number_hosts, hosts)

    async def save(self, number: Number) -> None:
        before = self.as_stored(number)
        try:
            await super().save(number)
            if (contacts := _contact_links(number)) != _contact_links(before):
                await self._session.merged(_RELINK_CONTACTS, *contacts, [number.e164])
            if number.host_roids != before.host_roids:
                await self._session.merged(_RELINK_HOSTS, *_host_links(number), [number.e164])
        except asyncpg.ExclusionViolationError:
            # An entry came into the block while it was being delegated.
            raise Contended from None
        self.nesting.changed(number)
        self._stored[number.e164] = number.SerializeToString()

    async def put_off(self, numbers: Sequence[Number], not_before: date) -> None:
        """Move each to its next warning, or to its expiry."""
        await self._session.execute(
            """UPDATE numbers SET due_on = next.day
               FROM unnest($1::text[], $2::date[]) AS next (number, day) WHERE e164 = number""",
            [number.e164 for number in numbers],
            [max(periods.due_on(number, not_before), not_before) for number in numbers],
        )

    def _parse(self, sql: str, bodies: list[bytes]) -> list[Number]:
        numbers = super()._parse(sql, bodies)
        if "FOR UPDATE" in sql:
            self._stored |= zip((number.e164 for number in numbers), bodies, strict=True)
        return numbers


def _contact_links(number: Number) -> tuple[list[str], list[str], list[bool]]:
    contacts = contacts_of(number)
    return [number.e164] * len(contacts), list(contacts), list(contacts.values())


def _host_links(number: Number) -> tuple[list[str], list[str]]:
    return [number.e164] * len(number.host_roids), list(number.host_roids)


def _same_dates(one: Number, other: Number) -> bool:
    fields = ("expires_on", "cooldown_ends_on", "restorable_until")
    return bool(other.e164) and all(
        getattr(one, field) == getattr(other, field) for field in fields
    )
