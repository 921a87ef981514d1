"""Hosts."""

from collections.abc import Collection

import asyncpg

from enumreg.conditions import HOST_EXISTS, NO_SUCH_HOST, Refused
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Host
from enumreg.runtime.storage.database import Session

_NAMED = "SELECT body FROM hosts WHERE name = ANY ($1)"


def no_such_host(name: str) -> Condition:
    return NO_SUCH_HOST(f"there is no host {name}")


def host_exists(name: str) -> Condition:
    return HOST_EXISTS(f"the host {name} exists, and any registrar can delegate to it")


class Hosts:
    def __init__(self, session: Session) -> None:
        self._session = session

    async def get(self, name: str, lock: str = "") -> Host:
        found = await self._select(f"{_NAMED} {lock}", [name])
        if not found:
            raise Refused(no_such_host(name))
        return found[0]

    async def lock(self, name: str) -> Host:
        return await self.get(name, "FOR UPDATE")

    async def refer_to(self, names: Collection[str]) -> dict[str, Host]:
        """Those that exist, by name. They keep their names until the commit."""
        found = await self._select(f"{_NAMED} FOR KEY SHARE", list(names)) if names else []
        return {host.name: host for host in found}

    async def named_by(self, roids: Collection[str]) -> list[str]:
        sql = "SELECT name FROM hosts WHERE roid = ANY ($1)"
        return [row[0] for row in await self._session.rows(sql, list(roids))]

    async def lock_sponsored(self, sponsor: str, after: str, limit: int) -> list[Host]:
        sql = """SELECT body FROM hosts WHERE sponsor = $1 AND roid > $2
                 ORDER BY roid LIMIT $3 FOR UPDATE"""
        return await self._select(sql, sponsor, after, limit)

    async def count(self, sponsor: str) -> int:
        sql = "SELECT count(*) FROM hosts WHERE sponsor = $1"
        return int(await self._session.value(sql, sponsor))

    async def taken(self, names: Collection[str]) -> set[str]:
        return {host.name for host in await self._select(_NAMED, list(names))}

    async def user_of(self, host: Host) -> str | None:
        sql = "SELECT e164 FROM number_hosts WHERE host = $1 LIMIT 1"
        user: str | None = await self._session.value(sql, host.meta.roid)
        return user

    async def serves_other_registrars(self, host: Host) -> bool:
        sql = """SELECT EXISTS (SELECT FROM number_hosts JOIN numbers USING (e164)
                                WHERE host = $1 AND sponsor <> $2)"""
        return bool(await self._session.value(sql, host.meta.roid, host.meta.sponsor))

    async def insert(self, host: Host) -> bool:
        """False if its name is taken."""
        sql = """INSERT INTO hosts (roid, name, sponsor, body) VALUES ($1, $2, $3, $4)
                 ON CONFLICT (name) DO NOTHING RETURNING true"""
        return bool(await self._session.value(sql, *_columns(host)))

    async def save(self, host: Host) -> None:
        sql = "UPDATE hosts SET (name, sponsor, body) = ($2, $3, $4) WHERE roid = $1"
        try:
            await self._session.execute(sql, *_columns(host))
        except asyncpg.UniqueViolationError:
            raise Refused(host_exists(host.name)) from None

    async def delete(self, host: Host) -> None:
        await self._session.execute("DELETE FROM hosts WHERE roid = $1", host.meta.roid)

    async def _select(self, sql: str, *arguments: object) -> list[Host]:
        return [Host.FromString(row[0]) for row in await self._session.rows(sql, *arguments)]


def _columns(host: Host) -> tuple[object, ...]:
    return host.meta.roid, host.name, host.meta.sponsor, host.SerializeToString()
