"""The differences between versions, for IXFR, and how far each secondary has fetched them."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from enumreg import clock
from enumreg.dns.records import NAPTR
from enumreg.runtime.storage.database import Session
from enumreg_zone.model import QUESTION, Zone

PAGE_RECORDS = 10_000
FORGET_TRANSFERS_AFTER = timedelta(days=30)


class Entry(NamedTuple):
    previous: int
    version: int
    removed: list[bytes]
    added: list[bytes]


class Transfer(NamedTuple):
    version: int
    at: datetime
    # When the first change after it was made, if the journal knows of one.
    outdated_at: datetime | None


async def append(session: Session, zone: Zone, entry: Entry, keep_records: int) -> int:
    """Add an entry and drop the oldest ones beyond the limit. Returns the journal's new end."""
    end = zone.journal_end + len(entry.removed) + len(entry.added) + 2
    await session.execute(
        """WITH pruned AS (DELETE FROM journal WHERE apex = $1 AND start < $8)
        INSERT INTO journal (apex, start, at, previous, version, removed, added)
        VALUES ($1, $2, $3, $4, $5, $6, $7)""",
        zone.apex,
        zone.journal_end,
        clock.now(),
        *entry,
        end - keep_records,
    )
    return end


async def clear(session: Session, zone: Zone) -> None:
    await session.execute("DELETE FROM journal WHERE apex = $1", zone.apex)


async def forget_naptrs(session: Session, zone: Zone, numbers: Iterable[str]) -> None:
    """Drop all entries up to the last one that removed a NAPTR at or below these numbers."""
    # A record without data, less its class, TTL and length, is its owner and its type.
    beginnings = [zone.transferred(e164, False, [NAPTR])[0][:-8] for e164 in numbers]
    await session.execute(
        """DELETE FROM journal WHERE apex = $1 AND start <= (
            SELECT max(start) FROM journal, unnest(removed) record, unnest($4::integer[]) length
            WHERE apex = $1
                AND substring(record FROM position($3::bytea IN record) + 4 - length FOR length)
                    IN (SELECT unnest($2::bytea[])))""",
        zone.apex,
        beginnings,
        QUESTION,
        list(set(map(len, beginnings))),
    )


async def read(session: Session, zone: Zone, previous: int) -> list[Entry]:
    """A page of the entries that lead from a version to the zone's; none if it is not there."""
    rows = await session.rows(
        """WITH first AS (SELECT start FROM journal WHERE apex = $1 AND previous = $2)
        SELECT previous, version, removed, added FROM journal
        WHERE apex = $1 AND start >= (TABLE first) AND start < least((TABLE first) + $3, $4)
        ORDER BY start""",
        zone.apex,
        previous,
        PAGE_RECORDS,
        zone.journal_end,
    )
    return [Entry(*row) for row in rows]


async def note_transfer(session: Session, zone: Zone, host: str) -> None:
    now = clock.now()
    await session.execute(
        """WITH forgotten AS (DELETE FROM transfers WHERE at < $5 AND host <> $2)
        INSERT INTO transfers (apex, host, version, at) VALUES ($1, $2, $3, $4)
        ON CONFLICT (apex, host) DO UPDATE SET (version, at) = ($3, $4)""",
        zone.apex,
        host,
        zone.version,
        now,
        now - FORGET_TRANSFERS_AFTER,
    )


async def last_transfers(
    session: Session, zone: Zone, hosts: Collection[str]
) -> dict[str, Transfer]:
    rows = await session.rows(
        """SELECT host, version, at,
            (SELECT at FROM journal WHERE apex = $1 AND previous = transfers.version)
        FROM transfers WHERE apex = $1 AND host = ANY($2)""",
        zone.apex,
        list(hosts),
    )
    return {row[0]: Transfer(row[1], row[2], row[3]) for row in rows}
