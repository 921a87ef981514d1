"""The gauges that show what `admin zone status` shows."""

import asyncio

from prometheus_client import Gauge

from enumreg.runtime.telemetry.ages import AgeGauge
from enumreg.zone.v1.operator_pb2 import Secondary
from enumreg_zone import secondaries
from enumreg_zone.operation import Operation

_SECONDARY = "zone", "secondary"

SERIAL = Gauge("enumreg_zone_serial", "The zone's SOA serial.", ["zone"])
NUMBERS = Gauge("enumreg_zone_numbers", "Numbers and blocks that have records.", ["zone"])
HELD = Gauge("enumreg_zone_held", "Removals that wait for an operator's approval.", ["zone"])
BACKLOG = AgeGauge(
    "enumreg_zone_backlog_seconds",
    "The age of the oldest change that was taken from the feed and is not yet published.",
    ["cause"],
)
LAG = AgeGauge(
    "enumreg_zone_secondary_lag_seconds",
    "The age of the oldest change that a secondary has not fetched.",
    _SECONDARY,
)
UP = Gauge("enumreg_zone_secondary_up", "1 if all its addresses serve the zone.", _SECONDARY)
SIGNATURE_EXPIRY = Gauge(
    "enumreg_zone_signature_expiry_timestamp_seconds",
    "When the first of the signatures at the apex expires.",
    _SECONDARY,
)


async def measure_zones(operation: Operation) -> None:
    status = await operation.status()
    for zone in status.zones:
        SERIAL.labels(zone.apex).set(zone.serial)
        NUMBERS.labels(zone.apex).set(zone.numbers)
        HELD.labels(zone.apex).set(zone.removals_held)
    removals = max(zone.removals_seconds for zone in status.zones)
    BACKLOG.replace(
        {
            ("name_servers",): status.name_servers_seconds,
            ("routes",): status.routes_seconds,
            ("blocks",): status.blocks_seconds,
            ("removals",): removals,
        }
    )
    LAG.replace(
        {
            (zone.apex, secondary.address): secondary.lag_seconds
            for zone in status.zones
            for secondary in zone.secondaries
            if secondary.HasField("lag_seconds")
        }
    )


async def measure_secondaries(operation: Operation) -> None:
    """By their configured names, which outlast an address."""
    found = {
        (zone.apex, target): [Secondary(address=address) for address in addresses]
        for zone in operation.plan.zones
        for target, addresses in operation.secondaries.targets.items()
    }
    await asyncio.gather(*(secondaries.ask(key[0], each) for key in found for each in found[key]))
    SIGNATURE_EXPIRY.clear()
    for labels, servers in found.items():
        UP.labels(*labels).set(bool(servers) and all(s.HasField("served_serial") for s in servers))
        if ends := [s.signed_until.seconds for s in servers if s.HasField("signed_until")]:
            SIGNATURE_EXPIRY.labels(*labels).set(min(ends))
