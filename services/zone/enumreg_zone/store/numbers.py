"""The numbers' records. A colon sorts right after the digits, so it ends a prefix's range."""

from collections.abc import AsyncGenerator, Collection
from typing import NamedTuple

from sqlalchemy import bindparam, select

from enumreg.dns.records import PLACEHOLDER, Record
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
_ZONE = ", ".join(column.name for column in zones.COLUMNS)
# The limit keeps it a look-up by key, whatever the planner believes of the tables' sizes.
_DETAILS = """LEFT JOIN LATERAL (
    SELECT overrides, ttl AS own_ttl, filler FROM number_details WHERE e164 = numbers.e164 LIMIT 1
) details ON true"""

# A name's e164, whether it has a wildcard, its records, and their TTL if it is not the zone's.
Served = tuple[str, bool, list[Record], int | None]


class Surroundings(NamedTuple):
    """What a zone holds at and above a name, as of one version."""

    zone: Zone
    # The closest encloser (RFC 4592, 3.3.1), which may be the name itself or the apex.
    encloser: str
    # The names from the apex down to that one that have records.
    path: list[Served]


async def read(session: Session, e164s: Collection[str]) -> dict[str, Number]:
    rows = await session.rows(
        f"""SELECT e164, block, roids, own, overrides, records,
            (SELECT true FROM removals WHERE removals.e164 = numbers.e164), own_ttl, filler
        FROM numbers {_DETAILS} WHERE e164 = ANY($1)""",
        list(e164s),
    )
    return {
        e164: Number(
            Desired(block, roids, own, bool(overrides)), held, bool(waits), ttl, bool(fills)
        )
        for e164, block, roids, own, overrides, held, waits, ttl, fills in rows
    }


async def write(session: Session, changes: Transitions) -> None:
    """Replace each number's old state with its new one."""
    # Rows go as mappings, which asyncpg matches to a table's columns by name.
    kept, detailed, used, unused = (list[dict[str, object]]() for _ in range(4))
    gone, plain, held, settled = (list[str]() for _ in range(4))
    for e164, (old, new) in changes.items():
        if new == ABSENT:
            gone.append(e164)
        else:
            block, roids, own, _ = new.desired
            kept.append(
                {"e164": e164, "block": block, "roids": roids, "own": own, "records": new.records}
            )
            if (details := _details(new)) != _details(old):
                if details == _details(ABSENT):
                    plain.append(e164)
                else:
                    detailed.append({"e164": e164, **details})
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
        """INSERT INTO number_details (e164, overrides, ttl, filler)
        SELECT e164, overrides, ttl, filler FROM unnest($1::number_details[])
        ON CONFLICT (e164) DO UPDATE SET (overrides, ttl, filler) =
            (excluded.overrides, excluded.ttl, excluded.filler)""": detailed,
        "DELETE FROM number_details WHERE e164 = ANY($1)": plain,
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


def _details(number: Number) -> dict[str, object]:
    return {"overrides": number.desired.overrides, "ttl": number.ttl, "filler": number.filler}


async def any_details(session: Session) -> bool:
    return bool(await session.value("SELECT EXISTS (SELECT FROM number_details)"))


async def without_entries(session: Session, names: Collection[str]) -> list[str]:
    """Those of the names below which there is nothing but fillers."""
    rows = await session.rows(
        f"""SELECT name FROM unnest($1::text[]) name WHERE (
            SELECT e164 FROM numbers {_DETAILS}
            WHERE e164 > name AND e164 < name || ':' AND filler IS NOT true
            ORDER BY e164 LIMIT 1) IS NULL""",
        list(names),
    )
    return [row[0] for row in rows]


async def between(session: Session, after: str, up_to: str) -> list[str]:
    """The first page of the numbers in a range."""
    return [row[0] for row in await session.rows(*_BETWEEN(after=after, up_to=up_to))]


async def count(session: Session, zone: Zone) -> int:
    """The entries that have records of their own."""
    total = 0
    for after, up_to in _bounds(zone):
        total += await session.value(
            """SELECT count(*) - (
                SELECT count(*) FROM number_details WHERE e164 > $1 AND e164 <= $2 AND filler)
            FROM numbers
            WHERE e164 > $1 AND e164 <= $2 AND records NOT IN ('{}', ARRAY[$3::bytea])""",
            after,
            up_to,
            PLACEHOLDER,
        )
    return total


def _bounds(zone: Zone) -> list[tuple[str, str]]:
    """Each range as the text that sorts just before its numbers, and the one just after."""
    parts = [(f"{part[:-1]}{chr(ord(part[-1]) - 1)}:", f"{part}:") for part in zone.parts]
    return parts or [(zone.prefix, f"{zone.prefix}:")]


async def begin_snapshot(session: Session) -> None:
    await session.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
    # Statistics from before a large load would have each page sort all the rest.
    await session.execute("SET enable_sort = off")


async def pages(session: Session, zone: Zone) -> AsyncGenerator[list[Served]]:
    """Every name in a zone."""
    for start, up_to in _bounds(zone):
        after = start
        while rows := await session.rows(*_PAGE(after=after, up_to=up_to)):
            own_ttls = await session.rows(
                """SELECT e164, ttl FROM number_details
                WHERE e164 > $1 AND e164 <= $2 AND ttl IS NOT NULL""",
                after,
                after := rows[-1][0],
            )
            ttls = {row[0]: row[1] for row in own_ttls}
            yield [(e164, block, held, ttls.get(e164)) for e164, block, held in rows]


async def around(session: Session, apex: str, digits: str) -> Surroundings | None:
    """None while the zone is not loaded."""
    rows = await session.rows(
        f"""SELECT {_ZONE}, encloser, e164, block, records, own_ttl
        FROM zones LEFT JOIN LATERAL (
            SELECT name AS encloser FROM unnest($2::text[]) name,
                unnest(coalesce(nullif(parts, '{{}}'), ARRAY[prefix])) part,
                LATERAL (
                    SELECT FROM numbers WHERE e164 >= greatest(name, part)
                        AND e164 < greatest(name, part) || ':' AND records <> '{{}}'
                    ORDER BY e164 LIMIT 1) at_or_below
            WHERE name > prefix AND (name ^@ part OR part ^@ name)
            ORDER BY length(name) DESC LIMIT 1
        ) closest ON true LEFT JOIN (
            SELECT e164, block, records, own_ttl FROM numbers {_DETAILS}
            WHERE e164 = ANY($2) AND records <> '{{}}'
        ) path ON true
        WHERE apex = $1 AND loaded ORDER BY e164""",
        apex,
        [digits[:length] for length in range(2, len(digits) + 1)],
    )
    if not rows:
        return None
    *columns, encloser = rows[0][:-4]
    zone = Zone(*columns)
    path = [(row[-4], row[-3], row[-2], row[-1]) for row in rows if zone.holds(row[-4] or "")]
    return Surroundings(zone, encloser or zone.prefix, path)
