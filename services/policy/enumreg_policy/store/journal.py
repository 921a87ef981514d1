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
        SELECT * FROM unnest($1::text[], $2::text[], $3::bytea[], $4::text[], $5::text[],
                             $6::text[], $7::bytea[])
    ), ledger AS (
        INSERT INTO ledger
            (request_id, at, cltrid, registrar, transaction, object, amount, currency)
        SELECT * FROM unnest($8::text[], $9::timestamptz[], $10::text[], $11::text[], $12::text[],
                             $13::text[], $14::numeric[], $15::text[])
    )
    INSERT INTO outbox (event_id, body) SELECT * FROM unnest($16::text[], $17::bytea[])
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
    request_id = event.command.request_id
    claiming = entries[-1] if entries and event.HasField("outcome") else None
    history = [
        (
            entry.outcome.roid,
            entry.outcome.key,
            entry.SerializeToString(),
            *parties(entry),
            *((request_id, request_digest) if entry is claiming else (None, None)),
        )
        for entry in entries
    ]
    ledger = [(request_id, now, *charge) for charge in charges]
    await session.merged(
        _WRITE,
        *(zip(*history, strict=True) if history else [()] * 7),
        *(zip(*ledger, strict=True) if ledger else [()] * 8),
        [event.id],
        [event.SerializeToString()],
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
