"""Validation information on its way in: tokens, by the verifier, and RFC 5076's `simpleVal`."""

from enumreg.conditions import Refused, require
from enumreg.epp import namespaces
from enumreg.epp.combinators import day, one, optional, text
from enumreg.epp.parser import Reader, fault, split_tag
from enumreg.epp.writing import Writer
from enumreg.registry.v1.tokens_pb2 import Evidence, TokenUse
from enumreg.runtime.rpc.backend import Backend
from enumreg.safe_xml import Element
from enumreg.tokens import extraction
from enumreg.verifier.v1.verifier_pb2 import VerifyTokenRequest, VerifyTokenResponse

# Each token costs a signature check.
MAX_A_COMMAND = 10

_SIMPLE_XML = Writer(namespaces.E164_SIMPLE_VALIDATION, "valex")
_SIMPLE = one(
    "simpleVal",
    one("methodID", text(63)),
    optional("validationEntityID", text(16, least=3)),
    optional("registrarID", text(16, least=3)),
    one("executionDate", day()),
    optional("expirationDate", day()),
)


async def of_element(
    verifier: Backend, element: Element, use: TokenUse.ValueType, id: str
) -> Evidence:
    if split_tag(element) == (_SIMPLE_XML.namespace, _SIMPLE.name):
        return Evidence(id=id, document=_simple_document(element))
    return await verified(verifier, element, use, id)


async def verified(
    verifier: Backend, token: Element, use: TokenUse.ValueType, id: str = ""
) -> Evidence:
    """A token that is refused goes to policy too, so that one reply has every condition."""
    if not extraction.is_token(token):
        raise Refused(fault(token, "is not a validation token in a namespace that is known here"))
    evidence = Evidence(id=id, document=extraction.extract(token))
    request = VerifyTokenRequest(document=evidence.document, use=use)
    try:
        response = await verifier.call(request, VerifyTokenResponse)
    except Refused as refused:
        if refused.result == 2400:
            raise
        evidence.objections.extend(refused.conditions)
    else:
        evidence.verdict.CopyFrom(response.verdict)
    return evidence


def _simple_document(element: Element) -> bytes:
    """Written anew from what was read, so that info stays valid."""
    reader = Reader()
    given = reader.read(element, _SIMPLE, _SIMPLE_XML.namespace)
    require(reader.findings)
    fields = (_SIMPLE_XML.text(rule.name, given[rule.name].text) for rule in _SIMPLE.children)
    return _SIMPLE_XML.root(_SIMPLE.name, *fields).encode()
