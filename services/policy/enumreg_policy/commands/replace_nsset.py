"""Registrar manual, 6.1.9."""

from enumreg.conditions import require
from enumreg.policy.v1.nssets_pb2 import ReplaceNssetRequest
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE, Outcome
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg_policy.commands.handler import Peers, prechecked_command
from enumreg_policy.rules import hostnames
from enumreg_policy.steps import checks, dependents
from enumreg_policy.transaction import Transaction


async def _resolve(peers: Peers, request: ReplaceNssetRequest) -> list[Condition]:
    return await peers.resolver.unresolved(request.hostnames)


@prechecked_command(ReplaceNssetRequest, subject=lambda request: request.roid, precheck=_resolve)
async def replace_nsset(
    tx: Transaction, request: ReplaceNssetRequest, unresolved: list[Condition]
) -> Outcome:
    """One row and one event, however many numbers use the set: the zone service does the rest."""
    nsset = await tx.nssets.lock_content(request.roid)
    require(hostnames.own_nsset(nsset, tx.registrar.id))
    old_names = list(nsset.hostnames)
    warnings = require(
        await checks.check_nsset(tx, nsset, request.hostnames, request.contact),
        unresolved,
    )
    warnings += require(await dependents.follow_new_names(tx, nsset, old_names))
    tx.touch(nsset.meta)
    await tx.nssets.save(nsset)
    return tx.record(ACTION_UPDATE, nsset, warnings)
