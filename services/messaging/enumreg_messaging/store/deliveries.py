"""Awaited responses and the frontends' reports on them.

Each side only appends, so neither waits for the other, whichever comes first. Taking an awaited
response deletes its row, so only one taker gets it.
"""

from collections.abc import Sequence
from datetime import datetime

from enumreg import clock
from enumreg.registry.v1.notices_pb2 import Notice
from enumreg.runtime.storage.database import Session
from enumreg_messaging.store.queues import Arrival

# NULL while there is no report. If reports disagree, one that saw the delivery is right.
_DELIVERED = "(SELECT bool_or(delivered) FROM delivery_reports r WHERE r.request_id = a.request_id)"


async def prefer_indexes(session: Session) -> None:
    """These tables go from empty to huge and back, faster than their statistics follow."""
    await session.execute("SET enable_seqscan = off")


async def add_reports(session: Session, delivered: Sequence[str], lost: Sequence[str]) -> None:
    await session.execute(
        """INSERT INTO delivery_reports (request_id, delivered, at)
        SELECT unnest($1::text[]), true, $3::timestamptz
        UNION ALL SELECT unnest($2::text[]), false, $3""",
        list(delivered),
        list(lost),
        clock.now(),
    )


async def add_first_reports(tx: Session, lost: Sequence[str]) -> set[str]:
    """Returns those that had no report yet."""
    rows = await tx.rows(
        f"""INSERT INTO delivery_reports (request_id, delivered, at)
        SELECT request_id, false, $2 FROM unnest($1::text[]) a (request_id)
        WHERE {_DELIVERED} IS NULL RETURNING request_id""",
        list(lost),
        clock.now(),
    )
    return {request_id for (request_id,) in rows}


async def settle_delivered(session: Session, silent_since: datetime | None) -> bool:
    """Forget the responses that arrived. Returns whether any of the rest is late."""
    return bool(
        await session.value(
            f"""WITH known AS MATERIALIZED (
                SELECT request_id, since, {_DELIVERED} AS delivered FROM awaited_responses a
            ), arrived AS (
                SELECT ARRAY(SELECT request_id FROM known WHERE delivered) AS ids
            ), responses AS (
                DELETE FROM awaited_responses
                WHERE request_id = ANY((SELECT ids FROM arrived)::text[])
            ), reports AS (
                DELETE FROM delivery_reports
                WHERE request_id = ANY((SELECT ids FROM arrived)::text[])
            ) SELECT EXISTS (SELECT FROM known WHERE coalesce(NOT delivered, since <= $1))""",
            silent_since,
        )
    )


async def take_late(tx: Session, silent_since: datetime | None, limit: int) -> list[Arrival]:
    """Responses that were reported lost, or that nobody has reported on since that time."""
    choice = f"coalesce(NOT {_DELIVERED}, since <= $1) ORDER BY event_position LIMIT $2"
    return await _take(tx, choice, silent_since, limit)


async def take_lost(tx: Session, request_ids: Sequence[str]) -> list[Arrival]:
    return await _take(tx, f"request_id = ANY($1) AND {_DELIVERED} IS NOT TRUE", list(request_ids))


async def _take(tx: Session, choice: str, *arguments: object) -> list[Arrival]:
    rows = await tx.rows(
        f"""WITH taken AS (
            DELETE FROM awaited_responses WHERE request_id = ANY(ARRAY(
                SELECT request_id FROM awaited_responses a WHERE {choice} FOR UPDATE SKIP LOCKED
            )) RETURNING notice, event_position, traceparent
        ) SELECT notice, event_position, traceparent FROM taken ORDER BY event_position""",
        *arguments,
    )
    return [Arrival(Notice.FromString(notice), *origin) for notice, *origin in rows]


async def forget_reports(session: Session, before: datetime) -> None:
    """Forget the older reports, but for those whose response is still awaited."""
    await session.execute(
        """DELETE FROM delivery_reports r WHERE at < $1
        AND NOT EXISTS (SELECT FROM awaited_responses a WHERE a.request_id = r.request_id)""",
        before,
    )
