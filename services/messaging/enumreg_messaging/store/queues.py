"""Queues and their messages. A change locks the queue's row, so ids commit in their own order.

An ENUM NL client acknowledges a list of numbers at once, and an IETF client a number at a time.
The list and its first part have different ids, so an acknowledgement removes only what was shown.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from datetime import datetime, timedelta
from typing import NamedTuple

from asyncpg import Record
from opentelemetry.trace import SpanKind
from sqlalchemy import any_, bindparam, delete, func, insert, literal_column, select

from enumreg import clock
from enumreg.messaging.v1.queue_pb2 import PeekResponse, QueuedMessage, QueueState
from enumreg.registry.v1.notices_pb2 import Notice
from enumreg.runtime.storage.database import Session
from enumreg.runtime.storage.statements import Statement
from enumreg.runtime.telemetry import tracing
from enumreg_messaging.store.tables import dequeues, messages, queues

# Notified of each change to a queue, with the registrar's id as the payload.
CHANNEL = "enumreg_queues"
MAX_ID = 2**63 - 1
# Registrar manual, 6.4.2.
RETENTION = timedelta(days=21)
COUNTING_BATCH = 1000

# For a message with `n.parts`.
_NEW_PART_ID = "CASE WHEN n.parts > 1 THEN nextval('messages_id_seq') END"

_queued = messages.alias("queued")
# With a parameter for the 1, the planner could not use the index of lists.
_lists = (_queued.c.registrar == queues.c.registrar) & (_queued.c.parts > literal_column("1"))
_EXTRA_PARTS = select(func.sum(_queued.c.parts) - func.count()).where(_lists)
_OLDEST = (messages.c.registrar == queues.c.registrar) & (messages.c.id == queues.c.oldest_id)
_STATE = (
    select(queues, _EXTRA_PARTS.label("extra_parts"), messages.c.part_id)
    .outerjoin(messages, _OLDEST)
    .order_by(queues.c.registrar)
)
_OWN_QUEUE = queues.c.registrar == bindparam("registrar")
_OWN_MESSAGE = messages.c.registrar == bindparam("registrar")

_ALL_STATES = Statement(_STATE)
_STATES = Statement(_STATE.where(queues.c.registrar == any_(bindparam("registrars"))))
_LOCK = Statement(select(queues.c.registrar).where(_OWN_QUEUE).with_for_update())
_PEEK = Statement(
    _STATE.add_columns(*messages.c["id", "queued_at", "notice", "parts"]).where(_OWN_QUEUE)
)
_DELETE = Statement(
    delete(messages).where(_OWN_MESSAGE, messages.c.id == bindparam("id")).returning(messages.c.id)
)
_NOTE_DEQUEUE = Statement(insert(dequeues))


class Arrival(NamedTuple):
    """A notice, and the event that it came from; position 0 if there was none."""

    notice: Notice
    event_position: int
    traceparent: str


async def open_and_lock(tx: Session, registrars: set[str]) -> None:
    await tx.execute(
        """INSERT INTO queues (registrar) SELECT unnest($1::text[]) ORDER BY 1
        ON CONFLICT (registrar) DO UPDATE SET count = queues.count""",
        list(registrars),
    )


async def enqueue(tx: Session, arrivals: Sequence[Arrival]) -> None:
    if not arrivals:
        return
    registrars = [each.notice.registrar for each in arrivals]
    with ExitStack() as spans:
        for traceparent, count in Counter(each.traceparent for each in arrivals).items():
            span = tracing.resume(traceparent, "queue message", SpanKind.CONSUMER)
            spans.enter_context(span).set("messaging.batch.message_count", count)
        await open_and_lock(tx, set(registrars))
        await tx.execute(
            f"""INSERT INTO messages (registrar, event_position, notice, parts, part_id, queued_at)
            SELECT n.*, {_NEW_PART_ID}, $5::timestamptz
            FROM unnest($1::text[], $2::bigint[], $3::bytea[], $4::integer[])
                AS n (registrar, event_position, notice, parts)""",
            registrars,
            [each.event_position for each in arrivals],
            [each.notice.SerializeToString() for each in arrivals],
            [_parts_of(each.notice) for each in arrivals],
            clock.now(),
        )
        await _recount(tx, Counter(registrars))


async def remove(tx: Session, registrar: str, message_id: int) -> QueueState | None:
    """The queue without the message or part; None if it had none with that id."""
    if message_id > MAX_ID:
        return None
    await tx.execute(*_LOCK(registrar=registrar))
    removed = bool(await tx.value(*_DELETE(registrar=registrar, id=message_id)))
    if not (removed or await _remove_part(tx, registrar, message_id)):
        return None
    await _recount(tx, {registrar: -removed})
    return (await states(tx, [registrar]))[0]


async def _remove_part(tx: Session, registrar: str, part_id: int) -> bool:
    sql = "SELECT id, notice FROM messages WHERE registrar = $1 AND parts > 1 AND part_id = $2"
    if row := await tx.row(sql, registrar, part_id):
        rest = Notice.FromString(row["notice"])
        del rest.expiry.numbers[0]
        await _rewrite(tx, registrar, {row["id"]: rest})
    return row is not None


async def with_uncounted_parts(session: Session) -> str | None:
    """A registrar that has a message which release 0.1 queued."""
    row = await session.row("SELECT registrar FROM messages WHERE parts IS NULL LIMIT 1")
    return row["registrar"] if row else None


async def count_parts(session: Session, registrar: str) -> None:
    """Of the oldest such messages."""
    async with session.transaction() as tx:
        await tx.execute(*_LOCK(registrar=registrar))
        rows = await tx.rows(
            """SELECT id, notice FROM messages WHERE registrar = $1 AND parts IS NULL
            ORDER BY id LIMIT $2""",
            registrar,
            COUNTING_BATCH,
        )
        await _rewrite(tx, registrar, {id: Notice.FromString(notice) for id, notice in rows})
        await _recount(tx, {registrar: 0})


async def _rewrite(tx: Session, registrar: str, notices: Mapping[int, Notice]) -> None:
    await tx.execute(
        f"""UPDATE messages m SET notice = n.notice, parts = n.parts, part_id = {_NEW_PART_ID}
        FROM unnest($2::bigint[], $3::bytea[], $4::integer[]) n (id, notice, parts)
        WHERE m.registrar = $1 AND m.id = n.id""",
        registrar,
        list(notices),
        [each.SerializeToString() for each in notices.values()],
        [_parts_of(each) for each in notices.values()],
    )


async def count_after(session: Session, event_position: int) -> int:
    sql = "SELECT count(*) FROM messages WHERE event_position > $1"
    return int(await session.value(sql, event_position))


async def withdraw_after(tx: Session, event_position: int) -> int:
    """Remove the messages that later events made. Returns how many there were."""
    await tx.execute("SELECT FROM queues ORDER BY registrar FOR UPDATE")
    rows = await tx.rows(
        """WITH gone AS (DELETE FROM messages WHERE event_position > $1 RETURNING registrar)
        SELECT registrar, count(*) FROM gone GROUP BY registrar""",
        event_position,
    )
    await _recount(tx, {registrar: -count for registrar, count in rows})
    return sum(count for _, count in rows)


async def _recount(tx: Session, changes: Mapping[str, int]) -> None:
    await tx.execute(
        """UPDATE queues q SET count = q.count + c.change,
            oldest_id = (SELECT id FROM messages WHERE registrar = q.registrar ORDER BY id LIMIT 1)
        FROM unnest($1::text[], $2::bigint[]) c (registrar, change) WHERE c.registrar = q.registrar
        RETURNING pg_notify($3, q.registrar)""",
        list(changes),
        list(changes.values()),
        CHANNEL,
    )


async def peek(session: Session, registrar: str) -> PeekResponse:
    row = await session.row(*_PEEK(registrar=registrar))
    if row is None or row["id"] is None:
        return PeekResponse(queue=QueueState(registrar=registrar))
    if row["parts"] is None:
        await count_parts(session, registrar)
        return await peek(session, registrar)
    return PeekResponse(queue=_state(row), message=_message(row))


async def states(session: Session, registrars: Collection[str] | None = None) -> list[QueueState]:
    """These registrars' queues, or every queue that ever had a message."""
    statement = _ALL_STATES() if registrars is None else _STATES(registrars=list(registrars))
    return [_state(row) for row in await session.rows(*statement)]


