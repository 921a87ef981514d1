"""Nameserver sets, hosts and routes, and the fan-out of their changes to their numbers."""

from collections.abc import Collection, Mapping
from datetime import datetime

from enumreg.runtime.storage.database import Session
from enumreg_zone.model import Shared

MAX_FAN_OUTS_AT_ONCE = 200


async def read(session: Session, roids: Collection[str]) -> dict[str, Shared]:
    if not roids:
        return {}
    rows = await session.rows(
        """SELECT roid, records, routes.roid IS NOT NULL, ttl
        FROM name_servers LEFT JOIN routes USING (roid) WHERE roid = ANY($1)""",
        list(roids),
    )
    return {row[0]: Shared(row[1], row[2], row[3]) for row in rows}


async def write(session: Session, sets: Mapping[str, Shared]) -> None:
    """Store them; one without records is deleted."""
    kept = {roid: each for roid, each in sets.items() if each.records}
    await session.execute(
        """WITH deleted AS (DELETE FROM name_servers WHERE roid = ANY($1))
        INSERT INTO name_servers (roid, records)
        SELECT roid, records FROM unnest($2::name_servers[])
        ON CONFLICT (roid) DO UPDATE SET records = excluded.records""",
        [roid for roid in sets if roid not in kept],
        [{"roid": roid, "records": each.records} for roid, each in kept.items()],
    )
    if routes := [{"roid": roid, "ttl": each.ttl} for roid, each in kept.items() if each.route]:
        await session.execute(
            """INSERT INTO routes (roid, ttl) SELECT roid, ttl FROM unnest($1::routes[])
            ON CONFLICT (roid) DO UPDATE SET ttl = excluded.ttl""",
            routes,
        )


async def forget_all(session: Session) -> None:
    await session.execute("WITH ended AS (DELETE FROM fan_outs) DELETE FROM name_servers")


async def start_fan_outs(session: Session, roids: Collection[str], changed_at: datetime) -> None:
    await session.execute(
        """WITH started AS (
            INSERT INTO fan_outs (roid) SELECT changed FROM unnest($1::text[]) changed,
                LATERAL (SELECT FROM uses WHERE roid = changed ORDER BY e164 LIMIT 1) in_use
            ON CONFLICT (roid) DO UPDATE SET done_up_to = '' RETURNING roid)
        INSERT INTO fan_out_starts (roid, at) SELECT roid, $2 FROM started
        ON CONFLICT DO NOTHING""",
        list(roids),
        changed_at,
    )


async def advance_fan_outs(session: Session, limit: int) -> list[str]:
    """The next numbers to bring up to date. Sets share the limit, so none waits for a large one."""
    rows = await session.rows(
        """WITH due AS (SELECT roid, done_up_to FROM fan_outs ORDER BY done_up_to LIMIT $2),
        share AS (SELECT greatest($1 / greatest(count(*), 1), 1) AS size FROM due),
        step AS MATERIALIZED (
            SELECT roid, size, ARRAY(
                SELECT e164 FROM uses WHERE roid = due.roid AND e164 > done_up_to
                ORDER BY e164 LIMIT size) AS e164s
            FROM due, share),
        ended AS (
            DELETE FROM fan_outs WHERE roid IN (
                SELECT roid FROM step WHERE cardinality(e164s) < size)),
        moved AS (
            UPDATE fan_outs SET done_up_to = e164s[size] FROM step
            WHERE fan_outs.roid = step.roid AND cardinality(e164s) = size)
        SELECT unnest(e164s) FROM step""",
        limit,
        MAX_FAN_OUTS_AT_ONCE,
    )
    return [row[0] for row in rows]


async def pending_fan_outs(session: Session, *, routes: bool) -> tuple[int, datetime | None]:
    """How many there are, and when the oldest of their changes was made."""
    [row] = await session.rows(
        """SELECT count(*), min(at) FROM fan_outs LEFT JOIN fan_out_starts USING (roid)
        WHERE EXISTS (SELECT FROM routes WHERE routes.roid = fan_outs.roid) = $1""",
        routes,
    )
    return row[0], row[1]
