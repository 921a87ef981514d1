"""RFC 3915, 4.2.5."""

from enumreg.conditions import require
from enumreg.policy.v1.numbers_pb2 import RestoreNumberRequest
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_RENEW
from enumreg_policy.commands.handler import Peers, prechecked_command
from enumreg_policy.rules import numbers, restores
from enumreg_policy.steps import evidence, restoring
from enumreg_policy.stored_tokens import Objections
from enumreg_policy.transaction import Transaction


async def _recheck_stored_token(peers: Peers, request: RestoreNumberRequest) -> Objections:
    registrar = request.command.registrar
    return await restoring.recheck_token(peers.reads, peers.verifier, request.number, registrar)


@prechecked_command(
    RestoreNumberRequest, subject=lambda request: request.number, precheck=_recheck_stored_token
)
async def restore_number(
    tx: Transaction, request: RestoreNumberRequest, objections: Objections
) -> Outcome:
    """Bring back a number as it was. A token that comes along replaces the old one."""
    number = await tx.numbers.lock(tx.plan.number_of(request.number))
    require(numbers.sponsored_by(number, tx.registrar))
    require(numbers.may_provision(tx.registrar, number.kind), restores.left_to_sponsor(number))
    place = numbers.place_of(number, tx.plan)
    presented = await evidence.check_and_spend(tx, request.evidence, TOKEN_USE_RENEW, place)
    return await restoring.restore(tx, number, objections, presented)
