"""The place in the feed, and the rebuilds that were asked for."""

from typing import NamedTuple

from enumreg.policy.v1.feed_pb2 import Cursor
from enumreg.runtime.storage.database import Session


class Progress(NamedTuple):
    position: int
    event_id: str
    problem: str
    rebuilds_asked: int
    rebuilds_done: int
    # Whether there are fan-outs or approved removals to work off.
    backlog: bool

    @property
    def rebuilding(self) -> bool:
        return self.rebuilds_asked > self.rebuilds_done


async def progress(session: Session) -> Progress:
    [row] = await session.rows(
        """SELECT position, event_id, problem, rebuilds_asked, rebuilds_done,
            EXISTS (SELECT FROM fan_outs) OR EXISTS (SELECT FROM block_fan_outs)
                OR EXISTS (SELECT FROM removals WHERE approved)
        FROM feed"""
    )
    return Progress(*row)


async def prefer_indexes(session: Session) -> None:
    """Every large table is reached by key, and a load outgrows the planner's statistics."""
    await session.execute("SET enable_seqscan = off")


async def lock(session: Session) -> None:
    """Be the only one to change any zone, until the transaction ends."""
    await session.execute("SELECT FROM feed FOR UPDATE")


async def move_to(session: Session, cursor: Cursor) -> None:
    await session.execute(
        "UPDATE feed SET position = $1, own_position = $1, event_id = $2",
        cursor.position,
        cursor.event_id,
    )


async def set_problem(session: Session, problem: str) -> None:
    await session.execute("UPDATE feed SET problem = $1", problem)


async def ask_rebuild(session: Session) -> None:
    await session.execute("UPDATE feed SET rebuilds_asked = rebuilds_asked + 1")


async def finish_rebuild(session: Session, asked: int) -> None:
    await session.execute(
        "UPDATE feed SET rebuilds_done = $1, own_rebuilds = $1, problem = ''", asked
    )


async def moved_by_older_release(session: Session) -> bool:
    sql = "SELECT (own_position, own_rebuilds) <> (position, rebuilds_done) FROM feed"
    return bool(await session.value(sql))


async def adopt(session: Session) -> None:
    await session.execute("UPDATE feed SET own_position = position, own_rebuilds = rebuilds_done")
