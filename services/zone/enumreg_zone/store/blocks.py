"""The fan-out of a block's change to the fillers and placeholders inside it."""

from collections.abc import Collection
from datetime import datetime

from enumreg.dns.records import PLACEHOLDER
from enumreg.runtime.storage.database import Session

MAX_FAN_OUTS_AT_ONCE = 200
# A filler has up to ten names right below it.
ROWS_FOR_A_NAME = 10


async def start_fan_outs(session: Session, blocks: Collection[str], at: datetime) -> list[str]:
    """For those of the blocks that have something inside them, which are returned."""
    rows = await session.rows(
        """INSERT INTO block_fan_outs (e164, done_up_to, at)
        SELECT changed, changed, $2 FROM unnest($1::text[]) changed, LATERAL (
            SELECT FROM numbers WHERE e164 > changed AND e164 < changed || ':'
            ORDER BY e164 LIMIT 1) inside
        ON CONFLICT (e164) DO UPDATE SET done_up_to = excluded.done_up_to RETURNING e164""",
        list(blocks),
        at,
    )
    return [row[0] for row in rows]


async def advance_fan_outs(
    session: Session, limit: int, only: Collection[str] | None = None
) -> set[str]:
    """The next names to bring up to date. Small blocks go first, so none waits for a large one."""
    due = await session.rows(
        """SELECT e164, done_up_to FROM block_fan_outs WHERE $1::text[] IS NULL OR e164 = ANY($1)
        ORDER BY length(e164) DESC, at LIMIT $2""",
        None if only is None else list(only),
        MAX_FAN_OUTS_AT_ONCE if only is None else None,
    )
    names = set[str]()
    for block, after in due:
        page = (limit - len(names)) * ROWS_FOR_A_NAME
        if page <= 0:
            break
        rows = await session.rows(
            """SELECT e164, records IN ('{}', ARRAY[$3::bytea]) FROM numbers
            WHERE e164 > $2 AND e164 < $1 || ':' ORDER BY e164 LIMIT $4""",
            block,
            after,
            PLACEHOLDER,
            page,
        )
        for e164, without_records in rows:
            names.update(e164[:end] for end in range(len(block) + 1, len(e164) + without_records))
            if len(names) >= limit:
                break
        if len(names) < limit and len(rows) < page:
            await session.execute("DELETE FROM block_fan_outs WHERE e164 = $1", block)
        else:
            await session.execute(
                "UPDATE block_fan_outs SET done_up_to = $2 WHERE e164 = $1", block, e164
            )
    return names


async def without_records(session: Session, blocks: Collection[str]) -> set[str]:
    """The entries inside these blocks that have no records, not even a placeholder."""
    rows = await session.rows(
        """SELECT unnest(ARRAY(
            SELECT e164 FROM numbers WHERE e164 > outer_block AND e164 < outer_block || ':'
                AND records = '{}'))
        FROM unnest($1::text[]) outer_block""",
        list(blocks),
    )
    return {row[0] for row in rows}


async def pending_fan_outs(session: Session) -> tuple[int, datetime | None]:
    """How many there are, and when the oldest of their changes was applied."""
    [row] = await session.rows("SELECT count(*), min(at) FROM block_fan_outs")
    return row[0], row[1]


async def pending_among(session: Session, blocks: Collection[str]) -> set[str]:
    rows = await session.rows("SELECT e164 FROM block_fan_outs WHERE e164 = ANY($1)", list(blocks))
    return {row[0] for row in rows}
