"""The numbers' records. A colon sorts right after the digits, so it ends a prefix's range."""

from collections.abc import AsyncGenerator, Collection
from typing import NamedTuple

import asyncpg
from sqlalchemy import any_, bindparam, func, select

from enumreg.dns.records import Record
from enumreg.runtime.storage.database import Session
from enumreg.runtime.storage.statements import Statement
from enumreg_zone.model import ABSENT, Desired, Number, Transitions, Zone
from enumreg_zone.store import zones
from enumreg_zone.store.tables import numbers

PAGE = 2000

_E164, _RECORDS = numbers.c.e164, numbers.c.records
_IN_RANGE = bindparam("after") < _E164, bindparam("up_to") >= _E164
_BETWEEN = Statement(select(_E164).where(*_IN_RANGE).order_by(_E164).limit(PAGE))
_PAGE = Statement(
    select(_E164, numbers.c.block, _RECORDS).where(*_IN_RANGE).order_by(_E164).limit(PAGE)
)
_COUNT = Statement(select(func.count()).where(*_IN_RANGE, func.cardinality(_RECORDS) > 0))
_SERVED = Statement(select(_E164, _RECORDS).where(any_(bindparam("e164s")) == _E164))
_ZONE = ", ".join(column.name for column in zones.COLUMNS)


class Surroundings(NamedTuple):
    """What a zone holds at, above and below a name, as of one version."""

    zone: Zone
    # The number or block that the name lies in; empty if there is none.
    e164: str
    block: bool
    records: list[Record]
    has_descendants: bool


async def read(session: Session, e164s: Collection[str]) -> dict[str, Number]:
    rows = await session.rows(
        """SELECT e164, block, roids, own, records,
            (SELECT true FROM removals WHERE removals.e164 = numbers.e164)
        FROM numbers WHERE e164 = ANY($1)""",
        list(e164s),
    )
    return {row[0]: Number(Desired(row[1], row[2], row[3]), row[4], bool(row[5])) for row in rows}


async def write(session: Session, changes: Transitions) -> None:
    """Replace each number's old state with its new one."""
    # Rows go as mappings, which asyncpg matches to a table's columns by name.
    kept, used, unused = (list[dict[str, object]]() for _ in range(3))
    gone, held, settled = (list[str]() for _ in range(3))
    for e164, (old, new) in changes.items():
        if new == ABSENT:
            gone.append(e164)
        else:
            kept.append({"e164": e164, **new.desired._asdict(), "records": new.records})
        if old.held != new.held:
            (held if new.held else settled).append(e164)
        before, after = old.desired.roids, new.desired.roids
        used += [{"roid": roid, "e164": e164} for roid in after if roid not in before]
        unused += [{"roid": roid, "e164": e164} for roid in before if roid not in after]
    statements: dict[str, Collection[object]] = {
        """INSERT INTO numbers (e164, block, roids, own, records)
        SELECT e164, block, roids, own, records FROM unnest($1::numbers[])
        ON CONFLICT (e164) DO UPDATE SET (block, roids, own, records) =
            (excluded.block, excluded.roids, excluded.own, excluded.records)""": kept,
        "DELETE FROM numbers WHERE e164 = ANY($1)": gone,
        "INSERT INTO removals (e164) SELECT unnest($1::text[])": held,
        "DELETE FROM removals WHERE e164 = ANY($1)": settled,
        "INSERT INTO uses (roid, e164) SELECT roid, e164 FROM unnest($1::uses[])": used,
        """DELETE FROM uses WHERE ctid = ANY(ARRAY(
            SELECT (SELECT ctid FROM uses WHERE (roid, e164) = (old.roid, old.e164))
            FROM unnest($1::uses[]) old))""": unused,
    }
    for sql, values in statements.items():
        if values:
            await session.execute(sql, values)


async def between(session: Session, after: str, up_to: str) -> list[str]:
    """The first page of the numbers in a range."""
    return [row[0] for row in await session.rows(*_BETWEEN(after=after, up_to=up_to))]


async def count(session: Session, zone: Zone) -> int:
    return int(await session.value(*_COUNT(after=zone.prefix, up_to=zone.prefix + ":")))


async def served(session: Session, e164s: Collection[str]) -> dict[str, list[Record]]:
    return {row[0]: row[1] for row in await session.rows(*_SERVED(e164s=e164s))}


async def begin_snapshot(session: Session) -> None:
    await session.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
    # Statistics from before a large load would have each page sort all the rest.
    await session.execute("SET enable_sort = off")


async def pages(session: Session, zone: Zone) -> AsyncGenerator[list[asyncpg.Record]]:
    """Every number in a zone, as its e164, whether it is a block, and its records."""
    after = zone.prefix
    while rows := await session.rows(*_PAGE(after=after, up_to=zone.prefix + ":")):
        yield rows
        after = rows[-1][0]


async def around(session: Session, apex: str, digits: str) -> Surroundings | None:
    """None while the zone is not loaded."""
    row = await session.row(
        f"""SELECT {_ZONE}, e164, block, records,
            (SELECT e164 FROM numbers WHERE e164 > $3 AND e164 < $3 || ':' AND records <> '{{}}'
                ORDER BY e164 LIMIT 1) IS NOT NULL
        FROM zones LEFT JOIN (
            SELECT e164, block, records FROM numbers WHERE e164 = ANY($2) AND records <> '{{}}'
        ) enclosing ON e164 > prefix
        WHERE apex = $1 AND loaded ORDER BY e164 LIMIT 1""",
        apex,
        [digits[:length] for length in range(2, len(digits) + 1)],
        digits,
    )
    if row is None:
        return None
    *zone, e164, block, records, has_descendants = row
    return Surroundings(Zone(*zone), e164 or "", bool(block), records or [], has_descendants)
