"""How far the feed's consumers are behind, and which numbers no zone can take."""

from prometheus_client import Gauge

from enumreg import clock
from enumreg.policy.v1.feed_pb2 import GetFeedStatusRequest, GetFeedStatusResponse
from enumreg.runtime.telemetry.ages import AgeGauge
from enumreg_policy.reads import Reads
from enumreg_policy.store import events

LAG_EVENTS = Gauge(
    "enumreg_feed_lag_events", "Events that a consumer has yet to apply.", ["consumer"]
)
LAG_SECONDS = AgeGauge("enumreg_feed_lag_seconds", "The age of the oldest of them.", ["consumer"])
WITHOUT_PROFILE = Gauge(
    "enumreg_numbers_without_profile", "Stored numbers of a zone that has no profile.", ["zone"]
)


async def get(reads: Reads, request: GetFeedStatusRequest) -> GetFeedStatusResponse:
    apexes = [zone.apex for zone in reads.plan.zones]
    async with reads.database.session() as session:
        consumers = await events.consumers(session)
        status = GetFeedStatusResponse(
            head=await events.head(session),
            oldest=await events.oldest(session),
            unsequenced=await events.count_unsequenced(session),
            numbers_without_profile=await events.count_in_other_zones(session, apexes),
        )
    now = clock.now()
    for name, position, waiting_since in consumers:
        status.consumers[name] = position
        status.lag_seconds[name] = max((now - (waiting_since or now)).total_seconds(), 0)
    return status


async def measure(reads: Reads) -> None:
    status = await get(reads, GetFeedStatusRequest())
    LAG_SECONDS.replace({(name,): age for name, age in status.lag_seconds.items()})
    LAG_EVENTS.clear()
    for name, position in status.consumers.items():
        LAG_EVENTS.labels(name).set(max(status.head.position - position, 0) + status.unsequenced)
    WITHOUT_PROFILE.clear()
    for apex, count in status.numbers_without_profile.items():
        WITHOUT_PROFILE.labels(apex).set(count)
