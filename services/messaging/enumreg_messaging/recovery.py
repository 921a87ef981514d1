"""The way back to a feed that refuses messaging's cursor."""

import logging
from contextlib import aclosing

from enumreg.conditions import FEED_DIVERGED, FEED_PRUNED, Refused
from enumreg.messaging.v1.operator_pb2 import ResumeFeedRequest, ResumeFeedResponse
from enumreg.policy.v1 import feed_pb2
from enumreg.policy.v1.feed_pb2 import Cursor, GetFeedStatusResponse
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.storage.database import Database, Session
from enumreg_messaging.store import feed_cursor, queues

log = logging.getLogger(__name__)


async def resume_feed(
    database: Database, policy: Backend, request: ResumeFeedRequest
) -> ResumeFeedResponse:
    async with database.session() as session:
        cursor, _ = await feed_cursor.read(session)
        extent = await policy.call(feed_pb2.GetFeedStatusRequest(), GetFeedStatusResponse)
        shared = await _last_shared(session, policy, cursor, extent)
        if shared is None and not request.force:
            raise Refused(FEED_PRUNED(_explain_gap(cursor, extent)))
        target = extent.oldest if shared is None else shared
        response = ResumeFeedResponse(
            previous_position=cursor.position, position=target.position, exact=shared is not None
        )
        if target == cursor:
            return response
        if request.dry_run:
            response.withdrawn = await queues.count_after(session, target.position)
            return response
        async with session.transaction():
            await feed_cursor.move(session, cursor, target)
            if shared is None:
                await feed_cursor.start_afresh(session, target)
            response.withdrawn = await queues.withdraw_after(session, target.position)
    log.warning(
        "the operator moved the feed's cursor from %d to %d; %d messages were withdrawn",
        cursor.position,
        target.position,
        response.withdrawn,
    )
    return response


async def _last_shared(
    session: Session, policy: Backend, cursor: Cursor, extent: GetFeedStatusResponse
) -> Cursor | None:
    """Two logs agree up to a point and never after it, so bisection finds that point."""
    low = max(extent.oldest.position, await feed_cursor.earliest_remembered(session))
    high = min(extent.head.position, cursor.position)
    shared = None
    while low <= high:
        candidate = await feed_cursor.remembered(session, (low + high + 1) // 2)
        if await _in_log(policy, candidate, extent.head):
            shared, low = candidate, candidate.position + 1
        else:
            high = candidate.position - 1
    return shared


async def _in_log(policy: Backend, cursor: Cursor, head: Cursor) -> bool:
    if cursor.position == head.position:
        return cursor == head
    stream = policy.stream(feed_pb2.FollowRequest(after=cursor), feed_pb2.FollowResponse)
    try:
        async with aclosing(stream):
            await anext(stream)
    except Refused as refused:
        if refused.has(FEED_DIVERGED):
            return False
        raise
    return True


def _explain_gap(cursor: Cursor, extent: GetFeedStatusResponse) -> str:
    oldest = extent.oldest.position
    if cursor.position < oldest:
        return (
            f"events {cursor.position + 1} to {oldest} are gone from policy's log; a forced resume"
            " goes on without their messages"
        )
    return (
        "messaging remembers no event that is in policy's log; a forced resume applies all of that"
        f" log from event {oldest + 1}, so registrars may get a message twice"
    )
