"""Whether a stored token would still be accepted (registrar manual, 6.1.4.1 and 9.2)."""

import base64
import hashlib

from enumreg import safe_xml
from enumreg.conditions import UNAVAILABLE, Refused
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.tokens_pb2 import Validation
from enumreg.runtime.rpc.backend import Backend
from enumreg.verifier.v1.verifier_pb2 import CheckAccreditationRequest, CheckAccreditationResponse

_CERTIFICATE = "{*}Signature/{*}KeyInfo/{*}X509Data/{*}X509Certificate"

# By the token's document.
Objections = dict[bytes, list[Condition]]
CHANGED = UNAVAILABLE("its tokens changed meanwhile; send the command again")


def certificate_of(token: Validation) -> str:
    """The fingerprint of the certificate that signed it."""
    # The signature was checked when the token came, and an erasure may have broken it since.
    found = safe_xml.parse(token.document).find(_CERTIFICATE)
    text = "" if found is None else str(found.xpath("string()"))
    return hashlib.sha256(base64.b64decode(text)).hexdigest()


async def objections_to(verifier: Backend | None, token: Validation, kind: str) -> list[Condition]:
    if verifier is None:
        details = "the stored token cannot be checked: policy lacks ENUMREG_VERIFIER_ADDRESS"
        return [UNAVAILABLE(f"{details}; send a new token")]
    request = CheckAccreditationRequest(
        certificate=certificate_of(token),
        entity=token.facts.entity,
        method=token.facts.method,
        kind=kind,
    )
    try:
        objections = (await verifier.call(request, CheckAccreditationResponse)).objections
    except Refused as refused:
        return [UNAVAILABLE(f"the stored token cannot be checked now: {refused.cause.details}")]
    for each in objections:
        each.details += "; so its stored token extends nothing, and a new one is needed"
    return list(objections)
