"""Bringing the zones in line with policy's snapshot, while they go on being served.

Both sides are in the order of their numbers, so they are merged a page at a time. Differences are
published like any change; removals wait until the end, when the guard can judge their total.
"""

import logging
from collections.abc import AsyncIterator, Collection, Mapping

from enumreg import clock
from enumreg.errors import Failure
from enumreg.policy.v1.feed_pb2 import Cursor, SnapshotResponse
from enumreg.runtime import jobs
from enumreg_zone.model import NOTHING, Desired, Zone
from enumreg_zone.publishing.changes import Changes
from enumreg_zone.publishing.publisher import Handling, Publisher
from enumreg_zone.store import feed, numbers, removals, shared, zones

# It sorts after every number that begins with what stands before it.
PAST = ":"

log = logging.getLogger(__name__)


async def rebuild(publisher: Publisher, snapshot: AsyncIterator[SnapshotResponse]) -> None:
    """If it is interrupted, it must be run again before any event is applied."""
    session = publisher.session
    asked = (await feed.progress(session)).rebuilds_asked
    known = await zones.read_all(session)
    cursor, page, done_up_to = None, Changes(), ""
    async for response in snapshot:
        if cursor is None:
            log.info("rebuilding from the snapshot at event %d", response.cursor.position)
            await shared.forget_all(session)
        cursor = response.cursor
        page.add(response.name_servers, response.routes, response.publications)
        if page.shared:
            await shared.write(session, page.shared)
            page.shared.clear()
        if len(page.desired) >= numbers.PAGE:
            up_to = max(page.desired) + PAST
            await _merge(publisher, page.desired_in(known), done_up_to, up_to)
            page, done_up_to = Changes(), up_to
        await jobs.succeeded()
    await _merge(publisher, page.desired_in(known), done_up_to, "+" + PAST)
    await _finish(publisher, {zone.apex for zone in known}, cursor or Cursor(), asked)
    log.info("rebuilt")


async def _merge(
    publisher: Publisher, desired: Mapping[str, Desired], after: str, up_to: str
) -> None:
    """Make these the only numbers in a range."""
    if desired and min(desired) <= after:
        raise Failure(f"the snapshot is not in the order of its numbers at {min(desired)}")
    while after < up_to:
        present = await numbers.between(publisher.session, after, up_to)
        end = present[-1] if len(present) == numbers.PAGE else up_to
        part = dict.fromkeys(present, NOTHING)
        part |= {e164: state for e164, state in desired.items() if after < e164 <= end}
        transitions = await publisher.transitions(part, ())
        # Fillers are not in the snapshot, and so are among those for which nothing is desired.
        revisit = [e164 for e164, state in part.items() if state.overrides or state == NOTHING]
        if transitions or revisit:
            handling = Handling(hold_removals=True, revisit=revisit)
            async with publisher.step() as known:
                await publisher.publish(known, transitions, handling)
        after = end
        await jobs.succeeded()


async def _finish(
    publisher: Publisher, apexes: Collection[str], cursor: Cursor, asked: int
) -> None:
    session = publisher.session
    async with publisher.step() as known:
        for zone in known:
            # One that was added meanwhile has missed pages, and has asked for a rebuild of its own.
            if zone.apex in apexes:
                zone.size, zone.loaded = await numbers.count(session, zone), True
                await _judge_removals(publisher, zone)
                # Even with no difference: a restored database is behind its secondaries.
                await publisher.add_version(zone, [], [])
        await feed.move_to(session, cursor)
        await feed.finish_rebuild(session, asked)


async def _judge_removals(publisher: Publisher, zone: Zone) -> None:
    if held := await removals.count_held(publisher.session, zone):
        if publisher.guard.admit(zone, held, clock.now()):
            await removals.approve_all(publisher.session, zone)
        else:
            log.warning("%s: the rebuild's %d removals wait for approval", zone.apex, held)
