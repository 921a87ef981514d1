"""Validation information on a domain (RFC 5076): tokens, and the unsigned `simpleVal`."""

from collections.abc import Sequence

from enumreg import safe_xml
from enumreg.conditions import require
from enumreg.epp import namespaces
from enumreg.epp.combinators import day, foreign, one, optional, repeated, required, text
from enumreg.epp.parser import Reader, Rule, split_tag
from enumreg.epp.responses import Reply, ext_value, unhandled
from enumreg.epp.writing import Writer
from enumreg.registry.v1.tokens_pb2 import Evidence, TokenUse, Validation
from enumreg.safe_xml import Element
from enumreg.tokens import embedding
from enumreg_frontend.call import Call
from enumreg_frontend.commands.evidence import verified
from enumreg_frontend.session import Session

# Each token costs a signature check.
MAX_A_COMMAND = 10

_XML = Writer(namespaces.E164_VALIDATION, "e164val")
_SIMPLE_XML = Writer(namespaces.E164_SIMPLE_VALIDATION, "valex")

_ID = required(text(255))
_SIMPLE = one(
    "simpleVal",
    one("methodID", text(63)),
    optional("validationEntityID", text(16, least=3)),
    optional("registrarID", text(16, least=3)),
    one("executionDate", day()),
    optional("expirationDate", day()),
)


def _entries(name: str) -> Rule:
    information = one("validationInfo", foreign("token or simpleVal"))
    return repeated(0, MAX_A_COMMAND, name, information, id=_ID)


CREATE, RENEW, TRANSFER = (one(verb, _entries("add")) for verb in ("create", "renew", "transfer"))
UPDATE = one("update", _entries("add"), repeated(0, 100, "rem", id=_ID), _entries("chg"))


async def read(call: Call, name: str, use: TokenUse.ValueType) -> list[Evidence]:
    """The command's `add` or `chg` elements."""
    found = []
    for entry in call.extension(namespaces.E164_VALIDATION).each(name):
        element = entry["validationInfo"]["token or simpleVal"].element
        if split_tag(element) == (_SIMPLE_XML.namespace, _SIMPLE.name):
            found.append(Evidence(id=entry.attribute("id"), document=_simple_document(element)))
        else:
            found.append(await verified(call, element, use, entry.attribute("id")))
    return found


def removed_ids(call: Call) -> list[str]:
    return [each.attribute("id") for each in call.extension(_XML.namespace).each("rem")]


def _simple_document(element: Element) -> bytes:
    """Written anew from what was read, so that info stays valid."""
    reader = Reader()
    given = reader.read(element, _SIMPLE, _SIMPLE_XML.namespace)
    require(reader.findings)
    fields = (_SIMPLE_XML.text(rule.name, given[rule.name].text) for rule in _SIMPLE.children)
    return _SIMPLE_XML.root(_SIMPLE.name, *fields).encode()


def add_info(reply: Reply, validations: Sequence[Validation], session: Session) -> None:
    """A token that would make the response invalid to this client is set aside (RFC 9038)."""
    entries, signature_ids = [], set[str]()
    for validation in validations:
        information = _XML.group("validationInfo", validation.document.decode())
        entry = _XML.group("inf", information, id=validation.id)
        root = safe_xml.parse(validation.document)
        namespace = split_tag(root)[0]
        ids = {*root.xpath("//@Id | //@ID | //@xml:id")}
        if namespace not in (namespaces.TOKEN, _SIMPLE_XML.namespace) and not session.knows_enum_nl:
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
