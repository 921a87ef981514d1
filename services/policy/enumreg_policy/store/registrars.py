"""Registrars' accounts."""

from collections.abc import Sequence

from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.runtime.storage.database import Session


async def find(session: Session, ids: Sequence[str]) -> list[Registrar | None]:
    rows = await session.rows("SELECT id, body FROM registrars WHERE id = ANY ($1)", ids)
    found = {row[0]: Registrar.FromString(row[1]) for row in rows}
    return [found.get(each) for each in ids]


async def every(session: Session) -> list[Registrar]:
    rows = await session.rows("SELECT body FROM registrars ORDER BY id")
    return [Registrar.FromString(row[0]) for row in rows]


async def with_password(
    session: Session, registrar_id: str, lock: bool = False
) -> tuple[Registrar, str] | None:
    sql = "SELECT body, password_hash FROM registrars WHERE id = $1"
    row = await session.row(sql + " FOR NO KEY UPDATE" * lock, registrar_id)
    return (Registrar.FromString(row[0]), row[1]) if row else None


async def insert(session: Session, registrar: Registrar, password_hash: str) -> bool:
    sql = """INSERT INTO registrars (id, password_hash, body) VALUES ($1, $2, $3)
             ON CONFLICT DO NOTHING RETURNING true"""
    body = registrar.SerializeToString()
    return bool(await session.value(sql, registrar.id, password_hash, body))


async def save(session: Session, registrar: Registrar, password_hash: str) -> None:
    sql = "UPDATE registrars SET (password_hash, body) = ($2, $3) WHERE id = $1"
    await session.execute(sql, registrar.id, password_hash, registrar.SerializeToString())
