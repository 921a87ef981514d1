"""Tokens on their way in, by the verifier to policy."""

from enumreg.conditions import Refused
from enumreg.epp.parser import fault
from enumreg.registry.v1.tokens_pb2 import Evidence, TokenUse
from enumreg.safe_xml import Element
from enumreg.tokens import extraction
from enumreg.verifier.v1.verifier_pb2 import VerifyTokenRequest, VerifyTokenResponse
from enumreg_frontend.call import Call


async def verified(call: Call, token: Element, use: TokenUse.ValueType, id: str = "") -> Evidence:
    """A token that is refused goes to policy too, so that one reply has every condition."""
    if not extraction.is_token(token):
        raise Refused(fault(token, "is not a validation token in a namespace that is known here"))
    evidence = Evidence(id=id, document=extraction.extract(token))
    request = VerifyTokenRequest(document=evidence.document, use=use)
    try:
        response = await call.session.frontend.verifier.call(request, VerifyTokenResponse)
    except Refused as refused:
        if refused.result == 2400:
            raise
        evidence.objections.extend(refused.conditions)
    else:
        evidence.verdict.CopyFrom(response.verdict)
    return evidence
