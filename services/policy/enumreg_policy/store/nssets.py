"""Nameserver sets."""

from collections.abc import Collection

from enumreg.conditions import NO_SUCH_NSSET
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Nsset
from enumreg_policy.store import tables
from enumreg_policy.store.objects import OWN_NUMBER, Objects, Row, Statements, askable


class Nssets(Objects[Nsset]):
    message = Nsset
    sql = Statements(tables.nssets, "roid")

    def row(self, nsset: Nsset) -> Row:
        return {
            "roid": nsset.meta.roid,
            "sponsor": nsset.meta.sponsor,
            "contact": nsset.contact.roid or None,
            "hostnames": list(nsset.hostnames),
            "body": nsset.SerializeToString(),
        }

    def names(self, nsset: Nsset) -> list[str]:
        return [nsset.meta.roid]

    def missing(self, name: str) -> Condition:
        return NO_SUCH_NSSET(f"there is no nameserver set {name}")

    async def lock_content(self, roid: str) -> Nsset:
        """This lock neither waits for numbers that are taking the set into use, nor stops them."""
        return await self.get(roid, self.sql.lock_content)

    async def made_of(self, hostnames: Collection[str]) -> list[Nsset]:
        """The sets that have no other names than these, and no contact."""
        sql = """SELECT body FROM nssets WHERE hostnames <@ $1::text[] AND contact IS NULL
                 ORDER BY roid FOR KEY SHARE"""
        return await self._select(sql, askable(hostnames))

    async def lock_others_using(self, contact: str, sponsor: str, limit: int) -> list[Nsset]:
        sql = """SELECT body FROM nssets WHERE contact = $1 AND sponsor <> $2
                 LIMIT $3 FOR NO KEY UPDATE"""
        return await self._select(sql, contact, sponsor, limit)

    async def lock_out_other_imports(self) -> None:
        sql = "SELECT pg_advisory_xact_lock(hashtextextended('policy/sets', 0))"
        await self._session.execute(sql)

    async def user_of(self, nsset: Nsset) -> str | None:
        sql = f"SELECT {OWN_NUMBER} FROM numbers WHERE nsset = $1 LIMIT 1"
        user: str | None = await self._session.value(sql, nsset.meta.roid, nsset.meta.sponsor)
        return user
