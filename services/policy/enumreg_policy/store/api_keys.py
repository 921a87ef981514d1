"""API keys, by their digests."""

from collections.abc import Sequence

from enumreg.policy.v1.keys_pb2 import ApiKey
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.runtime.storage.database import Session


async def with_registrars(
    session: Session, digests: Sequence[bytes]
) -> list[tuple[ApiKey, Registrar] | None]:
    sql = """SELECT k.digest, k.body, r.body FROM api_keys k JOIN registrars r ON r.id = k.registrar
             WHERE k.digest = ANY ($1)"""
    found = {
        row[0]: (ApiKey.FromString(row[1]), Registrar.FromString(row[2]))
        for row in await session.rows(sql, digests)
    }
    return [found.get(each) for each in digests]


async def of_registrar(session: Session, registrar: str) -> list[ApiKey]:
    """Of all, if it is empty."""
    rows = await session.rows("SELECT body FROM api_keys WHERE $1 IN ('', registrar)", registrar)
    keys = (ApiKey.FromString(row[0]) for row in rows)
    return sorted(keys, key=lambda key: key.created_at.ToNanoseconds())


async def lock(session: Session, registrar: str, key_id: str) -> ApiKey | None:
    sql = "SELECT body FROM api_keys WHERE registrar = $1 AND id = $2 FOR UPDATE"
    row = await session.row(sql, registrar, key_id)
    return ApiKey.FromString(row[0]) if row else None


async def insert(session: Session, key: ApiKey, digest: bytes) -> bool:
    sql = """INSERT INTO api_keys (id, digest, registrar, body) VALUES ($1, $2, $3, $4)
             ON CONFLICT DO NOTHING RETURNING true"""
    return bool(await session.value(sql, key.id, digest, key.registrar, key.SerializeToString()))


async def save(session: Session, key: ApiKey) -> None:
    sql = "UPDATE api_keys SET body = $2 WHERE id = $1"
    await session.execute(sql, key.id, key.SerializeToString())
