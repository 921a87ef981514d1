"""The removals that the guard holds."""

from collections.abc import Collection

from enumreg.runtime.storage.database import Session
from enumreg_zone.model import Zone

_HELD = "e164 > $1 AND e164 < $1 || ':' AND NOT approved"


async def any_held(session: Session, zone: Zone) -> bool:
    sql = f"SELECT EXISTS (SELECT FROM removals WHERE {_HELD})"
    return bool(await session.value(sql, zone.prefix))


async def count_held(session: Session, zone: Zone) -> int:
    return int(await session.value(f"SELECT count(*) FROM removals WHERE {_HELD}", zone.prefix))


async def approve_all(session: Session, zone: Zone) -> int:
    approved: int = await session.value(
        f"""WITH changed AS (UPDATE removals SET approved = true WHERE {_HELD} RETURNING 1)
        SELECT count(*) FROM changed""",
        zone.prefix,
    )
    return approved


async def approve_overlapping(session: Session, e164s: Collection[str]) -> None:
    """Those that lie above or below one of these numbers, and so would hide part of it."""
    await session.execute(
        """UPDATE removals SET approved = true WHERE e164 = ANY(ARRAY(
            SELECT left(fresh, length) FROM unnest($1::text[]) fresh,
                generate_series(2, length(fresh) - 1) length
            UNION
            SELECT unnest(ARRAY(
                SELECT e164 FROM removals WHERE e164 > fresh AND e164 < fresh || ':'))
            FROM unnest($1::text[]) fresh))""",
        list(e164s),
    )


async def approved(session: Session, limit: int) -> list[str]:
    rows = await session.rows("SELECT e164 FROM removals WHERE approved LIMIT $1", limit)
    return [row[0] for row in rows]
