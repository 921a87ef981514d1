"""The accreditation tables."""

from datetime import UTC, datetime
from uuid import UUID

from asyncpg import Record

from enumreg.runtime.storage.database import Session
from enumreg.tokens.standing import USE_NAMES, USES
from enumreg.verifier.v1.accreditation_pb2 import Certificate, Entity, Method


async def edition(session: Session) -> UUID:
    """A stamp that every change to the tables replaces."""
    stamp: UUID = await session.value("SELECT stamp FROM edition")
    return stamp


async def lock(session: Session) -> None:
    """Changes are rare, so they simply take turns."""
    await session.execute("SELECT FROM edition FOR UPDATE")


async def entities(session: Session) -> list[Entity]:
    rows = await session.rows("SELECT id, name, kinds FROM entities ORDER BY id")
    return [Entity(**row) for row in rows]


async def methods(session: Session) -> list[Method]:
    rows = await session.rows("SELECT entity, id, name, kinds FROM methods ORDER BY entity, id")
    return [Method(**row) for row in rows]


async def certificates(session: Session) -> list[Certificate]:
    sql = """
        SELECT fingerprint, entity, der, uses, active_from, active_until, revoked_at
        FROM certificates ORDER BY entity, active_from, fingerprint
    """
    return [_certificate(row) for row in await session.rows(sql)]


async def save_entity(session: Session, entity: Entity) -> None:
    sql = """
        INSERT INTO entities (id, name, kinds) VALUES ($1, $2, $3)
        ON CONFLICT (id) DO UPDATE SET name = $2, kinds = $3
    """
    await session.execute(sql, entity.id, entity.name, list(entity.kinds))


async def save_method(session: Session, method: Method) -> None:
    sql = """
        INSERT INTO methods (entity, id, name, kinds) VALUES ($1, $2, $3, $4)
        ON CONFLICT (entity, id) DO UPDATE SET name = $3, kinds = $4
    """
    await session.execute(sql, method.entity, method.id, method.name, list(method.kinds))


async def save_certificate(session: Session, certificate: Certificate) -> None:
    sql = """
        INSERT INTO certificates
            (fingerprint, entity, der, uses, active_from, active_until, revoked_at)
        VALUES ($1, $2, $3, $4, $5, $6, $7)
        ON CONFLICT (fingerprint) DO UPDATE
        SET uses = $4, active_from = $5, active_until = $6, revoked_at = $7
    """
    revoked_at: datetime | None = None
    if certificate.HasField("revoked_at"):
        revoked_at = certificate.revoked_at.ToDatetime(UTC)
    await session.execute(
        sql,
        certificate.fingerprint,
        certificate.entity,
        certificate.der,
        [USE_NAMES[use] for use in certificate.uses],
        certificate.active_from.ToDatetime(UTC),
        certificate.active_until.ToDatetime(UTC),
        revoked_at,
    )


def _certificate(row: Record) -> Certificate:
    return Certificate(**{**row, "uses": [USES[name] for name in row["uses"]]})
