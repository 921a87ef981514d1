"""RFC 5732, 3.2.5."""

from enumreg import conditions
from enumreg.conditions import require
from enumreg.policy.v1.hosts_pb2 import UpdateHostRequest
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE, Outcome
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Host
from enumreg_policy.commands.handler import Peers, prechecked_command
from enumreg_policy.rules import hostnames, statuses
from enumreg_policy.steps import dependents
from enumreg_policy.transaction import Transaction


async def _resolve(peers: Peers, request: UpdateHostRequest) -> list[Condition]:
    return await peers.resolver.unresolved([request.new_name])


@prechecked_command(UpdateHostRequest, subject=lambda request: request.name, precheck=_resolve)
async def update_host(
    tx: Transaction, request: UpdateHostRequest, unresolved: list[Condition]
) -> Outcome:
    host = await tx.hosts.lock(hostnames.canonical(request.name))
    require(hostnames.own_host(host, tx.registrar.id))
    add, remove = request.add_statuses, request.remove_statuses
    require(statuses.allows(host.meta, "Update", remove))
    warnings = require(
        statuses.change(host.meta, add, remove, statuses.HOST_STATUSES),
        hostnames.no_addresses(request.addresses),
        await _rename(tx, host, hostnames.canonical(request.new_name)),
        unresolved,
    )
    tx.touch(host.meta)
    await tx.hosts.save(host)
    return tx.record(ACTION_UPDATE, host, warnings)


async def _rename(tx: Transaction, host: Host, name: str) -> list[Condition]:
    """A new name moves every delegation to the host, so those must all be its sponsor's."""
    if name in ("", host.name):
        return []
    findings = list(hostnames.valid_hostname(name, tx.plan))
    findings += await dependents.none_locked(tx, host)
    if await tx.hosts.serves_other_registrars(host):
        findings.append(conditions.HOST_IN_USE(f"other registrars' numbers use {host.name}"))
    host.name = name
    return findings
