"""Wiring."""

from functools import partial

from enumreg.conditions import Refused
from enumreg.dns.keys import read_keys
from enumreg.errors import StartupError
from enumreg.numbers.plan import Plan
from enumreg.runtime import names
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.schema import open_database
from enumreg.runtime.service import Service
from enumreg_zone import dns_status, metrics, operation, serials
from enumreg_zone.publishing import profiles
from enumreg_zone.publishing.applier import Applier
from enumreg_zone.publishing.guard import Guard
from enumreg_zone.secondaries import Secondaries
from enumreg_zone.serving.listener import Listener
from enumreg_zone.serving.responder import Responder
from enumreg_zone.serving.transfers import Transfers
from enumreg_zone.settings import Settings

__all__ = ["Settings", "wire"]


async def wire(service: Service, settings: Settings) -> None:
    plan = service.plan
    _refuse_glue(plan)
    database = await open_database(service, settings)
    try:
        async with database.session() as session:
            await profiles.register(session, plan.zones)
    except Refused as refused:
        raise StartupError(f"ENUMREG_DATABASE_URL: {refused.cause.details}") from None
    policy = service.backend(names.POLICY, settings.policy_address)
    keys = Mounted(partial(read_keys, settings.tsig_key_file))

    secondaries = Secondaries(settings.notify_targets, keys)
    service.resources.callback(secondaries.close)
    service.background("finding secondaries", secondaries.discover, every=2)
    guard = Guard(settings.removal_guard_share, settings.removal_guard_min_numbers)
    step = round(settings.fan_out_per_second * serials.TICK_SECONDS)
    applier = Applier(database, policy, plan, secondaries, guard, settings.journal_records, step)
    service.background("applying the feed", applier.run, every=0.2)

    transfers = Transfers(database, settings.max_dns_transfers)
    responder = Responder(database, plan, transfers, keys, settings.transfer_networks)
    listener = Listener(responder, settings.dns_idle_seconds)
    try:
        await listener.start(settings.dns_address)
    except OSError as error:
        raise StartupError(f"ENUMREG_DNS_ADDRESS: {error}") from None
    service.on_drain(listener.stop)

    profile_check = profiles.ProfileCheck(database, policy, plan)
    service.background("comparing profiles", profile_check.run, every=2)
    zones = operation.Operation(database, policy, plan, secondaries, transfers, profile_check)
    service.background("measuring the zones", partial(metrics.measure_zones, zones), every=2)
    service.background("asking secondaries", partial(metrics.measure_secondaries, zones), every=5)
    service.ready_when(zones.check_loaded)
    service.handle(dns_status.check_publication, using=dns_status.new_lookup(database, plan))
    service.handle(
        operation.get_zone_status,
        operation.export_zone,
        operation.rebuild_zones,
        operation.approve_removals,
        using=zones,
    )


def _refuse_glue(plan: Plan) -> None:
    for zone in plan.zones:
        for host in zone.dns.name_servers:
            if f".{host}".endswith(f".{zone.apex}"):
                raise StartupError(
                    f"ENUMREG_PROFILE_DIR: {zone.apex} holds no addresses, so its name server"
                    f" {host} must lie outside it"
                )
