"""Validation information on a domain (RFC 5076): tokens, and the unsigned `simpleVal`."""

from collections.abc import Sequence

from enumreg import safe_xml
from enumreg.epp import namespaces
from enumreg.epp.combinators import foreign, one, repeated, required, text
from enumreg.epp.parser import Rule, split_tag
from enumreg.epp.responses import Reply, ext_value, unhandled
from enumreg.epp.writing import Writer
from enumreg.frontends import evidence
from enumreg.registry.v1.tokens_pb2 import Evidence, TokenUse, Validation
from enumreg.tokens import embedding
from enumreg_frontend.call import Call
from enumreg_frontend.session import Session

_XML = Writer(namespaces.E164_VALIDATION, "e164val")
_IETF_FORMS = (namespaces.TOKEN, namespaces.E164_SIMPLE_VALIDATION)

_ID = required(text(255))


def _entries(name: str) -> Rule:
    information = one("validationInfo", foreign("token or simpleVal"))
    return repeated(0, evidence.MAX_A_COMMAND, name, information, id=_ID)


CREATE, RENEW, TRANSFER = (one(verb, _entries("add")) for verb in ("create", "renew", "transfer"))
UPDATE = one("update", _entries("add"), repeated(0, 100, "rem", id=_ID), _entries("chg"))


async def read(call: Call, name: str, use: TokenUse.ValueType) -> list[Evidence]:
    """The command's `add` or `chg` elements."""
    found, verifier = [], call.session.frontend.verifier
    for entry in call.extension(namespaces.E164_VALIDATION).each(name):
        element = entry["validationInfo"]["token or simpleVal"].element
        found.append(await evidence.of_element(verifier, element, use, entry.attribute("id")))
    return found


def removed_ids(call: Call) -> list[str]:
    return [each.attribute("id") for each in call.extension(_XML.namespace).each("rem")]


def add_info(reply: Reply, validations: Sequence[Validation], session: Session) -> None:
    """A token that would make the response invalid to this client is set aside (RFC 9038)."""
    entries, signature_ids = [], set[str]()
    for validation in validations:
        information = _XML.group("validationInfo", validation.document.decode())
        entry = _XML.group("inf", information, id=validation.id)
        root = safe_xml.parse(validation.document)
        namespace = split_tag(root)[0]
        ids = {*root.xpath("//@Id | //@ID | //@xml:id")}
        if namespace not in _IETF_FORMS and not session.knows_enum_nl:
            reply.ext_values += unhandled(namespace, _XML.root("infData", entry))
        elif namespace == namespaces.TOKEN and (reason := embedding.obstacle(root)):
            reply.ext_values += ext_value(reason, _XML.root("infData", entry))
        elif ids & signature_ids:
            reason = "this token has the same Id as another, which XML allows only once"
            reply.ext_values += ext_value(reason, _XML.root("infData", entry))
        else:
            entries.append(entry)
            signature_ids |= ids
    if entries:
        reply.extend(_XML.namespace, _XML.root("infData", *entries), session.services)
