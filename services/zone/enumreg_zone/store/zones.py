"""Each zone's apex, version and counts."""

from dataclasses import asdict, fields

from sqlalchemy import bindparam, insert, select, update

from enumreg.runtime.storage.database import Session
from enumreg.runtime.storage.statements import Statement
from enumreg_zone.model import Zone
from enumreg_zone.store.tables import zones

COLUMNS = [zones.c[field.name] for field in fields(Zone)]

_VALUES = {column: bindparam(column.name, type_=column.type) for column in COLUMNS}
_IS_NAMED = zones.c.apex == bindparam("name")
_ALL = Statement(select(*COLUMNS).order_by(zones.c.apex))
_LOADED = Statement(select(*COLUMNS).where(_IS_NAMED, zones.c.loaded))
_ADD = Statement(insert(zones).values(_VALUES))
_SAVE = Statement(update(zones).values(_VALUES).where(_IS_NAMED))


async def read_all(session: Session) -> list[Zone]:
    return [Zone(*row) for row in await session.rows(*_ALL())]


async def read_loaded(session: Session, apex: str) -> Zone | None:
    row = await session.row(*_LOADED(name=apex))
    return Zone(*row) if row else None


async def add(session: Session, zone: Zone) -> None:
    await session.execute(*_ADD(**asdict(zone)))


async def displace(session: Session, zone: Zone) -> None:
    """Drop every other zone that has any of its numbers."""
    await session.execute(
        """DELETE FROM zones WHERE apex <> $1 AND EXISTS (
            SELECT FROM unnest(coalesce(nullif(parts, '{}'), ARRAY[prefix])) theirs,
                unnest($2::text[]) ours
            WHERE theirs ^@ ours OR ours ^@ theirs)""",
        zone.apex,
        zone.ranges,
    )


async def save(session: Session, zone: Zone) -> None:
    await session.execute(*_SAVE(name=zone.apex, **asdict(zone)))


async def set_traits(session: Session, apex: str, traits: str) -> None:
    await session.execute("UPDATE zones SET traits = $2 WHERE apex = $1", apex, traits)
