"""The removals that the guard holds."""

from collections.abc import Collection
from datetime import datetime

from enumreg.dns.records import NS
from enumreg.runtime.storage.database import Session
from enumreg_zone.model import Zone

_IN_ZONE = "e164 ^@ ANY($1::text[])"
_HELD = f"{_IN_ZONE} AND NOT approved"


async def any_held(session: Session, zone: Zone) -> bool:
    sql = f"SELECT EXISTS (SELECT FROM removals WHERE {_HELD})"
    return bool(await session.value(sql, zone.ranges))


async def count_held(session: Session, zone: Zone) -> int:
    return int(await session.value(f"SELECT count(*) FROM removals WHERE {_HELD}", zone.ranges))


async def note_hold(session: Session, zone: Zone, now: datetime) -> None:
    """Call it before the removals are stored."""
    await session.execute(
        f"""INSERT INTO hold_starts (apex, at)
        SELECT $2, $3 WHERE NOT EXISTS (SELECT FROM removals WHERE {_IN_ZONE})
        ON CONFLICT (apex) DO UPDATE SET at = excluded.at""",
        zone.ranges,
        zone.apex,
        now,
    )


async def waiting_since(session: Session, zone: Zone) -> datetime | None:
    since: datetime | None = await session.value(
        f"""SELECT at FROM hold_starts
        WHERE apex = $2 AND EXISTS (SELECT FROM removals WHERE {_IN_ZONE})""",
        zone.ranges,
        zone.apex,
    )
    return since


async def approve_all(session: Session, zone: Zone) -> int:
    approved: int = await session.value(
        f"""WITH changed AS (UPDATE removals SET approved = true WHERE {_HELD} RETURNING 1)
        SELECT count(*) FROM changed""",
        zone.ranges,
    )
    return approved


async def approve_above(session: Session, e164s: Collection[str], delegations_only: bool) -> None:
    await session.execute(
        """UPDATE removals SET approved = true WHERE e164 = ANY(ARRAY(
            SELECT left(fresh, length) FROM unnest($1::text[]) fresh,
                generate_series(2, length(fresh) - 1) length))
            AND (NOT $2 OR (SELECT substring(records[1] FOR 2) = $3 FROM numbers
                WHERE numbers.e164 = removals.e164))""",
        list(e164s),
        delegations_only,
        NS,
    )


async def approve_below(session: Session, e164s: Collection[str]) -> None:
    await session.execute(
        """UPDATE removals SET approved = true WHERE e164 = ANY(ARRAY(
            SELECT unnest(ARRAY(
                SELECT e164 FROM removals WHERE e164 > fresh AND e164 < fresh || ':'))
            FROM unnest($1::text[]) fresh))""",
        list(e164s),
    )


async def approved(session: Session, limit: int) -> list[str]:
    rows = await session.rows("SELECT e164 FROM removals WHERE approved LIMIT $1", limit)
    return [row[0] for row in rows]
