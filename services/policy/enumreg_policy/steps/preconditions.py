"""`Command.if_version`: a change that must not overwrite another."""

from collections.abc import Awaitable, Callable
from typing import Any

from enumreg import versions
from enumreg.conditions import VERSION_MISMATCH, Refused
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.registry.v1.objects_pb2 import Meta
from enumreg_policy.rules import hostnames, routes
from enumreg_policy.transaction import Transaction

# By gRPC service: how to lock the object that a request names, as its command will.
_LOCKS: dict[str, Callable[[Transaction, Any], Awaitable[Any]]] = {
    "NumberService": lambda tx, request: tx.numbers.lock(tx.plan.number_of(request.number)),
    "ContactService": lambda tx, request: tx.contacts.lock(
        request.contact.id if hasattr(request, "contact") else request.id
    ),
    "HostService": lambda tx, request: tx.hosts.lock(hostnames.canonical(request.name)),
    "NssetService": lambda tx, request: tx.nssets.lock_content(getattr(request, "roid", "")),
    "RouteService": lambda tx, request: tx.routes.lock(
        routes.full_name(tx.registrar.id, request.name)
    ),
}


async def if_version_holds(
    service: str, request: Any, work: Callable[[Transaction], Awaitable[Outcome]], tx: Transaction
) -> Outcome:
    """Do the work, with its object locked from the comparison to the commit."""
    try:
        meta: Meta = (await _LOCKS[service.rpartition(".")[2]](tx, request)).meta
    except Refused:
        cause = "it does not exist"
    else:
        if {versions.ANY, versions.version_of(meta)} & {*request.command.guards.if_version}:
            return await work(tx)
        cause = "it has changed since you read it; read it again"
        if meta.sponsor == tx.registrar.id:
            raise Refused(VERSION_MISMATCH(cause))
    # That it is missing, or another's, is the better reason (RFC 9110, 13.2.1).
    await work(tx)
    raise Refused(VERSION_MISMATCH(cause))
