"""Following policy's event feed."""

import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import aclosing

from prometheus_client import Gauge

from enumreg.conditions import FEED_DIVERGED, FEED_PRUNED, Refused
from enumreg.policy.v1 import feed_pb2
from enumreg.policy.v1.feed_pb2 import Cursor, Event
from enumreg.runtime import jobs
from enumreg.runtime.rpc.backend import Backend

ACKNOWLEDGE_SECONDS = 2

BROKEN = Gauge(
    "enumreg_feed_broken", "1 while the feed refuses this consumer's cursor.", ["consumer"]
)


async def follow(
    policy: Backend,
    consumer: str,
    after: Cursor,
    apply: Callable[[Sequence[Event]], Awaitable[int | None]],
) -> None:
    """Hand each batch of events to `apply`, until the stream breaks with a `Refused`.

    `apply` must store the last event's cursor in the transaction that applies the batch. It also
    gets an empty batch every few seconds while there is nothing new. If it only queues the batch,
    it returns the position that is stored so far, and must itself report the job's successes.
    """
    position, acknowledged_at = after.position, 0.0
    stream = policy.stream(feed_pb2.FollowRequest(after=after), feed_pb2.FollowResponse)
    try:
        async with aclosing(stream):
            async for response in stream:
                BROKEN.labels(consumer).set(0)
                if (stored := await apply(response.events)) is not None:
                    position = stored
                else:
                    position = response.events[-1].position if response.events else position
                    await jobs.succeeded()
                if not response.events or time.monotonic() > acknowledged_at + ACKNOWLEDGE_SECONDS:
                    acknowledged_at = time.monotonic()
                    request = feed_pb2.AcknowledgeRequest(consumer=consumer, position=position)
                    await policy.call(request, feed_pb2.AcknowledgeResponse)
    except Refused as refused:
        if refused.has(FEED_DIVERGED) or refused.has(FEED_PRUNED):
            BROKEN.labels(consumer).set(1)
        raise


def cursor_of(event: Event) -> Cursor:
    return Cursor(position=event.position, event_id=event.id)
