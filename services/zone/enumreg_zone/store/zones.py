"""Each zone's apex, version and counts."""

from enumreg.runtime.storage.database import Session
from enumreg_zone.model import Zone

COLUMNS = """apex, prefix, ttl, soa, name_servers, version, loaded, size, journal_end,
    removed, removed_since"""


async def read_all(session: Session) -> list[Zone]:
    return [Zone(*row) for row in await session.rows(f"SELECT {COLUMNS} FROM zones ORDER BY apex")]


async def read_loaded(session: Session, apex: str) -> Zone | None:
    row = await session.row(f"SELECT {COLUMNS} FROM zones WHERE apex = $1 AND loaded", apex)
    return Zone(*row) if row else None


async def add(session: Session, zone: Zone) -> None:
    """It takes the place of any zone that had its numbers."""
    await session.execute("DELETE FROM zones WHERE prefix ^@ $1 OR $1 ^@ prefix", zone.prefix)
    await session.execute(
        """INSERT INTO zones (apex, prefix, version, ttl, soa, name_servers)
        VALUES ($1, $2, $3, $4, $5, $6)""",
        zone.apex,
        zone.prefix,
        zone.version,
        *zone.parameters,
    )


async def save(session: Session, zone: Zone) -> None:
    await session.execute(
        """UPDATE zones SET (ttl, soa, name_servers, version, loaded, size, journal_end, removed,
            removed_since) = ($2, $3, $4, $5, $6, $7, $8, $9, $10)
        WHERE apex = $1""",
        zone.apex,
        *zone.parameters,
        zone.version,
        zone.loaded,
        zone.size,
        zone.journal_end,
        zone.removed,
        zone.removed_since,
    )
