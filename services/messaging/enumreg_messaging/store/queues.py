"""Queues and their messages. A change locks the queue's row, so ids commit in their own order."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack
from datetime import datetime, timedelta
from typing import NamedTuple

from asyncpg import Record
from opentelemetry.trace import SpanKind
from sqlalchemy import any_, bindparam, delete, insert, select

from enumreg import clock
from enumreg.conditions import UNAVAILABLE, Refused
from enumreg.messaging.v1.queue_pb2 import PeekResponse, QueuedMessage, QueueState
from enumreg.registry.v1.notices_pb2 import Notice
from enumreg.runtime.storage.database import OUTAGES, Session
from enumreg.runtime.storage.statements import Statement
from enumreg.runtime.telemetry import tracing
from enumreg_messaging.store.tables import dequeues, messages, queues

CHANNEL = "enumreg_queues"
MAX_ID = 2**63 - 1
# Registrar manual, 6.4.2.
RETENTION = timedelta(days=21)

_STATE = select(queues).order_by(queues.c.registrar)
_OWN_QUEUE = queues.c.registrar == bindparam("registrar")
_OWN_MESSAGE = messages.c.registrar == bindparam("registrar")

_ALL_STATES = Statement(_STATE)
_STATES = Statement(_STATE.where(queues.c.registrar == any_(bindparam("registrars"))))
_LOCK = Statement(select(queues.c.registrar).where(_OWN_QUEUE).with_for_update())
_PEEK = Statement(
    _STATE.add_columns(messages.c["id", "queued_at", "notice"])
    .join(messages)
    .where(_OWN_QUEUE, messages.c.id == queues.c.oldest_id)
)
_DELETE = Statement(
    delete(messages).where(_OWN_MESSAGE, messages.c.id == bindparam("id")).returning(messages.c.id)
)
_NOTE_DEQUEUE = Statement(insert(dequeues))


class Arrival(NamedTuple):
    """A notice, and the event that it came from."""

    notice: Notice
    event_position: int
    traceparent: str


async def enqueue(tx: Session, arrivals: Sequence[Arrival]) -> None:
    if not arrivals:
        return
    registrars = [each.notice.registrar for each in arrivals]
    with ExitStack() as spans:
        for traceparent, count in Counter(each.traceparent for each in arrivals).items():
            span = tracing.resume(traceparent, "queue message", SpanKind.CONSUMER)
            spans.enter_context(span).set("messaging.batch.message_count", count)
        await tx.execute(
            """INSERT INTO queues (registrar) SELECT unnest($1::text[]) ORDER BY 1
            ON CONFLICT (registrar) DO UPDATE SET count = queues.count""",
            list(set(registrars)),
        )
        await tx.execute(
            """INSERT INTO messages (registrar, event_position, notice, queued_at)
            SELECT *, $4::timestamptz FROM unnest($1::text[], $2::bigint[], $3::bytea[])""",
            registrars,
            [each.event_position for each in arrivals],
            [each.notice.SerializeToString() for each in arrivals],
            clock.now(),
        )
        await _recount(tx, Counter(registrars))


async def remove(tx: Session, registrar: str, message_id: int) -> QueueState | None:
    """The queue without the message; None if it had no such message."""
    if message_id > MAX_ID:
        return None
    await tx.execute(*_LOCK(registrar=registrar))
    if not await tx.value(*_DELETE(registrar=registrar, id=message_id)):
        return None
    return (await _recount(tx, {registrar: -1}))[0]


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


async def _recount(tx: Session, changes: Mapping[str, int]) -> list[QueueState]:
    rows = await tx.rows(
        """UPDATE queues q SET count = q.count + c.change,
            oldest_id = (SELECT id FROM messages WHERE registrar = q.registrar ORDER BY id LIMIT 1)
        FROM unnest($1::text[], $2::bigint[]) c (registrar, change) WHERE c.registrar = q.registrar
        RETURNING q.registrar, q.count, q.oldest_id, pg_notify($3, q.registrar)""",
        list(changes),
        list(changes.values()),
        CHANNEL,
    )
    return [_state(row) for row in rows]


async def peek(session: Session, registrar: str) -> PeekResponse:
    row = await session.row(*_PEEK(registrar=registrar))
    if row is None:
        return PeekResponse(queue=QueueState(registrar=registrar))
    return PeekResponse(queue=_state(row), message=_message(row))


async def states(session: Session, registrars: Collection[str] | None = None) -> list[QueueState]:
    """These registrars' queues, or every queue that ever had a message."""
    statement = _ALL_STATES() if registrars is None else _STATES(registrars=list(registrars))
    return [_state(row) for row in await session.rows(*statement)]


async def listen(session: Session, notified: Callable[..., None]) -> None:
    """Have it called on each change to a queue, with the registrar's id as its last argument."""
    try:
        await session.connection.add_listener(CHANNEL, notified)
    except OUTAGES:
        raise Refused(UNAVAILABLE("the database cannot be reached")) from None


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
    return QueueState(registrar=row["registrar"], count=row["count"], oldest_id=row["oldest_id"])


def _message(row: Record) -> QueuedMessage:
    message = QueuedMessage(id=row["id"], notice=Notice.FromString(row["notice"]))
    message.queued_at.FromDatetime(row["queued_at"])
    return message
