"""Removing old history and ledger rows. The one row of `retention` says how far that has got."""

from datetime import UTC, date, datetime, time

from enumreg.policy.v1.operator_pb2 import HistoryEntry
from enumreg.runtime.storage.database import Session

BATCH = 500

_NEXT_ENTRIES = f"""
    SELECT id, body FROM history WHERE id > (SELECT history_id FROM retention)
    ORDER BY id LIMIT {BATCH}
"""
_DROP_SUPERSEDED = """
    WITH moved AS (UPDATE retention SET history_id = $3)
    DELETE FROM history USING unnest($1::text[], $2::bigint[]) AS later (roid, id)
    WHERE history.roid = later.roid AND history.id < later.id
"""
_REPLACE = """
    UPDATE history SET key = roid, request_id = NULL, request_digest = NULL, body = $3
    WHERE roid = $1 AND id = $2
"""
_DROP_CHARGES = f"""
    WITH dropped AS (
        DELETE FROM ledger WHERE (registrar, at, id) IN (
            SELECT old.* FROM registrars, LATERAL (
                SELECT registrar, at, ledger.id FROM ledger
                WHERE registrar = registrars.id AND at < $1
            ) AS old LIMIT {10 * BATCH}
        ) RETURNING id
    ) SELECT count(*) FROM dropped
"""


async def next_entries(session: Session) -> dict[int, HistoryEntry]:
    """The oldest that retention has yet to pass, by id."""
    return {row[0]: HistoryEntry.FromString(row[1]) for row in await session.rows(_NEXT_ENTRIES)}


async def drop_superseded(session: Session, entries: dict[int, HistoryEntry]) -> None:
    """Pass these entries, and delete all earlier ones of their objects."""
    roids = [entry.outcome.roid for entry in entries.values()]
    await session.execute(_DROP_SUPERSEDED, roids, list(entries), max(entries))


async def replace(session: Session, entries: dict[int, HistoryEntry]) -> None:
    rows = [(entry.outcome.roid, id, entry.SerializeToString()) for id, entry in entries.items()]
    await session.many(_REPLACE, rows)


async def drop_charges(session: Session, before: date) -> int:
    """Some of them. Returns how many."""
    sql = "UPDATE retention SET ledger_from = $1 WHERE ledger_from IS NULL OR ledger_from < $1"
    await session.execute(sql, before)
    return int(await session.value(_DROP_CHARGES, datetime.combine(before, time.min, UTC)))


async def ledger_from(session: Session) -> date:
    """The first day that the ledger has whole."""
    return await session.value("SELECT ledger_from FROM retention") or date.min
