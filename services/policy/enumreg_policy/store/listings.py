"""The statements of the listings. Each reads one stretch of one index, however large the table.

A plan is made without knowing its values, when any index may look as good. So sorting is switched
off, and a statement asks for an order that only its index gives. For that, the first column is
compared by `= ANY (ARRAY[...])`: after a plain `=`, the planner would drop it from the order.
"""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from datetime import date
from typing import Any, NamedTuple

from enumreg.runtime.storage.database import Database, Session
from enumreg_policy.store.routes import KINDS


class Walk(NamedTuple):
    """A statement whose parameters are the limit, its `values`, and the position to go on from."""

    sql: str
    values: tuple[object, ...]

    async def next(self, session: Session, after: Sequence[object], limit: int) -> list[Any]:
        return list(map(tuple, await session.rows(self.sql, limit, *self.values, *after)))


@asynccontextmanager
async def snapshot(database: Database) -> AsyncIterator[Session]:
    async with database.transaction("ISOLATION LEVEL REPEATABLE READ READ ONLY") as session:
        await session.execute(
            """SELECT set_config('enable_sort', 'off', true),
                      set_config('enable_incremental_sort', 'off', true),
                      set_config('enable_bitmapscan', 'off', true)"""
        )
        yield session


def _merged(groups: str, stretch: str, order: str) -> str:
    """The first rows of several stretches of an index, one for each of the groups."""
    return f"""SELECT found.* FROM {groups}, LATERAL ({stretch} LIMIT $1) AS found
               ORDER BY {order} LIMIT $1"""


_SPONSORS = "unnest($2::text[]) AS asked"
# ':' sorts just after '9'.
_IN_PREFIX = "e164 >= $3 AND e164 < $3 || ':'"
_BY_SPONSOR = _merged(
    _SPONSORS,
    f"""SELECT e164 FROM numbers WHERE sponsor = ANY (ARRAY[asked]) AND {_IN_PREFIX} AND e164 > $4
        ORDER BY sponsor, e164""",
    "e164",
)
_BY_EXPIRY = _merged(
    _SPONSORS,
    """SELECT expires_on, e164 FROM numbers
       WHERE sponsor = ANY (ARRAY[asked]) AND expires_on <= $3 AND (expires_on, e164) > ($4, $5)
       ORDER BY sponsor, expires_on, e164""",
    "expires_on, e164",
)
_BY_STATUS = _merged(
    f"{_SPONSORS}, unnest($4::text[]) AS combination",
    f"""SELECT e164 FROM numbers
        WHERE statuses = ANY (ARRAY[combination]) AND sponsor = asked AND {_IN_PREFIX} AND e164 > $5
        ORDER BY statuses, e164""",
    "e164",
)
_BY_ROUTE = _merged(
    "unnest($5::text[]) AS asked",
    f"""SELECT e164 FROM numbers
        WHERE route = ANY (ARRAY[$4::text]) AND route NOTNULL AND kind = asked
              AND sponsor = ANY ($2) AND {_IN_PREFIX} AND e164 > $6
        ORDER BY route, e164""",
    "e164",
)
_BY_NSSET = f"""
    SELECT e164 FROM numbers
    WHERE nsset = ANY (ARRAY[$4::text]) AND nsset NOTNULL
          AND sponsor = ANY ($2) AND {_IN_PREFIX} AND e164 > $5
    ORDER BY nsset, e164 LIMIT $1
"""
_BY_CONTACT = f"""
    SELECT e164 FROM number_contacts AS link
    WHERE contact = ANY (ARRAY[$4::text]) AND {_IN_PREFIX} AND e164 > $5
          AND (SELECT sponsor FROM numbers WHERE e164 = link.e164) = ANY ($2)
    ORDER BY contact, e164 LIMIT $1
"""
_INSIDE = """
    SELECT e164 FROM numbers WHERE e164 > $2 AND e164 < $2 || ':' AND e164 > $3
    ORDER BY e164 LIMIT $1
"""
# It skips through the index. However many numbers there are, they have few combinations.
_COMBINATIONS = """
    WITH RECURSIVE seen (statuses) AS (
        SELECT min(statuses) FROM numbers
        UNION ALL
        SELECT (SELECT min(statuses) FROM numbers WHERE statuses > seen.statuses) FROM seen
        WHERE statuses NOTNULL
    )
    SELECT statuses FROM seen WHERE $1 = ANY (string_to_array(statuses, ' '))
"""
_EXPIRIES = f"""
    SELECT days.* FROM {_SPONSORS.replace("$2", "$1")}, LATERAL (
        SELECT expires_on, count(*) FROM numbers WHERE sponsor = asked AND expires_on NOTNULL
        GROUP BY expires_on) AS days
"""


