"""Taking an erased contact out of the messages that wait."""

from enumreg.erasure import forget_in_change, forget_in_outcome
from enumreg.policy.v1.erasure_pb2 import Erasure
from enumreg.registry.v1.notices_pb2 import Notice
from enumreg.runtime.storage.database import Session
from enumreg_messaging.store import queues

_LOCK_AWAITED = "SELECT request_id, notice FROM awaited_responses FOR UPDATE"
_REWRITE_AWAITED = "UPDATE awaited_responses SET notice = $2 WHERE request_id = $1"
_PAGE = """SELECT id, notice FROM messages WHERE registrar = $1 AND id > $2
           ORDER BY id LIMIT 1000"""
_REWRITE_MESSAGE = "UPDATE messages SET notice = $3 WHERE registrar = $1 AND id = $2"


async def forget(tx: Session, erasure: Erasure) -> None:
    """The awaited responses go first, since the sweeper moves them into the queues."""
    for request_id, stored in await tx.rows(_LOCK_AWAITED):
        if notice := _without(erasure, stored):
            await tx.execute(_REWRITE_AWAITED, request_id, notice)
    await queues.open_and_lock(tx, set(erasure.registrars))
    for registrar in erasure.registrars:
        after = 0
        while rows := await tx.rows(_PAGE, registrar, after):
            for after, stored in rows:
                if notice := _without(erasure, stored):
                    await tx.execute(_REWRITE_MESSAGE, registrar, after, notice)


def _without(erasure: Erasure, stored: bytes) -> bytes | None:
    """None if it has nothing to lose."""
    notice = Notice.FromString(stored)
    if notice.registrar not in erasure.registrars:
        return None
    forget_in_outcome(notice.transfer, erasure.contact_roids)
    forget_in_change(notice.late_response, erasure.contact_roids)
    # Nothing says whom these quote, so all of them go. Their codes and messages stay.
    for condition in (*notice.late_refusal.conditions, *notice.late_response.outcome.warnings):
        condition.details = ""
    if "contact:" in notice.late_refusal.name:
        notice.late_refusal.command.cltrid = ""
    return notice.SerializeToString() if notice != Notice.FromString(stored) else None
