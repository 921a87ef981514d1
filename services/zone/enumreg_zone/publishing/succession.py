"""Taking over from a replica of release 0.1, which passes over routes, porting and extensions."""

from contextlib import aclosing

from enumreg.numbers.plan import Plan
from enumreg.policy.v1.feed_pb2 import SnapshotRequest, SnapshotResponse
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.storage.database import Session
from enumreg_zone.model import Zone
from enumreg_zone.store import feed, numbers


async def take_over(session: Session, policy: Backend, plan: Plan) -> None:
    """Ask for a rebuild if such a replica has applied anything while those were in use."""
    if not await feed.moved_by_older_release(session):
        return
    described = map(Zone.described_by, plan.zones)
    in_use = any(zone.traits or zone.parts for zone in described)
    if in_use or await numbers.any_details(session) or await _has_routes(policy):
        await feed.ask_rebuild(session)
    await feed.adopt(session)


async def _has_routes(policy: Backend) -> bool:
    async with aclosing(policy.stream(SnapshotRequest(), SnapshotResponse)) as snapshot:
        async for response in snapshot:
            if response.routes or response.publications:
                return bool(response.routes)
    return False