async def note_dequeue(tx: Session, registrar: str, message_id: int, request_id: str) -> None:
    ids = {"message_id": message_id, "registrar": registrar, "request_id": request_id}
    await tx.execute(*_NOTE_DEQUEUE(**ids, at=clock.now()))


async def was_dequeued(session: Session, registrar: str, message_id: int, request_id: str) -> bool:
    sql = "SELECT true FROM dequeues WHERE (message_id, registrar, request_id) = ($1, $2, $3)"
    return message_id <= MAX_ID and bool(
        await session.value(sql, message_id, registrar, request_id)
    )


async def forget_dequeues(session: Session, before: datetime) -> None:
    await session.execute("DELETE FROM dequeues WHERE at < $1", before)


async def count_older(session: Session, queued_before: datetime) -> int:
    sql = "SELECT count(*) FROM messages WHERE queued_at <= $1"
    return int(await session.value(sql, queued_before))


async def next_to_mail(session: Session) -> QueuedMessage | None:
    row = await session.row(
        """SELECT id, queued_at, notice FROM messages
        WHERE queued_at <= $1 AND (mail_retry_at IS NULL OR mail_retry_at <= $2)
        ORDER BY queued_at, id LIMIT 1""",
        clock.now() - RETENTION,
        clock.now(),
    )
    return _message(row) if row else None


async def postpone_mail(
    tx: Session, registrar: str, message_id: int | None, until: datetime
) -> None:
    """One message, or all of the registrar's that are due."""
    await tx.execute(*_LOCK(registrar=registrar))
    await tx.execute(
        """UPDATE messages SET mail_retry_at = $4
        WHERE registrar = $1 AND ($2::bigint IS NULL OR id = $2) AND queued_at <= $3""",
        registrar,
        message_id,
        clock.now() - RETENTION,
        until,
    )


def _state(row: Record) -> QueueState:
    return QueueState(
        registrar=row["registrar"],
        count=row["count"],
        oldest_id=row["oldest_id"],
        extra_parts=row["extra_parts"],
        oldest_part_id=row["part_id"],
    )


def _parts_of(notice: Notice) -> int:
    return len(notice.expiry.numbers) or 1


def _message(row: Record) -> QueuedMessage:
    notice = Notice.FromString(row["notice"])
    return QueuedMessage(id=row["id"], queued_at=row["queued_at"], notice=notice)
