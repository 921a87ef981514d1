"""From what a command presents to validations that can be stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from enumreg import verdicts
from enumreg.conditions import is_error, require
from enumreg.numbers.plan import Place
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_CREATE, Evidence, TokenUse, Validation
from enumreg_policy.rules import at_most, tokens
from enumreg_policy.store.tokens import spend
from enumreg_policy.transaction import Transaction


@dataclass
class Presented:
    use: TokenUse.ValueType = TOKEN_USE_CREATE
    validations: list[Validation] = field(default_factory=list)
    findings: list[Condition] = field(default_factory=list)
    # Also true of a token that was refused, so that it is not reported as missing too.
    has_token: bool = False


async def check_and_spend(
    tx: Transaction, evidence: Sequence[Evidence], use: TokenUse.ValueType, place: Place
) -> Presented:
    """A refusal rolls the spending back."""
    require(at_most(tokens.MAX_VALIDATIONS, evidence, "validations"))
    presented = Presented(use)
    for each in evidence:
        presented.findings += each.objections
        if any(map(is_error, each.objections)):
            presented.has_token = True
        elif each.HasField("verdict"):
            verdict = verdicts.unseal(each.verdict, each.document, tx.verdict_keys.get())
            facts = verdict.facts
            presented.has_token = True
            presented.findings += tokens.authorises(verdict, use, place)
            presented.findings += await spend(tx.session, facts, place.e164)
            validation = Validation(id=each.id or facts.serial, document=each.document, facts=facts)
            presented.validations.append(validation)
        else:
            presented.validations.append(Validation(id=each.id, document=each.document))
    return presented
