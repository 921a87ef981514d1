"""The accreditation tables."""

from datetime import UTC
from uuid import UUID

from asyncpg import Record
from sqlalchemy import Table
from sqlalchemy.dialects.postgresql import insert

from enumreg.numbers.plan import Plan
from enumreg.runtime.storage.database import Session
from enumreg.runtime.storage.statements import Statement
from enumreg.tokens.standing import USE_NAMES, USES
from enumreg.verifier.v1.accreditation_pb2 import Certificate, Entity, Method
from enumreg_verifier.accreditation import Accreditation
from enumreg_verifier.store import tables


def _upsert(table: Table) -> Statement:
    new = insert(table)
    return Statement(new.on_conflict_do_update(table.primary_key, set_=dict(new.excluded.items())))


_ENTITIES = Statement(tables.entities.select().order_by("id"))
_METHODS = Statement(tables.methods.select().order_by("entity", "id"))
_CERTIFICATES = Statement(
    tables.certificates.select().order_by("entity", "active_from", "fingerprint")
)
_SAVE_ENTITY = _upsert(tables.entities)
_SAVE_METHOD = _upsert(tables.methods)
_SAVE_CERTIFICATE = _upsert(tables.certificates)


async def edition(session: Session) -> UUID:
    """A stamp that every change to the tables replaces."""
    stamp: UUID = await session.value("SELECT stamp FROM edition")
    return stamp


async def lock(session: Session) -> None:
    """Changes are rare, so they simply take turns."""
    await session.execute("SELECT FROM edition FOR UPDATE")


async def load(session: Session, plan: Plan) -> Accreditation:
    return Accreditation(
        plan,
        [Entity(**row) for row in await session.rows(*_ENTITIES())],
        [Method(**row) for row in await session.rows(*_METHODS())],
        [_certificate(row) for row in await session.rows(*_CERTIFICATES())],
    )


async def save_entity(session: Session, entity: Entity) -> None:
    await session.execute(*_SAVE_ENTITY(id=entity.id, name=entity.name, kinds=entity.kinds[:]))


async def save_method(session: Session, method: Method) -> None:
    row = {"entity": method.entity, "id": method.id, "name": method.name, "kinds": method.kinds[:]}
    await session.execute(*_SAVE_METHOD(**row))


async def save_certificate(session: Session, certificate: Certificate) -> None:
    revoked = certificate.HasField("revoked_at")
    statement = _SAVE_CERTIFICATE(
        fingerprint=certificate.fingerprint,
        entity=certificate.entity,
        der=certificate.der,
        uses=[USE_NAMES[use] for use in certificate.uses],
        active_from=certificate.active_from.ToDatetime(UTC),
        active_until=certificate.active_until.ToDatetime(UTC),
        revoked_at=certificate.revoked_at.ToDatetime(UTC) if revoked else None,
    )
    await session.execute(*statement)


def _certificate(row: Record) -> Certificate:
    return Certificate(**{**row, "uses": [USES[name] for name in row["uses"]]})
