"""Contacts. Wherever one is asked for by name, its id and its roid both work."""

from enumreg.conditions import NO_SUCH_CONTACT
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Contact
from enumreg_policy.store import tables
from enumreg_policy.store.objects import Objects, Row, Statements, transfer_due_at


class Contacts(Objects[Contact]):
    message = Contact
    sql = Statements(tables.contacts, "roid", "id")

    def row(self, contact: Contact) -> Row:
        return {
            "roid": contact.meta.roid,
            "id": contact.id,
            "sponsor": contact.meta.sponsor,
            "transfer_due_at": transfer_due_at(contact.meta),
            "body": contact.SerializeToString(),
        }

    def names(self, contact: Contact) -> list[str]:
        return [contact.id, contact.meta.roid]

    def missing(self, name: str) -> Condition:
        return NO_SUCH_CONTACT(f"there is no contact {name}")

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
