"""Numbers, and their links to contacts and hosts."""

from collections.abc import Sequence
from datetime import UTC, date, datetime

from enumreg.conditions import NO_SUCH_NUMBER, Refused
from enumreg.numbers import e164
from enumreg.registry.v1.objects_pb2 import Meta, Number
from enumreg.runtime.storage.database import Session
from enumreg_policy.rules import periods, transfers
from enumreg_policy.rules.numbers import is_listed

# No number lies inside another, so one step down the primary key finds the only possible blocker.
# ':' sorts just after '9'.
_NEIGHBOUR = "SELECT (SELECT e164 FROM numbers WHERE e164 < {} || ':' ORDER BY e164 DESC LIMIT 1)"
NEIGHBOUR = _NEIGHBOUR.format("$1")
NEIGHBOURS = f"""
    {_NEIGHBOUR.format("asked")}
    FROM unnest($1::text[]) WITH ORDINALITY AS question (asked, place) ORDER BY place
"""
WITH_HOSTNAMES = """
    SELECT e164, body, coalesce(
        (SELECT hostnames FROM nssets WHERE roid = nsset),
        ARRAY(SELECT name FROM number_hosts AS link JOIN hosts ON roid = host
              WHERE link.e164 = numbers.e164 ORDER BY name))
    FROM numbers WHERE e164 = ANY ($1)
"""
LOCK_DUE = """
    SELECT body FROM numbers WHERE due_on <= $1 ORDER BY due_on, sponsor LIMIT $2 FOR UPDATE
"""
_COLUMNS = "e164, sponsor, kind, listed, nsset, transfer_due_at, body"

Links = tuple[dict[str, bool], list[str]]


def no_such_number(number: str) -> Refused:
    return Refused(NO_SUCH_NUMBER(f"{number} is not registered"))


def transfer_due_at(meta: Meta) -> datetime | None:
    return meta.transfer.acted_at.ToDatetime(UTC) if transfers.is_pending(meta) else None


def links_of(number: Number) -> Links:
    """Its contacts' roids, each with whether it is the holder, and its hosts' roids."""
    contacts = {link.roid: False for link in number.contacts}
    if number.numberholder.roid:
        contacts[number.numberholder.roid] = True
    return contacts, list(number.host_roids)


def columns_of(number: Number) -> tuple[object, ...]:
    return (
        number.e164,
        number.meta.sponsor,
        number.kind,
        is_listed(number),
        number.nsset_roid or None,
        transfer_due_at(number.meta),
        number.SerializeToString(),
    )


