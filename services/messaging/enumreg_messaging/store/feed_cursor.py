"""How far the feed has been applied, and which events those were."""

from collections.abc import Sequence

from sqlalchemy import insert, select

from enumreg import clock
from enumreg.conditions import UNAVAILABLE, Refused
from enumreg.policy.v1.feed_pb2 import Cursor, Event
from enumreg.runtime.storage.database import Session
from enumreg.runtime.storage.statements import Statement
from enumreg_messaging.store.queues import Arrival
from enumreg_messaging.store.tables import applied_events, feed_cursor

_MOVED = UNAVAILABLE("messaging's place in the feed changed meanwhile")
_READ = Statement(select(*feed_cursor.c["position", "event_id", "problem"]))
_REMEMBER = Statement(insert(applied_events))


async def read(session: Session) -> tuple[Cursor, str]:
    """The cursor, and why the feed refuses it, if it does."""
    ((position, event_id, problem),) = await session.rows(*_READ())
    return Cursor(position=position, event_id=event_id), problem


async def set_problem(session: Session, cursor: Cursor, problem: str) -> None:
    sql = "UPDATE feed_cursor SET problem = $2 WHERE event_id = $1 AND problem <> $2"
    await session.execute(sql, cursor.event_id, problem)


async def advance(
    session: Session, cursor: Cursor, events: Sequence[Event], awaited: Sequence[Arrival]
) -> None:
    """Move the cursor past the events and await their responses: most batches' only statement."""
    moved = await session.value(
        """WITH moved AS (
            UPDATE feed_cursor SET position = $2, event_id = ($3::text[])[cardinality($3::text[])]
            WHERE event_id = $1 RETURNING position - cardinality($3::text[]) + 1 AS first_position
        ), remembered AS (
            INSERT INTO applied_events (first_position, ids) SELECT first_position, $3 FROM moved
        ), awaited AS (
            INSERT INTO awaited_responses (request_id, event_position, traceparent, notice, since)
            SELECT a.*, $8::timestamptz
            FROM moved, unnest($4::text[], $5::bigint[], $6::text[], $7::bytea[]) a
            ON CONFLICT DO NOTHING
        ) SELECT true FROM moved""",
        cursor.event_id,
        events[-1].position,
        [event.id for event in events],
        [each.notice.late_response.command.request_id for each in awaited],
        [each.event_position for each in awaited],
        [each.traceparent for each in awaited],
        [each.notice.SerializeToString() for each in awaited],
        clock.now(),
    )
    if not moved:
        raise Refused(_MOVED)


async def move(tx: Session, cursor: Cursor, to: Cursor) -> None:
    """Put the cursor elsewhere, and forget every event after that place."""
    if not await tx.value(
        """UPDATE feed_cursor SET position = $2, event_id = $3, problem = ''
        WHERE event_id = $1 RETURNING true""",
        cursor.event_id,
        to.position,
        to.event_id,
    ):
        raise Refused(_MOVED)
    await tx.execute("DELETE FROM awaited_responses WHERE event_position > $1", to.position)
    await tx.execute("DELETE FROM applied_events WHERE first_position > $1", to.position)
    await tx.execute(
        """UPDATE applied_events SET ids = ids[:$1::bigint - first_position + 1]
        WHERE first_position + cardinality(ids) - 1 > $1""",
        to.position,
    )


async def start_afresh(tx: Session, at: Cursor) -> None:
    """After a forced move, the events that came before are no part of this log."""
    await tx.execute("DELETE FROM applied_events")
    if at.position:
        await tx.execute(*_REMEMBER(first_position=at.position, ids=[at.event_id]))


async def earliest_remembered(session: Session) -> int:
    """The lowest position that `remembered` knows. Position 0 comes before every event."""
    first = await session.value("SELECT min(first_position) FROM applied_events")
    return 0 if first in (None, 1) else int(first)


async def remembered(session: Session, position: int) -> Cursor:
    event_id = await session.value(
        """SELECT ids[$1::bigint - first_position + 1] FROM applied_events
        WHERE first_position <= $1 ORDER BY first_position DESC LIMIT 1""",
        position,
    )
    return Cursor(position=position, event_id=event_id)


async def forget_before(session: Session, position: int) -> None:
    await session.execute(
        """DELETE FROM applied_events
        WHERE first_position < $1 AND first_position + cardinality(ids) <= $1""",
        position,
    )
