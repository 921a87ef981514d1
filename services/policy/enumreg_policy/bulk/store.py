"""The stores' reads and writes, for many objects in one statement."""

from collections.abc import AsyncIterator, Collection, Sequence
from datetime import date
from operator import itemgetter

import asyncpg

from enumreg.conditions import UNAVAILABLE, Refused
from enumreg.numbers import e164
from enumreg.registry.v1.objects_pb2 import Contact, Host, Nsset, Number
from enumreg.registry.v1.tokens_pb2 import TokenFacts
from enumreg.runtime.storage.database import OUTAGES, Session
from enumreg_policy.registry import Contended
from enumreg_policy.rules import periods
from enumreg_policy.store.contacts import Contacts
from enumreg_policy.store.hosts import Hosts
from enumreg_policy.store.numbers import columns_of, links_of, transfer_due_at

PAGE = 500
# Other replicas go on drawing while the sequence is moved; this keeps it from moving back.
ROID_HEADROOM = 100_000


class ContactsAtHand(Contacts):
    """Answers from what the batch read and locked beforehand, or has accepted since."""

    known: dict[str, Contact]

    async def read(self, names: Collection[str]) -> None:
        self.known = await super().refer_to(names)

    async def refer_to(self, names: Collection[str]) -> dict[str, Contact]:
        return self.known


class HostsAtHand(Hosts):
    known: dict[str, Host]

    async def read(self, names: Collection[str]) -> None:
        self.known = await super().refer_to(names)

    async def refer_to(self, names: Collection[str]) -> dict[str, Host]:
        return self.known


async def host_names(session: Session, roids: Collection[str]) -> dict[str, str]:
    rows = await session.rows("SELECT roid, name FROM hosts WHERE roid = ANY ($1)", list(roids))
    return {row[0]: row[1] for row in rows}


async def nssets(session: Session, roids: Collection[str]) -> list[Nsset]:
    sql = "SELECT body FROM nssets WHERE roid = ANY ($1) FOR KEY SHARE"
    return [Nsset.FromString(row[0]) for row in await session.rows(sql, list(roids))]


async def nssets_with(session: Session, hostnames: Collection[str]) -> list[Nsset]:
    """The sets that have no other names than these, and no contact."""
    sql = """SELECT body FROM nssets WHERE hostnames <@ $1::text[] AND contact IS NULL
             ORDER BY roid FOR KEY SHARE"""
    return [Nsset.FromString(row[0]) for row in await session.rows(sql, list(hostnames))]


async def lock_making_sets(session: Session) -> None:
    await session.execute("SELECT pg_advisory_xact_lock(hashtextextended('policy/sets', 0))")


async def numbers(session: Session, keys: Collection[str]) -> list[Number]:
    rows = await session.rows("SELECT body FROM numbers WHERE e164 = ANY ($1)", list(keys))
    return [Number.FromString(row[0]) for row in rows]


async def in_history(session: Session, column: str, values: Collection[str]) -> set[str]:
    """Those of the values that were ever an object's `roid`, or its `key`."""
    sql = f"""SELECT asked FROM unnest($1::text[]) AS asked,
              LATERAL (SELECT FROM history WHERE {column} = asked LIMIT 1) AS found"""
    return {row[0] for row in await session.rows(sql, list(values))}


async def draw_roids_above(session: Session, number: int) -> None:
    sql = "SELECT setval('roids', $1::bigint + $2) FROM roids WHERE last_value <= $1"
    await session.execute(sql, number, ROID_HEADROOM)


async def known_serials(session: Session, facts: Sequence[TokenFacts]) -> set[tuple[str, str]]:
    rows = await session.rows(
        """SELECT entity, serial FROM unnest($1::text[], $2::text[]) AS asked (entity, serial),
           LATERAL (SELECT FROM tokens WHERE (entity, serial) = (asked.entity, asked.serial)
                    LIMIT 1) AS found""",
        [each.entity for each in facts],
        [each.serial for each in facts],
    )
    return {(row[0], row[1]) for row in rows}


async def spend_new_tokens(session: Session, uses: Sequence[tuple[TokenFacts, str]]) -> None:
    tokens = [(facts.entity, facts.serial, facts.signed_digest) for facts, _ in uses]
    await _insert(session, "tokens", "entity serial digest", tokens)
    spent = [(facts.entity, facts.serial, number) for facts, number in uses]
    await _insert(session, "token_uses", "entity serial e164", spent)


async def insert_contacts(session: Session, contacts: Sequence[Contact]) -> None:
    rows = [
        (c.id, c.meta.roid, c.meta.sponsor, transfer_due_at(c.meta), c.SerializeToString())
        for c in contacts
    ]
    await _insert(session, "contacts", "id roid sponsor transfer_due_at body", rows)


async def insert_hosts(session: Session, hosts: Sequence[Host]) -> None:
    rows = [(h.name, h.meta.roid, h.meta.sponsor, h.SerializeToString()) for h in hosts]
    await _insert(session, "hosts", "name roid sponsor body", rows)


async def insert_nssets(session: Session, sets: Sequence[Nsset]) -> None:
    rows = [
        (s.meta.roid, s.meta.sponsor, s.contact.roid or None, s.hostnames[:], s.SerializeToString())
        for s in sets
    ]
    await _insert(session, "nssets", "roid sponsor contact hostnames body", rows)


async def insert_numbers(session: Session, new: Sequence[Number], today: date) -> None:
    rows, contacts, hosts = [], [], []
    for number in new:
        key = number.e164
        span = asyncpg.Range(*e164.span(key))
        rows.append((*columns_of(number), periods.due_on(number, today), span))
        contact_links, host_links = links_of(number)
        contacts += [(key, *link) for link in contact_links.items()]
        hosts += [(key, roid) for roid in host_links]
    columns = "e164 sponsor kind listed nsset transfer_due_at body due_on span"
    await _insert(session, "numbers", columns, rows)
    await _insert(session, "number_contacts", "e164 contact is_holder", contacts)
    await _insert(session, "number_hosts", "e164 host", hosts)


async def _insert(
    session: Session, table: str, columns: str, rows: Sequence[tuple[object, ...]]
) -> None:
    """The batch has checked that all are new, so a conflict means that another got there first.

    Rows go in the order of their first column, so that two batches do not wait for each other.
    """
    if not rows:
        return
    try:
        await session.connection.copy_records_to_table(
            table, columns=columns.split(), records=sorted(rows, key=itemgetter(0))
        )
    except (asyncpg.UniqueViolationError, asyncpg.ExclusionViolationError):
        raise Contended from None
    except OUTAGES:
        raise Refused(UNAVAILABLE("the database cannot be reached")) from None


async def pages(session: Session, table: str, key: str) -> AsyncIterator[dict[str, bytes]]:
    """Every body in a table, by its key and in that order."""
    sql = f"SELECT {key}, body FROM {table} WHERE {key} > $1 ORDER BY {key} LIMIT {PAGE}"
    after = ""
    while rows := await session.rows(sql, after):
        yield {row[0]: row[1] for row in rows}
        after = rows[-1][0]
