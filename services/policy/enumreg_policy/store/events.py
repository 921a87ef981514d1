"""The event log and its consumers."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from enumreg.conditions import FEED_DIVERGED, FEED_PRUNED, Refused
from enumreg.policy.v1.feed_pb2 import Cursor, Event, NameServers
from enumreg.runtime.storage.database import Session

MAX_EVENTS = 1000
MAX_BYTES = 1024 * 1024

# The cursor's own event comes along, so that every read proves that this is still the same log.
_READ = f"""
    SELECT position, id, CASE WHEN position > $1 THEN body END, (SELECT max(position) FROM events)
    FROM (
        SELECT *, sum(length(body)) FILTER (WHERE position > $1) OVER (
            ORDER BY position ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS bytes_before
        FROM events WHERE position >= $1 ORDER BY position LIMIT {MAX_EVENTS}
    ) AS next
    WHERE coalesce(bytes_before, 0) < {MAX_BYTES} ORDER BY position
"""
# The slowest consumer's own event stays, and so does the newest.
_PRUNE = """
    DELETE FROM events
    WHERE position < least((SELECT min(position) FROM consumers),
                           (SELECT max(position) FROM events),
                           (SELECT min(position) + 10000 FROM events),
                           (SELECT min(position) FROM (
                                SELECT position, at FROM events ORDER BY position LIMIT 10000
                            ) AS oldest WHERE at > $1))
"""
# One statement, so that an event on its way from the outbox to the log is seen in either.
_CONSUMERS = """
    SELECT name, position, coalesce(
        (SELECT body FROM events WHERE position > consumer.position ORDER BY position LIMIT 1),
        (SELECT body FROM outbox ORDER BY id LIMIT 1))
    FROM consumers AS consumer
"""
# It skips through the index from kind to kind, and counts only those that it must.
_IN_OTHER_ZONES = """
    WITH RECURSIVE kinds (kind) AS (
        SELECT min(kind) FROM numbers
        UNION ALL
        SELECT (SELECT min(kind) FROM numbers WHERE kind > kinds.kind) FROM kinds
        WHERE kind IS NOT NULL
    )
    SELECT apex, sum((SELECT count(*) FROM numbers WHERE kind = kinds.kind))::bigint
    FROM kinds, split_part(kind, '/', 1) AS apex WHERE apex <> ALL($1) GROUP BY apex
"""


async def sequence(session: Session, now: datetime) -> int:
    """Give committed events their positions. Returns how many there were."""
    return int(await session.value("SELECT sequence_events($1, $2)", MAX_EVENTS, now))


async def listen(session: Session, on_events: Callable[..., None]) -> None:
    await session.listen("policy_events", on_events)


async def read(session: Session, after: Cursor) -> tuple[list[Event], int]:
    """The next events and the log's head."""
    rows = await session.rows(_READ, min(after.position, 2**63 - 1))
    first = rows[0][0] if rows else 0
    if first > max(after.position, 1):
        raise Refused(FEED_PRUNED(f"the log starts at {first}, after {after.position}"))
    if after.position and (not rows or rows[0][1] != after.event_id):
        raise Refused(
            FEED_DIVERGED(
                f"the log has another event at {after.position}, or none: policy's database was"
                " restored to an earlier point, or replaced"
            )
        )
    events = []
    for position, _, body, _ in rows[1:] if after.position else rows:
        events.append(Event.FromString(body))
        events[-1].position = position
    return events, rows[0][3] if rows else 0


async def head(session: Session) -> Cursor:
    row = await session.row("SELECT position, id FROM events ORDER BY position DESC LIMIT 1")
    return Cursor(position=row[0], event_id=row[1]) if row else Cursor()


async def oldest(session: Session) -> Cursor:
    row = await session.row("SELECT position, id FROM events ORDER BY position LIMIT 1")
    return Cursor(position=row[0], event_id=row[1]) if row and row[0] > 1 else Cursor()


async def consumers(session: Session) -> list[tuple[str, int, datetime | None]]:
    """Each one's name, its position, and the time of the first commit that it has yet to apply."""
    rows = await session.rows(_CONSUMERS)
    return [(name, position, _time_of(body)) for name, position, body in rows]


def _time_of(body: bytes | None) -> datetime | None:
    event = Event.FromString(body or b"")
    return event.at.ToDatetime(UTC) if event.HasField("at") else None


async def count_unsequenced(session: Session) -> int:
    return int(await session.value("SELECT count(*) FROM outbox"))


async def count_in_other_zones(session: Session, apexes: Sequence[str]) -> dict[str, int]:
    """The numbers that are stored for each zone but these."""
    return {row[0]: row[1] for row in await session.rows(_IN_OTHER_ZONES, apexes)}


async def acknowledge(session: Session, consumer: str, position: int) -> None:
    sql = """INSERT INTO consumers (name, position) VALUES ($1, $2)
             ON CONFLICT (name) DO UPDATE SET position = $2 WHERE consumers.position <> $2"""
    await session.execute(sql, consumer, min(position, 2**63 - 2))


async def forget(session: Session, consumer: str) -> bool:
    sql = "DELETE FROM consumers WHERE name = $1 RETURNING true"
    return bool(await session.value(sql, consumer))


async def prune(session: Session, before: datetime) -> None:
    await session.execute(_PRUNE, before)


async def begin_snapshot(session: Session) -> None:
    """On a dedicated session, with which it ends."""
    await session.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")


async def name_servers(session: Session, after: str, limit: int) -> list[NameServers]:
    """Hosts and sets alike, in the order of their roids."""
    sql = """(SELECT roid, ARRAY[name]::text[] COLLATE "C" FROM hosts WHERE roid > $1
              ORDER BY roid LIMIT $2)
             UNION ALL
             (SELECT roid, hostnames FROM nssets WHERE roid > $1 ORDER BY roid LIMIT $2)
             ORDER BY roid LIMIT $2"""
    rows = await session.rows(sql, after, limit)
    return [NameServers(roid=row[0], hostnames=row[1]) for row in rows]
