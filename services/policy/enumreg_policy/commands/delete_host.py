"""RFC 5732, 3.2.2."""

from enumreg import conditions
from enumreg.conditions import require
from enumreg.policy.v1.hosts_pb2 import DeleteHostRequest
from enumreg.registry.v1.commands_pb2 import ACTION_DELETE, Outcome
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import hostnames, statuses
from enumreg_policy.transaction import Transaction


@command(DeleteHostRequest, subject=lambda request: request.name)
async def delete_host(tx: Transaction, request: DeleteHostRequest) -> Outcome:
    host = await tx.hosts.lock(hostnames.canonical(request.name))
    require(hostnames.own_host(host, tx.registrar.id))
    user = await tx.hosts.user_of(host)
    require(
        statuses.allows(host.meta, "Delete"),
        [conditions.HOST_IN_USE(f"{user} is delegated to {host.name}")] if user else (),
    )
    await tx.hosts.delete(host)
    return tx.record(ACTION_DELETE, host)
