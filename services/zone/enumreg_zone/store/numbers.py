"""The numbers' records. A colon sorts right after the digits, so it ends a prefix's range."""

from collections.abc import AsyncGenerator, Collection, Mapping
from typing import NamedTuple

import asyncpg

from enumreg.dns.records import Record
from enumreg.runtime.storage.database import Session
from enumreg_zone.model import ABSENT, Number, Wish, Zone
from enumreg_zone.store import zones

PAGE = 2000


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
    return {row[0]: Number(Wish(row[1], row[2], row[3]), row[4], bool(row[5])) for row in rows}


async def write(session: Session, changes: Mapping[str, tuple[Number, Number]]) -> None:
    """Replace each number's old state with its new one."""
    kept: list[tuple[object, ...]] = []
    gone, held, settled = list[str](), list[str](), list[str]()
    used, unused = list[tuple[str, str]](), list[tuple[str, str]]()
    for e164, (old, new) in changes.items():
        if new == ABSENT:
            gone.append(e164)
        else:
            kept.append((e164, *new.wish, new.records))
        if old.held != new.held:
            (held if new.held else settled).append(e164)
        used += [(roid, e164) for roid in new.wish.roids if roid not in old.wish.roids]
        unused += [(roid, e164) for roid in old.wish.roids if roid not in new.wish.roids]
    statements: dict[str, Collection[object]] = {
        """INSERT INTO numbers SELECT * FROM unnest($1::numbers[])
        ON CONFLICT (e164) DO UPDATE SET (block, roids, own, records) =
            (excluded.block, excluded.roids, excluded.own, excluded.records)""": kept,
        "DELETE FROM numbers WHERE e164 = ANY($1)": gone,
        "INSERT INTO removals SELECT unnest($1::text[])": held,
        "DELETE FROM removals WHERE e164 = ANY($1)": settled,
        "INSERT INTO uses SELECT * FROM unnest($1::uses[])": used,
        """DELETE FROM uses WHERE ctid = ANY(ARRAY(
            SELECT (SELECT ctid FROM uses WHERE (roid, e164) = (old.roid, old.e164))
            FROM unnest($1::uses[]) old))""": unused,
    }
    for sql, values in statements.items():
        if values:
            await session.execute(sql, values)


async def between(session: Session, after: str, up_to: str) -> list[str]:
    """The first page of the numbers in a range."""
    rows = await session.rows(
        "SELECT e164 FROM numbers WHERE e164 > $1 AND e164 <= $2 ORDER BY e164 LIMIT $3",
        after,
        up_to,
        PAGE,
    )
    return [row[0] for row in rows]


async def count(session: Session, zone: Zone) -> int:
    found: int = await session.value(
        "SELECT count(*) FROM numbers WHERE e164 > $1 AND e164 < $1 || ':' AND records <> '{}'",
        zone.prefix,
    )
    return found


async def served(session: Session, e164s: Collection[str]) -> dict[str, list[Record]]:
    rows = await session.rows("SELECT e164, records FROM numbers WHERE e164 = ANY($1)", e164s)
    return {row[0]: row[1] for row in rows}


async def pages(session: Session, zone: Zone) -> AsyncGenerator[list[asyncpg.Record]]:
    """Every number in a zone, as its e164, whether it is a block, and its records."""
    after = zone.prefix
    while rows := await session.rows(
        """SELECT e164, block, records FROM numbers
        WHERE e164 > $1 AND e164 < $2 ORDER BY e164 LIMIT $3""",
        after,
        zone.prefix + ":",
        PAGE,
    ):
        yield rows
        after = rows[-1][0]


async def around(session: Session, apex: str, digits: str) -> Surroundings | None:
    """None while the zone is not loaded."""
    row = await session.row(
        f"""SELECT {zones.COLUMNS}, e164, block, records,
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
