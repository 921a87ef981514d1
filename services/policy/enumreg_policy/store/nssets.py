"""Nameserver sets."""

from enumreg.conditions import NO_SUCH_NSSET, Refused
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Nsset
from enumreg.runtime.storage.database import Session


def no_such_nsset(roid: str) -> Condition:
    return NO_SUCH_NSSET(f"there is no nameserver set {roid}")


class Nssets:
    def __init__(self, session: Session) -> None:
        self._session = session

    async def get(self, roid: str, lock: str = "") -> Nsset:
        if (nsset := await self._find(roid, lock)) is None:
            raise Refused(no_such_nsset(roid))
        return nsset

    async def lock(self, roid: str) -> Nsset:
        return await self.get(roid, "FOR UPDATE")

    async def lock_content(self, roid: str) -> Nsset:
        """This lock neither waits for numbers that are taking the set into use, nor stops them."""
        return await self.get(roid, "FOR NO KEY UPDATE")

    async def refer_to(self, roid: str) -> Nsset | None:
        return await self._find(roid, "FOR KEY SHARE")

    async def lock_sponsored(self, sponsor: str, after: str, limit: int) -> list[Nsset]:
        sql = """SELECT body FROM nssets WHERE sponsor = $1 AND roid > $2
                 ORDER BY roid LIMIT $3 FOR UPDATE"""
        rows = await self._session.rows(sql, sponsor, after, limit)
        return [Nsset.FromString(row[0]) for row in rows]

    async def count(self, sponsor: str) -> int:
        sql = "SELECT count(*) FROM nssets WHERE sponsor = $1"
        return int(await self._session.value(sql, sponsor))

    async def user_of(self, nsset: Nsset) -> str | None:
        sql = "SELECT e164 FROM numbers WHERE nsset = $1 LIMIT 1"
        user: str | None = await self._session.value(sql, nsset.meta.roid)
        return user

    async def save(self, nsset: Nsset) -> None:
        await self._session.execute(
            """INSERT INTO nssets (roid, sponsor, contact, hostnames, body)
               VALUES ($1, $2, $3, $4, $5) ON CONFLICT (roid)
               DO UPDATE SET (sponsor, contact, hostnames, body) = ($2, $3, $4, $5)""",
            nsset.meta.roid,
            nsset.meta.sponsor,
            nsset.contact.roid or None,
            list(nsset.hostnames),
            nsset.SerializeToString(),
        )

    async def delete(self, nsset: Nsset) -> None:
        await self._session.execute("DELETE FROM nssets WHERE roid = $1", nsset.meta.roid)

    async def _find(self, roid: str, lock: str) -> Nsset | None:
        body = await self._session.value(f"SELECT body FROM nssets WHERE roid = $1 {lock}", roid)
        return None if body is None else Nsset.FromString(body)
