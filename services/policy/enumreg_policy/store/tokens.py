"""Spent tokens. They outlive the numbers that they were spent on."""

from enumreg.conditions import DUPLICATE_SERIAL
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.tokens_pb2 import TokenFacts
from enumreg.runtime.storage.database import Session

_FIRST_USE = """
    WITH token AS (INSERT INTO tokens VALUES ($1, $2, $3) ON CONFLICT DO NOTHING RETURNING *)
    INSERT INTO token_uses SELECT entity, serial, $4 FROM token RETURNING true
"""
_NEIGHBOUR = """
    SELECT e164 FROM token_uses WHERE entity = $1 AND serial = $2 AND e164 < $3 || ':'
    ORDER BY e164 DESC LIMIT 1
"""


async def spend(session: Session, facts: TokenFacts, number: str) -> list[Condition]:
    """Record a use of a token, or say why there can be no such use."""
    key = facts.entity, facts.serial
    if await session.value(_FIRST_USE, *key, facts.signed_digest, number):
        return []
    token = f"serial {facts.serial} of {facts.entity}"
    lock = "SELECT digest FROM tokens WHERE entity = $1 AND serial = $2 FOR UPDATE"
    if await session.value(lock, *key) != facts.signed_digest:
        return [DUPLICATE_SERIAL(f"{token} belongs to another token")]
    used_for = await session.value(_NEIGHBOUR, *key, number)
    if used_for and (number.startswith(used_for) or used_for.startswith(number)):
        return [DUPLICATE_SERIAL(f"{token} was already used for {used_for}; get a new token")]
    await session.execute("INSERT INTO token_uses VALUES ($1, $2, $3)", *key, number)
    return []
