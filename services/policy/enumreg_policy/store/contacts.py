"""Contacts. Wherever one is asked for by name, its id and its roid both work."""

from collections.abc import Collection, Sequence
from datetime import datetime

from enumreg.conditions import NO_SUCH_CONTACT, Refused
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Contact
from enumreg.runtime.storage.database import Session
from enumreg_policy.store.numbers import transfer_due_at

_NAMED = "SELECT body FROM contacts WHERE roid = ANY ($1) OR id = ANY ($1)"


def no_such_contact(name: str) -> Condition:
    return NO_SUCH_CONTACT(f"there is no contact {name}")


class Contacts:
    def __init__(self, session: Session) -> None:
        self._session = session

    async def get(self, name: str, lock: str = "") -> Contact:
        found = await self._select(f"{_NAMED} {lock}", [name])
        if not found:
            raise Refused(no_such_contact(name))
        return found[0]

    async def lock(self, name: str) -> Contact:
        return await self.get(name, "FOR UPDATE")

    async def refer_to(self, names: Collection[str]) -> dict[str, Contact]:
        """Those that exist, by id and by roid. They stay as they are until the commit."""
        found = await self._select(f"{_NAMED} FOR KEY SHARE", list(names)) if names else []
        return {name: contact for contact in found for name in (contact.id, contact.meta.roid)}

    async def lock_transfers_due(self, moment: datetime, limit: int) -> list[Contact]:
        sql = "SELECT body FROM contacts WHERE transfer_due_at <= $1 LIMIT $2 FOR UPDATE"
        return await self._select(sql, moment, limit)

    async def lock_sponsored(self, sponsor: str, after: str, limit: int) -> list[Contact]:
        sql = """SELECT body FROM contacts WHERE sponsor = $1 AND roid > $2
                 ORDER BY roid LIMIT $3 FOR UPDATE"""
        return await self._select(sql, sponsor, after, limit)

    async def count(self, sponsor: str) -> int:
        sql = "SELECT count(*) FROM contacts WHERE sponsor = $1"
        return int(await self._session.value(sql, sponsor))

    async def taken(self, ids: Sequence[str]) -> set[str]:
        rows = await self._session.rows("SELECT id FROM contacts WHERE id = ANY ($1)", ids)
        return {row[0] for row in rows}

    async def user_of(self, contact: Contact) -> str | None:
        """A number or set that refers to it."""
        sql = """SELECT coalesce((SELECT e164 FROM number_contacts WHERE contact = $1 LIMIT 1),
                                 (SELECT roid FROM nssets WHERE contact = $1 LIMIT 1))"""
        user: str | None = await self._session.value(sql, contact.meta.roid)
        return user

    async def holdings(self, contact: Contact) -> list[tuple[str, bool]]:
        """The kinds of number that it holds, each with whether such a number is listed."""
        sql = """SELECT DISTINCT kind, listed FROM number_contacts JOIN numbers USING (e164)
                 WHERE contact = $1 AND is_holder"""
        return [(row[0], row[1]) for row in await self._session.rows(sql, contact.meta.roid)]

    async def insert(self, contact: Contact) -> bool:
        """False if its id is taken."""
        sql = """INSERT INTO contacts (roid, id, sponsor, body) VALUES ($1, $2, $3, $4)
                 ON CONFLICT (id) DO NOTHING RETURNING true"""
        meta, body = contact.meta, contact.SerializeToString()
        return bool(await self._session.value(sql, meta.roid, contact.id, meta.sponsor, body))

    async def save(self, contact: Contact) -> None:
        sql = "UPDATE contacts SET (sponsor, transfer_due_at, body) = ($2, $3, $4) WHERE roid = $1"
        meta, body = contact.meta, contact.SerializeToString()
        await self._session.execute(sql, meta.roid, meta.sponsor, transfer_due_at(meta), body)

    async def delete(self, contact: Contact) -> None:
        await self._session.execute("DELETE FROM contacts WHERE roid = $1", contact.meta.roid)

    async def _select(self, sql: str, *arguments: object) -> list[Contact]:
        return [Contact.FromString(row[0]) for row in await self._session.rows(sql, *arguments)]
