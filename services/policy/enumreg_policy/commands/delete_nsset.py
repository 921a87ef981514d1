"""Registrar manual, 6.1.10."""

from enumreg import conditions
from enumreg.conditions import Refused, require
from enumreg.policy.v1.nssets_pb2 import DeleteNssetRequest
from enumreg.registry.v1.commands_pb2 import ACTION_DELETE, Outcome
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import hostnames
from enumreg_policy.transaction import Transaction


@command(DeleteNssetRequest, subject=lambda request: request.roid)
async def delete_nsset(tx: Transaction, request: DeleteNssetRequest) -> Outcome:
    nsset = await tx.nssets.lock(request.roid)
    require(hostnames.own_nsset(nsset, tx.registrar.id))
    if user := await tx.nssets.user_of(nsset):
        raise Refused(conditions.NSSET_IN_USE(f"{user} is delegated to {request.roid}"))
    await tx.nssets.delete(nsset)
    return tx.record(ACTION_DELETE, nsset)
