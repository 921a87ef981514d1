"""ZoneOperatorService."""

import asyncio
import logging
from collections.abc import AsyncGenerator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from enumreg import clock
from enumreg.conditions import NOT_FOUND, UNAVAILABLE, Refused
from enumreg.dns import records
from enumreg.numbers.plan import Plan
from enumreg.policy.v1.feed_pb2 import GetFeedStatusRequest, GetFeedStatusResponse
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.storage.database import Database
from enumreg.zone.v1 import operator_pb2 as api
from enumreg_zone import secondaries
from enumreg_zone.model import Zone
from enumreg_zone.publishing.profiles import ProfileCheck
from enumreg_zone.secondaries import Secondaries
from enumreg_zone.serving.transfers import Transfers
from enumreg_zone.store import blocks, feed, numbers, removals, shared, zones

POLICY_SECONDS = 2
EXPORT_LINES = 500
DISPLACED = "it is not served: a replica with other profiles gave its digits to another zone"
OVERRIDDEN = (
    "it is served with the [dns] section or prefixes of a replica that started later; if that one"
    " was wrong, restart this one"
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Operation:
    database: Database
    policy: Backend
    plan: Plan
    secondaries: Secondaries
    transfers: Transfers
    profiles: ProfileCheck

    def apex(self, name: str) -> str:
        apexes = [zone.apex for zone in self.plan.zones]
        if (apex := name.lower().removesuffix(".")) not in apexes:
            raise Refused(NOT_FOUND(f"{name!r} is not one of the zones: {', '.join(apexes)}"))
        return apex

    async def status(self) -> api.GetZoneStatusResponse:
        """What the database knows."""
        async with self.database.session() as session:
            progress = await feed.progress(session)
            pending, since = await shared.pending_fan_outs(session, routes=False)
            routes, routes_since = await shared.pending_fan_outs(session, routes=True)
            changed_blocks, blocks_since = await blocks.pending_fan_outs(session)
            status = api.GetZoneStatusResponse(
                position=progress.position,
                feed_problem=progress.problem,
                rebuilding=progress.rebuilding,
                name_servers_pending=pending,
                name_servers_seconds=_age(since),
                routes_pending=routes,
                routes_seconds=_age(routes_since),
                blocks_pending=changed_blocks,
                blocks_seconds=_age(blocks_since),
                profile_mismatches=[each.details for each in self.profiles.mismatches],
            )
            known = {zone.apex: zone for zone in await zones.read_all(session)}
            for wanted in sorted(map(Zone.described_by, self.plan.zones), key=lambda z: z.apex):
                if (zone := known.get(wanted.apex)) is None:
                    status.zones.add(apex=wanted.apex, problem=DISPLACED)
                    continue
                # A rebuild holds every removal until it can judge their total.
                held = 0 if progress.rebuilding else await removals.count_held(session, zone)
                same = (zone.parameters, zone.parts) == (wanted.parameters, wanted.parts)
                status.zones.add(
                    apex=zone.apex,
                    serial=zone.serial if zone.loaded else None,
                    numbers=zone.size,
                    removals_held=held,
                    removals_seconds=_age(await removals.waiting_since(session, zone)),
                    secondaries=await self.secondaries.progress(session, zone),
                    problem="" if same else OVERRIDDEN,
                )
        return status

    async def check_loaded(self) -> None:
        async with self.database.session() as session:
            loading = {zone.apex for zone in await zones.read_all(session) if not zone.loaded}
        if ours := [zone.apex for zone in self.plan.zones if zone.apex in loading]:
            raise Refused(UNAVAILABLE(f"waiting for policy's snapshot of {', '.join(ours)}"))


def _age(since: datetime | None) -> float:
    return max((clock.now() - since).total_seconds(), 0) if since else 0


async def get_zone_status(
    operation: Operation, request: api.GetZoneStatusRequest
) -> api.GetZoneStatusResponse:
    status = await operation.status()
    # The absent head says that policy does not answer.
    with suppress(Refused):
        log_status = await operation.policy.call(
            GetFeedStatusRequest(), GetFeedStatusResponse, POLICY_SECONDS
        )
        status.head = log_status.head.position
    asking = (secondaries.ask(z.apex, each) for z in status.zones for each in z.secondaries)
    await asyncio.gather(*asking)
    return status


async def export_zone(
    operation: Operation, request: api.ExportZoneRequest
) -> AsyncGenerator[api.ExportZoneResponse]:
    async with operation.transfers.snapshot(operation.apex(request.zone)) as (session, zone):
        lines = _lines(zone.ttl, f"{zone.apex}.", [zone.soa_at(zone.version), *zone.name_servers])
        async for page in numbers.pages(session, zone):
            for e164, block, held, ttl in page:
                name = f"{'.'.join(e164[: len(zone.prefix) - 1 : -1])}.{zone.apex}."
                lines += _lines(zone.ttl_or(ttl), name, held)
                lines += _lines(zone.ttl_or(ttl), f"*.{name}", records.at_wildcard(block, held))
                if len(lines) >= EXPORT_LINES:
                    yield api.ExportZoneResponse(text="".join(lines))
                    lines = []
        yield api.ExportZoneResponse(text="".join(lines))


def _lines(ttl: int, name: str, held: list[records.Record]) -> list[str]:
    return [f"{name} {ttl} IN {records.to_text(record)}\n" for record in held]


async def rebuild_zones(
    operation: Operation, request: api.RebuildZonesRequest
) -> api.RebuildZonesResponse:
    async with operation.database.session() as session:
        await feed.ask_rebuild(session)
    return api.RebuildZonesResponse()


async def approve_removals(
    operation: Operation, request: api.ApproveRemovalsRequest
) -> api.ApproveRemovalsResponse:
    apex = operation.apex(request.zone)
    async with operation.database.transaction() as session:
        await feed.lock(session)
        zone = await zones.read_loaded(session, apex)
        if zone is None or (await feed.progress(session)).rebuilding:
            raise Refused(UNAVAILABLE("a rebuild is under way; approve when it has ended"))
        if approved := await removals.approve_all(session, zone):
            zone.removed, zone.removed_since = 0, None
            await zones.save(session, zone)
    log.info("%s: the operator approved %d removals", apex, approved)
    return api.ApproveRemovalsResponse(approved=approved)
