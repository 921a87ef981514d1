"""Hosts."""

from collections.abc import Collection

import asyncpg

from enumreg.conditions import HOST_EXISTS, NO_SUCH_HOST, Refused
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Host
from enumreg_policy.store import tables
from enumreg_policy.store.objects import OWN_NUMBER, Objects, Row, Statements


def host_exists(name: str) -> Condition:
    return HOST_EXISTS(f"the host {name} exists, and any registrar can delegate to it")


class Hosts(Objects[Host]):
    message = Host
    sql = Statements(tables.hosts, "name")

    def row(self, host: Host) -> Row:
        meta, body = host.meta, host.SerializeToString()
        return {"roid": meta.roid, "name": host.name, "sponsor": meta.sponsor, "body": body}

    def names(self, host: Host) -> list[str]:
        return [host.name]

    def missing(self, name: str) -> Condition:
        return NO_SUCH_HOST(f"there is no host {name}")

    async def names_by_roid(self, roids: Collection[str]) -> dict[str, str]:
        sql = "SELECT roid, name FROM hosts WHERE roid = ANY ($1)"
        return {row[0]: row[1] for row in await self._session.rows(sql, list(roids))}

    async def user_of(self, host: Host) -> str | None:
        sql = f"""SELECT {OWN_NUMBER} FROM number_hosts JOIN numbers USING (e164)
                  WHERE host = $1 LIMIT 1"""
        user: str | None = await self._session.value(sql, host.meta.roid, host.meta.sponsor)
        return user

    async def serves_other_registrars(self, host: Host) -> bool:
        sql = """SELECT EXISTS (SELECT FROM number_hosts JOIN numbers USING (e164)
                                WHERE host = $1 AND sponsor <> $2)"""
        return bool(await self._session.value(sql, host.meta.roid, host.meta.sponsor))

    async def save(self, host: Host) -> None:
        try:
            await super().save(host)
        except asyncpg.UniqueViolationError:
            raise Refused(host_exists(host.name)) from None
