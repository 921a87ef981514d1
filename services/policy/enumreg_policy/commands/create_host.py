"""RFC 5732, 3.2.1."""

from enumreg.conditions import Refused, require
from enumreg.policy.v1.hosts_pb2 import CreateHostRequest
from enumreg.registry.v1.commands_pb2 import ACTION_CREATE, Outcome
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Host
from enumreg_policy.commands.handler import Peers, prechecked_command
from enumreg_policy.rules import hostnames
from enumreg_policy.store.hosts import host_exists
from enumreg_policy.transaction import Transaction


async def _resolve(peers: Peers, request: CreateHostRequest) -> list[Condition]:
    return await peers.resolver.unresolved([request.name])


@prechecked_command(CreateHostRequest, subject=lambda request: request.name, precheck=_resolve)
async def create_host(
    tx: Transaction, request: CreateHostRequest, unresolved: list[Condition]
) -> Outcome:
    host = Host(meta=await tx.new_meta("H"), name=hostnames.canonical(request.name))
    require(
        hostnames.valid_hostname(host.name, tx.plan),
        hostnames.no_addresses(request.addresses),
        unresolved,
    )
    if not await tx.hosts.insert(host):
        raise Refused(host_exists(host.name))
    return tx.record(ACTION_CREATE, host)
