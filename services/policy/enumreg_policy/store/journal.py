"""What every transaction leaves behind: history, ledger rows and an event."""

from collections.abc import AsyncIterator, Collection, Sequence
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Literal, NamedTuple

from enumreg.numbers.money import in_currency
from enumreg.policy.v1.feed_pb2 import Event
from enumreg.policy.v1.operator_pb2 import HistoryEntry, LedgerEntry
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.runtime.storage.database import Session
from enumreg_policy.rules.history import parties

_WRITE = """
    WITH history AS (
        INSERT INTO history (roid, key, body, sponsor, losing, request_id, request_digest)
        SELECT roid, key, body, sponsor, losing,
               CASE WHEN place = $4 THEN $5 END, CASE WHEN place = $4 THEN $6::bytea END
        FROM unnest($1::text[], $2::text[], $3::bytea[], $16::text[], $17::text[])
             WITH ORDINALITY AS entry (roid, key, body, sponsor, losing, place)
    ), ledger AS (
        INSERT INTO ledger
            (request_id, at, cltrid, registrar, transaction, object, amount, currency)
        SELECT $5, $7, *
        FROM unnest($8::text[], $9::text[], $10::text[], $11::text[], $12::numeric[], $13::text[])
    )
    INSERT INTO outbox (event_id, body) VALUES ($14, $15)
"""


class Charge(NamedTuple):
    cltrid: str
    registrar: str
    transaction: str
    object: str
    amount: Decimal
    currency: str


async def write(
    session: Session,
    entries: Sequence[HistoryEntry],
    charges: Sequence[Charge],
    event: Event,
    now: datetime,
    request_digest: bytes,
) -> None:
    """If the event has an outcome, it is the last entry's, and that row claims the request id."""
    await session.execute(
        _WRITE,
        [entry.outcome.roid for entry in entries],
        [entry.outcome.key for entry in entries],
        [entry.SerializeToString() for entry in entries],
        len(entries) if event.HasField("outcome") else 0,
        event.command.request_id,
        request_digest,
        now,
        *(zip(*charges, strict=True) if charges else [()] * len(Charge._fields)),
        event.id,
        event.SerializeToString(),
        *(zip(*map(parties, entries), strict=True) if entries else ((), ())),
    )


async def earlier_outcome(session: Session, request_id: str) -> tuple[Outcome, bytes] | None:
    sql = "SELECT body, request_digest FROM history WHERE request_id = $1"
    row = await session.row(sql, request_id)
    return (HistoryEntry.FromString(row[0]).outcome, row[1]) if row else None


async def history(session: Session, name: str) -> AsyncIterator[list[HistoryEntry]]:
    """Of every object that has or had this name or roid."""
    rows = await session.rows("SELECT DISTINCT roid FROM history WHERE key = $1", name)
    roids, after = [name, *(row[0] for row in rows)], 0
    sql = "SELECT id, body FROM history WHERE roid = ANY ($1) AND id > $2 ORDER BY id LIMIT 6"
    while rows := await session.rows(sql, roids, after):
        yield [HistoryEntry.FromString(row[1]) for row in rows]
        after = rows[-1][0]


async def ledger(
    session: Session, registrar: str, first_day: date, last_day: date
) -> AsyncIterator[list[LedgerEntry]]:
    after = datetime.combine(first_day, time.min, UTC), 0
    while page := await ledger_page(session, registrar, after, last_day, 2000):
        yield [entry for _, entry in page]
        after = page[-1][0]


async def ledger_page(
    session: Session, registrar: str, after: tuple[datetime, int], last_day: date, limit: int
) -> list[tuple[tuple[datetime, int], LedgerEntry]]:
    """Each entry with its position."""
    sql = """SELECT at, id, request_id, cltrid, transaction, object, amount, currency FROM ledger
             WHERE registrar = $1 AND (at, id) > ($2, $3) AND at <= $4
             ORDER BY at, id LIMIT $5"""
    end = datetime.combine(last_day, time.max, UTC)
    return [
        (
            (row["at"], row["id"]),
            LedgerEntry(
                at=row["at"],
                request_id=row["request_id"],
                cltrid=row["cltrid"],
                transaction=row["transaction"],
                object=row["object"],
                amount=f"{in_currency(row['amount'], row['currency']):f}",
                currency=row["currency"],
            ),
        )
        for row in await session.rows(sql, registrar, *after, end, limit)
    ]


async def ever_used(
    session: Session, column: Literal["roid", "key"], values: Collection[str]
) -> set[str]:
    sql = f"""SELECT asked FROM unnest($1::text[]) AS asked,
              LATERAL (SELECT FROM history WHERE {column} = asked LIMIT 1) AS found"""
    return {row[0] for row in await session.rows(sql, list(values))}