class Numbers:
    def __init__(self, session: Session) -> None:
        self._session = session
        # How each locked number stood, so that saving it writes only what changed.
        self._locked: dict[str, tuple[Links, tuple[str, str]]] = {}

    async def neighbour(self, number: str) -> str | None:
        found: str | None = await self._session.value(NEIGHBOUR, number)
        return found

    async def neighbours(self, numbers: Sequence[str]) -> list[str | None]:
        return [row[0] for row in await self._session.rows(NEIGHBOURS, numbers)]

    async def with_hostnames(self, numbers: Sequence[str]) -> list[Number | None]:
        rows = {row[0]: row for row in await self._session.rows(WITH_HOSTNAMES, numbers)}
        found = [Number.FromString(rows[each][1]) if each in rows else None for each in numbers]
        for number in filter(None, found):
            number.hostnames.extend(rows[number.e164][2])
        return found

    async def lock(self, number: str) -> Number:
        found = await self._lock("SELECT body FROM numbers WHERE e164 = $1 FOR UPDATE", number)
        if not found:
            raise no_such_number(number)
        return found[0]

    async def lock_due(self, day: date, limit: int) -> list[Number]:
        """A number that is renewed while this waits for its lock is no longer due, and left out."""
        return await self._lock(LOCK_DUE, day, limit)

    async def lock_transfers_due(self, moment: datetime, limit: int) -> list[Number]:
        sql = "SELECT body FROM numbers WHERE transfer_due_at <= $1 LIMIT $2 FOR UPDATE"
        return await self._lock(sql, moment, limit)

    async def lock_sponsored(self, sponsor: str, after: str, limit: int) -> list[Number]:
        sql = """SELECT body FROM numbers WHERE sponsor = $1 AND e164 > $2
                 ORDER BY e164 LIMIT $3 FOR UPDATE"""
        return await self._lock(sql, sponsor, after, limit)

    async def page(self, after: str, before: str, limit: int) -> list[Number]:
        sql = "SELECT body FROM numbers WHERE e164 > $1 AND e164 < $2 ORDER BY e164 LIMIT $3"
        rows = await self._session.rows(sql, after, before, limit)
        return [Number.FromString(row[0]) for row in rows]

    async def count_by_kind(self, sponsor: str) -> dict[str, int]:
        sql = "SELECT kind, count(*) FROM numbers WHERE sponsor = $1 GROUP BY kind"
        return {row[0]: row[1] for row in await self._session.rows(sql, sponsor)}

    async def insert(self, number: Number, today: date) -> bool:
        """False if it, or a number above or inside it, got there first."""
        inserted = await self._session.value(
            f"""INSERT INTO numbers ({_COLUMNS}, due_on, span)
                VALUES ($1, $2, $3, $4, $5, $6, $7, $8, int8range($9, $10))
                ON CONFLICT DO NOTHING RETURNING true""",
            *columns_of(number),
            periods.due_on(number, today),
            *e164.span(number.e164),
        )
        if inserted and any(links := links_of(number)):
            await self._link(number.e164, links)
        return bool(inserted)

    async def save(self, number: Number, today: date) -> None:
        old_links, old_dates = self._locked[number.e164]
        links, dates = self._remember(number)
        await self._session.execute(
            f"""UPDATE numbers SET ({_COLUMNS}, due_on)
                = ($1, $2, $3, $4, $5, $6, $7, coalesce($8, due_on)) WHERE e164 = $1""",
            *columns_of(number),
            # While its dates stand, a warning that was sent stays sent.
            None if dates == old_dates else periods.due_on(number, today),
        )
        if links != old_links:
            await self._session.execute(
                """WITH unlinked AS (DELETE FROM number_hosts WHERE e164 = $1)
                   DELETE FROM number_contacts WHERE e164 = $1""",
                number.e164,
            )
            await self._link(number.e164, links)

    async def put_off(self, numbers: Sequence[Number], not_before: date) -> None:
        """Move each to its next warning, or to its expiry."""
        await self._session.execute(
            """UPDATE numbers SET due_on = next.day
               FROM unnest($1::text[], $2::date[]) AS next (number, day) WHERE e164 = number""",
            [number.e164 for number in numbers],
            [periods.due_on(number, not_before) for number in numbers],
        )

    async def delete(self, numbers: Sequence[Number]) -> None:
        keys = [number.e164 for number in numbers]
        await self._session.execute("DELETE FROM numbers WHERE e164 = ANY ($1)", keys)

    async def _lock(self, sql: str, *arguments: object) -> list[Number]:
        numbers = [Number.FromString(row[0]) for row in await self._session.rows(sql, *arguments)]
        for number in numbers:
            self._remember(number)
        return numbers

    def _remember(self, number: Number) -> tuple[Links, tuple[str, str]]:
        self._locked[number.e164] = links_of(number), (number.expires_on, number.cooldown_ends_on)
        return self._locked[number.e164]

    async def _link(self, number: str, links: Links) -> None:
        contacts, hosts = links
        await self._session.execute(
            """WITH linked AS (INSERT INTO number_hosts SELECT $1, unnest($4::text[]))
               INSERT INTO number_contacts SELECT $1, * FROM unnest($2::text[], $3::boolean[])""",
            number,
            list(contacts),
            list(contacts.values()),
            hosts,
        )
