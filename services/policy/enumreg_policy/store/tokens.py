"""Spent tokens. They outlive the numbers that they were spent on."""

from collections.abc import Sequence

from enumreg.conditions import DUPLICATE_SERIAL
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.tokens_pb2 import TokenFacts
from enumreg.runtime.storage.database import Session
from enumreg_policy.store import tables
from enumreg_policy.store.objects import Row, copy_new

_USE = "INSERT INTO token_uses (entity, serial, e164)"
# A merged statement. Of those who bring one token together, only the first makes its first use.
_FIRST_USE = f"""
    WITH firsts AS (
        SELECT DISTINCT ON (entity, serial) *
        FROM unnest($1::text[], $2::text[], $3::bytea[], $4::text[])
             WITH ORDINALITY AS given (entity, serial, digest, e164, place)
        ORDER BY entity, serial, place
    ), token AS (
        INSERT INTO tokens (entity, serial, digest) SELECT entity, serial, digest FROM firsts
        ON CONFLICT DO NOTHING RETURNING entity, serial
    ), used AS ({_USE} SELECT entity, serial, e164 FROM firsts JOIN token USING (entity, serial))
    SELECT place FROM firsts JOIN token USING (entity, serial)
"""
_NEIGHBOUR = """
    SELECT e164 FROM token_uses WHERE entity = $1 AND serial = $2 AND e164 < $3 || ':'
    ORDER BY e164 DESC LIMIT 1
"""
_KNOWN = """
    SELECT entity, serial FROM unnest($1::text[], $2::text[]) AS asked (entity, serial),
    LATERAL (SELECT FROM tokens WHERE (entity, serial) = (asked.entity, asked.serial)
             LIMIT 1) AS found
"""


async def spend(session: Session, facts: TokenFacts, number: str) -> list[Condition]:
    """Record a use of a token, or say why there can be no such use."""
    key = facts.entity, facts.serial
    if await session.merged(_FIRST_USE, *([each] for each in (*key, facts.signed_digest, number))):
        return []
    token = f"serial {facts.serial} of {facts.entity}"
    lock = "SELECT digest FROM tokens WHERE entity = $1 AND serial = $2 FOR UPDATE"
    if await session.value(lock, *key) != facts.signed_digest:
        return [DUPLICATE_SERIAL(f"{token} belongs to another token")]
    used_for = await session.value(_NEIGHBOUR, *key, number)
    if used_for and (number.startswith(used_for) or used_for.startswith(number)):
        return [DUPLICATE_SERIAL(f"{token} was already used for {used_for}; get a new token")]
    await session.execute(f"{_USE} VALUES ($1, $2, $3)", *key, number)
    return []


class BulkSpending:
    """Serials never seen before share a statement; any other goes through `spend`."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._seen: set[tuple[str, str]] = set()
        self._first_uses: list[Row] = []

    async def read(self, facts: Sequence[TokenFacts]) -> None:
        rows = await self._session.rows(
            _KNOWN, [f.entity for f in facts], [f.serial for f in facts]
        )
        self._seen = {(row[0], row[1]) for row in rows}

    async def spend(self, facts: Sequence[TokenFacts], number: str) -> list[Condition]:
        """All of a number's tokens, or none and the reasons."""
        serials = {(each.entity, each.serial) for each in facts}
        are_new = len(serials) == len(facts) and self._seen.isdisjoint(serials)
        self._seen |= serials
        if are_new:
            self._first_uses += [
                {"entity": f.entity, "serial": f.serial, "digest": f.signed_digest, "e164": number}
                for f in facts
            ]
            return []
        await self.write()
        if len(facts) == 1:
            return await spend(self._session, facts[0], number)
        await self._session.execute("SAVEPOINT tokens")
        findings = [f for each in facts for f in await spend(self._session, each, number)]
        if findings:
            await self._session.execute("ROLLBACK TO tokens")
        await self._session.execute("RELEASE tokens")
        return findings

    async def write(self) -> None:
        await copy_new(self._session, tables.tokens, self._first_uses)
        await copy_new(self._session, tables.token_uses, self._first_uses)
        self._first_uses = []
