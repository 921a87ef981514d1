"""The columns that listings find numbers and history by, and filling them in where they lack.

Release 0.1 writes rows without them, also while it runs beside this one. A number's `body_digest`
is that of the body from which its columns were made, and a trigger marks it `stale` if they differ.
"""

import hashlib
from datetime import date

from enumreg.policy.v1.operator_pb2 import HistoryEntry
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.runtime.storage.database import Session
from enumreg_policy.rules import history, statuses, views
from enumreg_policy.store.objects import Row

BATCH = 500

STALE_NUMBERS = f"""
    SELECT e164, body FROM numbers WHERE stale LIMIT {BATCH} FOR NO KEY UPDATE
"""
STALE_HISTORY = f"""
    SELECT id, body FROM history WHERE sponsor IS NULL ORDER BY sponsor, id
    LIMIT {BATCH} FOR NO KEY UPDATE
"""
_FILL_NUMBERS = """
    UPDATE numbers SET (locked, signed, route, statuses, expires_on, body_digest, stale) =
                       ($2, $3, $4, $5, $6, $7, $8)
    WHERE e164 = $1
"""


def of_number(number: Number, body: bytes) -> Row:
    """A deleted number has no expiry here, and one that never expires has infinity."""
    expires_on = date.fromisoformat(number.expires_on) if number.expires_on else date.max
    return {
        # Nobody can unlock a deleted number, so it must not freeze what it used.
        "locked": statuses.is_locked(number.meta) and not number.cooldown_ends_on,
        "signed": bool(number.ds and number.nsset_roid),
        "route": number.route_roid or None,
        "statuses": " ".join(sorted(views.statuses_of(number))),
        "expires_on": None if number.cooldown_ends_on else expires_on,
        "body_digest": hashlib.sha256(body).digest(),
        "stale": False,
    }


async def fill_numbers(session: Session) -> bool:
    """One batch, in the session's transaction. Whether it was the last."""
    if rows := await session.rows(STALE_NUMBERS):
        values = [(key, *of_number(Number.FromString(body), body).values()) for key, body in rows]
        await session.many(_FILL_NUMBERS, values)
    return len(rows) < BATCH


async def fill_history(session: Session) -> bool:
    """As `fill_numbers`."""
    if rows := await session.rows(STALE_HISTORY):
        values = [(key, *history.parties(HistoryEntry.FromString(body))) for key, body in rows]
        await session.many("UPDATE history SET (sponsor, losing) = ($2, $3) WHERE id = $1", values)
    return len(rows) < BATCH
