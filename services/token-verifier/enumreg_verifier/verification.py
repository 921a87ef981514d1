"""From a token to its verdict."""

import hashlib
from dataclasses import dataclass

from prometheus_client import Counter

from enumreg import clock, conditions, verdicts
from enumreg.conditions import Refused, require
from enumreg.numbers.plan import Plan
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_RENEW, TokenFacts, TokenUse, Verdict
from enumreg.runtime.mounted import Mounted
from enumreg.tokens import reading, rules, standing
from enumreg.verifier.v1.verifier_pb2 import (
    CheckAccreditationRequest,
    CheckAccreditationResponse,
    VerifyTokenRequest,
    VerifyTokenResponse,
)
from enumreg_verifier.mirror import Mirror

VERDICT_SECONDS = 60

ACCEPTED = Counter("enumreg_tokens_accepted_total", "Tokens that were given a verdict.")
REFUSED = Counter(
    "enumreg_tokens_refused_total", "Refused tokens, by their first error.", ["condition"]
)


@dataclass(frozen=True)
class Verifier:
    plan: Plan
    mirror: Mirror
    verdict_keys: Mounted[list[bytes]]


async def verify_token(verifier: Verifier, request: VerifyTokenRequest) -> VerifyTokenResponse:
    if request.use not in standing.USE_NAMES:
        raise Refused(conditions.VALUE_MISSING("say what the token is used for"))
    try:
        verdict = await _verdict(verifier, request.document, request.use)
    except Refused as refused:
        REFUSED.labels(refused.cause.code).inc()
        raise
    ACCEPTED.inc()
    return VerifyTokenResponse(verdict=verdicts.seal(verdict, verifier.verdict_keys.get()))


async def check_accreditation(
    verifier: Verifier, request: CheckAccreditationRequest
) -> CheckAccreditationResponse:
    facts = TokenFacts(entity=request.entity, method=request.method)
    accreditation = await verifier.mirror.latest()
    claims = request.certificate, facts, [request.kind]
    objections = accreditation.judge(*claims, TOKEN_USE_RENEW, clock.now())
    return CheckAccreditationResponse(objections=objections)


async def _verdict(verifier: Verifier, document: bytes, use: TokenUse.ValueType) -> Verdict:
    now = clock.now()
    token = reading.read(document)
    places, zone_findings = rules.judge(token, verifier.plan, use, now.date())
    signer = token.signature.certificate
    claims = signer.fingerprint if signer else "", token.facts, [each.kind_name for each in places]
    accreditation = await verifier.mirror.recent()
    objections = accreditation.judge(*claims, use, now)
    if objections:
        # An operator may have allowed it a moment ago, through another replica.
        accreditation = await verifier.mirror.latest()
        objections = accreditation.judge(*claims, use, now)
    warnings = require(token.findings, objections, zone_findings)
    verdict = Verdict(
        facts=token.facts,
        use=use,
        kinds=accreditation.kinds(token.facts),
        document_digest=hashlib.sha256(document).digest(),
        warnings=warnings,
    )
    verdict.valid_until.seconds = int(now.timestamp()) + VERDICT_SECONDS
    return verdict
