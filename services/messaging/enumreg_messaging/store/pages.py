"""A queue's messages, a page at a time."""

from enumreg.messaging.v1.queue_pb2 import QueuedMessage
from enumreg.registry.v1.notices_pb2 import Notice
from enumreg.runtime.storage.database import Session
from enumreg_messaging.store.queues import MAX_ID

MAX_SIZE = 1000
MAX_BYTES = 2**20

# A message that would begin beyond the page's bytes comes without its notice.
_PAGE = """
    SELECT id, queued_at,
           CASE WHEN sum(length(notice)) OVER (ORDER BY id) - length(notice) < $4 THEN notice END
    FROM (SELECT * FROM messages WHERE registrar = $1 AND id > $2 ORDER BY id LIMIT $3) AS first
    ORDER BY id
"""


async def read(
    session: Session, registrar: str, after_id: int, size: int
) -> tuple[list[QueuedMessage], bool]:
    """The messages, and whether there are more."""
    size = min(size or MAX_SIZE, MAX_SIZE)
    rows = await session.rows(_PAGE, registrar, min(after_id, MAX_ID), size + 1, MAX_BYTES)
    page = [
        QueuedMessage(id=id, queued_at=queued_at, notice=Notice.FromString(notice))
        for id, queued_at, notice in rows[:size]
        if notice is not None
    ]
    return page, len(page) < len(rows)
