"""Searching and rewriting what transactions left behind. Nothing else ever changes those rows."""

from collections.abc import AsyncIterator, Callable, Collection
from datetime import UTC
from typing import Literal

from enumreg.erasure import anonymous_id
from enumreg.policy.v1.feed_pb2 import Event
from enumreg.policy.v1.operator_pb2 import HistoryEntry
from enumreg.runtime.storage.database import Session

# How many rows one statement searches.
STRIDE = 5000

_PLACES = {"history": "id", "outbox": "id", "events": "position"}
_FORGET_CHARGES = """
    WITH found AS (
        SELECT registrar, ledger.at, id, new_key
        FROM unnest($1::timestamptz[], $2::text[], $3::text[]) AS entry (at, old_key, new_key)
        JOIN ledger ON registrar = ANY ($4) AND ledger.at = entry.at AND object = old_key
        WHERE (object, cltrid) <> (new_key, '')
    ), changed AS (
        UPDATE ledger SET object = new_key, cltrid = '' FROM found
        WHERE $5
          AND (ledger.registrar, ledger.at, ledger.id) = (found.registrar, found.at, found.id)
    ) SELECT count(DISTINCT id) FROM found
"""


async def search(
    session: Session, table: Literal["history", "outbox", "events"], clues: Collection[bytes]
) -> AsyncIterator[tuple[int, bytes]]:
    """The place and body of each row that holds one of the clues, oldest first."""
    place = _PLACES[table]
    [(first, last)] = await session.rows(f"SELECT min({place}), max({place}) FROM {table}")
    # `|| ''` unpacks a compressed body once, and not for each clue.
    sql = f"""SELECT {place}, body FROM (
                  SELECT {place}, body || '' AS body FROM {table}
                  WHERE {place} >= $1 AND {place} < $1 + {STRIDE} ORDER BY {place} OFFSET 0
              ) AS stride
              WHERE EXISTS (SELECT FROM unnest($2::bytea[]) AS clue
                            WHERE position(clue IN body) > 0)"""
    for start in range(first, last + 1, STRIDE) if clues and last else ():
        for row in await session.rows(sql, start, list(clues)):
            yield row[0], row[1]


class Rewriter:
    """Each method returns the number of rows that changed, or in a dry run would."""

    def __init__(self, session: Session, dry_run: bool) -> None:
        self._session = session
        self._writes = not dry_run

    async def history(self, roid: str, erase: Callable[[HistoryEntry], None]) -> int:
        changed = 0
        for place, entry in await self._entries(roid):
            before = entry.SerializeToString()
            erase(entry)
            if (body := entry.SerializeToString()) != before:
                changed += 1
                sql = "UPDATE history SET key = $3, body = $4 WHERE roid = $1 AND id = $2"
                await self._write(sql, roid, place, entry.outcome.key, body)
        return changed

    async def ledger(self, contact: str, registrars: Collection[str]) -> int:
        """Before its history, which says when the contact was charged for, and by what name."""
        entries = [entry for _, entry in await self._entries(contact)]
        moments = [entry.at.ToDatetime(UTC) for entry in entries]
        keys = [entry.outcome.key for entry in entries], [anonymous_id(contact)] * len(entries)
        arguments = moments, *keys, list(registrars), self._writes
        return int(await self._session.value(_FORGET_CHARGES, *arguments))

    async def events(self, clues: Collection[bytes], erase: Callable[[Event, int], None]) -> int:
        """The outbox goes first, since its rows move on to the log. They have no position yet."""
        changed = set()
        for table in ("outbox", "events"):
            async for place, before in search(self._session, table, clues):
                event = Event.FromString(before)
                erase(event, place if table == "events" else 0)
                if event != Event.FromString(before):
                    changed.add(event.id)
                    sql = f"UPDATE {table} SET body = $2 WHERE {_PLACES[table]} = $1"
                    await self._write(sql, place, event.SerializeToString())
        return len(changed)

    async def _entries(self, roid: str) -> list[tuple[int, HistoryEntry]]:
        sql = "SELECT id, body FROM history WHERE roid = $1 ORDER BY id FOR UPDATE"
        return [(r[0], HistoryEntry.FromString(r[1])) for r in await self._session.rows(sql, roid)]

    async def _write(self, sql: str, *arguments: object) -> None:
        if self._writes:
            await self._session.execute(sql, *arguments)
