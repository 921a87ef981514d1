"""ZoneOperatorService, and the metrics that show the same state."""

import asyncio
import logging
from collections.abc import AsyncGenerator
from contextlib import suppress
from dataclasses import dataclass

from prometheus_client import Gauge

from enumreg.conditions import NOT_FOUND, UNAVAILABLE, Refused
from enumreg.dns import records
from enumreg.numbers.plan import Plan
from enumreg.policy.v1.feed_pb2 import GetFeedStatusRequest, GetFeedStatusResponse
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.storage.database import Database
from enumreg.zone.v1 import operator_pb2 as api
from enumreg_zone.model import Zone
from enumreg_zone.secondaries import Secondaries
from enumreg_zone.serving.transfers import Transfers
from enumreg_zone.store import feed, name_servers, numbers, removals, zones

POLICY_SECONDS = 2
EXPORT_LINES = 500

log = logging.getLogger(__name__)

SERIAL = Gauge("enumreg_zone_serial", "The zone's SOA serial.", ["zone"])
NUMBERS = Gauge("enumreg_zone_numbers", "Numbers and blocks that have records.", ["zone"])
HELD = Gauge("enumreg_zone_held", "Removals that wait for an operator's approval.", ["zone"])
LAG = Gauge(
    "enumreg_zone_secondary_lag_seconds",
    "The age of the oldest change that a secondary has not fetched.",
    ["zone", "secondary"],
)


@dataclass(frozen=True)
class Operation:
    database: Database
    policy: Backend
    plan: Plan
    secondaries: Secondaries
    transfers: Transfers

    def apex(self, name: str) -> str:
        apexes = [zone.apex for zone in self.plan.zones]
        if (apex := name.lower().removesuffix(".")) not in apexes:
            raise Refused(NOT_FOUND(f"{name!r} is not one of the zones: {', '.join(apexes)}"))
        return apex

    async def status(self) -> api.GetZoneStatusResponse:
        """What the database knows."""
        ours = {zone.apex for zone in self.plan.zones}
        async with self.database.session() as session:
            progress = await feed.progress(session)
            status = api.GetZoneStatusResponse(
                position=progress.position,
                feed_problem=progress.problem,
                rebuilding=progress.rebuilding,
                name_servers_pending=await name_servers.count_fan_outs(session),
            )
            for zone in await zones.read_all(session):
                if zone.apex in ours:
                    # A rebuild holds every removal until it can judge their total.
                    held = 0 if progress.rebuilding else await removals.count_held(session, zone)
                    status.zones.add(
                        apex=zone.apex,
                        serial=zone.serial if zone.loaded else None,
                        numbers=zone.size,
                        removals_held=held,
                        secondaries=await self.secondaries.progress(session, zone),
                    )
        return status

    async def measure(self) -> None:
        status = await self.status()
        LAG.clear()
        for zone in status.zones:
            SERIAL.labels(zone.apex).set(zone.serial)
            NUMBERS.labels(zone.apex).set(zone.numbers)
            HELD.labels(zone.apex).set(zone.removals_held)
            for secondary in zone.secondaries:
                if secondary.HasField("lag_seconds"):
                    LAG.labels(zone.apex, secondary.address).set(secondary.lag_seconds)

    async def check_loaded(self) -> None:
        async with self.database.session() as session:
            loading = {zone.apex for zone in await zones.read_all(session) if not zone.loaded}
        if ours := [zone.apex for zone in self.plan.zones if zone.apex in loading]:
            raise Refused(UNAVAILABLE(f"waiting for policy's snapshot of {', '.join(ours)}"))


async def get_zone_status(
    operation: Operation, request: api.GetZoneStatusRequest
) -> api.GetZoneStatusResponse:
    status = await operation.status()
    with suppress(Refused):
        log_status = await operation.policy.call(
            GetFeedStatusRequest(), GetFeedStatusResponse, POLICY_SECONDS
        )
        status.head = log_status.head.position
    ask = operation.secondaries.ask_serial
    await asyncio.gather(*(ask(z.apex, each) for z in status.zones for each in z.secondaries))
    return status


async def export_zone(
    operation: Operation, request: api.ExportZoneRequest
) -> AsyncGenerator[api.ExportZoneResponse]:
    async with operation.transfers.snapshot(operation.apex(request.zone)) as (session, zone):
        lines = _lines(zone, f"{zone.apex}.", [zone.soa_at(zone.version), *zone.name_servers])
        async for page in numbers.pages(session, zone):
            for e164, block, held in page:
                name = f"{'.'.join(e164[: len(zone.prefix) - 1 : -1])}.{zone.apex}."
                lines += _lines(zone, name, held)
                lines += _lines(zone, f"*.{name}", records.at_wildcard(block, held))
                if len(lines) >= EXPORT_LINES:
                    yield api.ExportZoneResponse(text="".join(lines))
                    lines = []
        yield api.ExportZoneResponse(text="".join(lines))


def _lines(zone: Zone, name: str, held: list[records.Record]) -> list[str]:
    return [f"{name} {zone.ttl} IN {records.to_text(record)}\n" for record in held]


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
