"""Registrar manual, 6.1.8."""

from enumreg.conditions import require
from enumreg.policy.v1.nssets_pb2 import CreateNssetRequest
from enumreg.registry.v1.commands_pb2 import ACTION_CREATE, Outcome
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Nsset
from enumreg_policy.commands.handler import Peers, prechecked_command
from enumreg_policy.steps import checks
from enumreg_policy.transaction import Transaction


async def _resolve(peers: Peers, request: CreateNssetRequest) -> list[Condition]:
    return await peers.resolver.unresolved(request.hostnames)


@prechecked_command(
    CreateNssetRequest, subject=lambda request: request.hostnames, precheck=_resolve
)
async def create_nsset(
    tx: Transaction, request: CreateNssetRequest, unresolved: list[Condition]
) -> Outcome:
    nsset = Nsset(meta=await tx.new_meta("N"))
    findings = await checks.check_nsset(tx, nsset, request.hostnames, request.contact)
    warnings = require(findings, unresolved)
    await tx.nssets.insert(nsset)
    return tx.record(ACTION_CREATE, nsset, warnings)