def numbers_of(sponsors: Sequence[str], prefix: str) -> Walk:
    return Walk(_BY_SPONSOR, (sponsors, prefix))


def numbers_expiring(sponsors: Sequence[str], last_day: date) -> Walk:
    """Its position is a day and a number; that of the others, a number."""
    return Walk(_BY_EXPIRY, (sponsors, last_day))


async def numbers_with_status(
    session: Session, sponsors: Sequence[str], prefix: str, status: str
) -> Walk:
    combinations = [row[0] for row in await session.rows(_COMBINATIONS, status)]
    return Walk(_BY_STATUS, (sponsors, prefix, combinations))


async def numbers_on_route(
    session: Session, sponsors: Sequence[str], prefix: str, roid: str
) -> Walk:
    kinds = [row[0] for row in await session.rows(KINDS, roid)]
    return Walk(_BY_ROUTE, (sponsors, prefix, roid, kinds))


def numbers_in_nsset(sponsors: Sequence[str], prefix: str, roid: str) -> Walk:
    return Walk(_BY_NSSET, (sponsors, prefix, roid))


def numbers_with_contact(sponsors: Sequence[str], prefix: str, roid: str) -> Walk:
    return Walk(_BY_CONTACT, (sponsors, prefix, roid))


def numbers_inside(block: str) -> Walk:
    return Walk(_INSIDE, (block,))


async def count_by_expiry(session: Session, sponsors: Sequence[str]) -> list[tuple[date, int]]:
    """`date.max` stands for never. A day comes once for each sponsor."""
    return [(row[0], row[1]) for row in await session.rows(_EXPIRIES, sponsors)]


def _objects(table: str, name: str, *links: str) -> str:
    stretch = f"""SELECT {name} FROM {table} WHERE sponsor = ANY (ARRAY[asked]) AND {name} > $3
                  ORDER BY sponsor, {name}"""
    linked = " OR ".join(f"(SELECT true FROM {link} = whole.roid LIMIT 1)" for link in links)
    return f"""SELECT page.{name}, body, {linked}
               FROM ({_merged(_SPONSORS, stretch, name)}) AS page, LATERAL (
                   SELECT roid, body FROM {table} WHERE {name} = page.{name} LIMIT 1) AS whole
               ORDER BY 1"""


_OBJECTS = {
    "contacts": _objects("contacts", "id", "number_contacts WHERE contact", "nssets WHERE contact"),
    "nssets": _objects("nssets", "roid", "numbers WHERE nsset"),
    "hosts": _objects("hosts", "name", "number_hosts WHERE host"),
    "routes": _objects("routes", "full_name", "numbers WHERE route"),
}


def objects_of(sponsors: Sequence[str], table: str) -> Walk:
    """Each row is a name, a body, and whether anything uses the object."""
    return Walk(_OBJECTS[table], (sponsors,))


_HISTORY = """
    (SELECT id, body FROM history WHERE sponsor = ANY (ARRAY[$2::text]) AND id < $3
     ORDER BY sponsor DESC, id DESC LIMIT $1)
    UNION ALL
    (SELECT id, body FROM history
     WHERE losing = ANY (ARRAY[$2::text]) AND losing NOTNULL AND id < $3
     ORDER BY losing DESC, id DESC LIMIT $1)
    ORDER BY id DESC LIMIT $1
"""
_HISTORY_OF = _merged(
    "unnest($3::text[]) AS asked",
    """SELECT id, body FROM history
       WHERE roid = ANY (ARRAY[asked]) AND id < $4 AND $2 IN (sponsor, losing)
       ORDER BY roid DESC, id DESC""",
    "id DESC",
)


async def history_of(session: Session, registrar: str, name: str) -> Walk:
    """With a name, of every object that had this name or roid while it was the registrar's."""
    if not name:
        return Walk(_HISTORY, (registrar,))
    sql = """SELECT DISTINCT roid FROM (
                 SELECT roid FROM history WHERE key = ANY (ARRAY[$1::text])
                 AND coalesce(sponsor, '') = $2 ORDER BY key) AS named"""
    roids = {name, *(row[0] for row in await session.rows(sql, name, registrar))}
    return Walk(_HISTORY_OF, (registrar, list(roids)))
