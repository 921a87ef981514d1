"""From a frame to the command inside it (RFC 5730, 2.5)."""

from typing import NamedTuple

from enumreg import safe_xml
from enumreg.conditions import (
    OUT_OF_SEQUENCE,
    UNKNOWN_COMMAND,
    UNSUPPORTED_COMMAND,
    UNSUPPORTED_EXTENSION,
    UNSUPPORTED_OBJECT,
    Refused,
    require,
)
from enumreg.epp.combinators import one_of, optional, required, verbatim
from enumreg.epp.namespaces import EPP
from enumreg.epp.parser import Node, Reader, fault, split_tag
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL
from enumreg.safe_xml import Element
from enumreg_frontend.call import Call
from enumreg_frontend.commands.catalogue import COMMANDS
from enumreg_frontend.commands.table import DIALECTS, Handler

_ROOT, _HELLO, _COMMAND, _EXTENSION, _CLTRID = (
    f"{{{EPP}}}{name}" for name in ("epp", "hello", "command", "extension", "clTRID")
)
_CLTRID_RULE = optional("clTRID", verbatim(64, least=3))
_TRANSFORMS = frozenset({"create", "update", "delete", "renew", "transfer"})
_OBJECT_VERBS = _TRANSFORMS | {"check", "info"}
_TRANSFER = {"op": required(one_of("request", "query", "approve", "reject", "cancel"))}


class Request(NamedTuple):
    handler: Handler
    given: Node
    warnings: list[Condition]


def open_frame(document: bytes, call: Call) -> Request | None:
    """None is hello. What is learnt on the way goes into the call, so a refusal can use it."""
    root, reader = safe_xml.parse(document), Reader()
    if root.tag != _ROOT:
        raise Refused(fault(root, f"must be <epp> in the namespace {EPP}"))
    inside = _content_of(root, reader)
    if len(inside) == 1 and inside[0].tag == _EXTENSION:
        raise Refused(UNSUPPORTED_EXTENSION("this registry has no protocol extension"))
    if len(inside) != 1 or inside[0].tag not in (_COMMAND, _HELLO):
        raise Refused(fault(root, "must hold one <command> or <hello>"))
    if inside[0].tag == _HELLO:
        require(reader.findings)
        return None
    verb, extension = _parts_of(inside[0], reader, call)
    namespace, element = _subject_of(verb, reader, call)
    handler = _handler_for(namespace, split_tag(verb)[1], call)
    given = reader.read(element, handler.grammar, namespace)
    if extension is not None:
        _read_extensions(extension, handler, reader, call)
    return Request(handler, given, require(reader.findings) if reader.findings else [])


def _content_of(element: Element, reader: Reader) -> list[Element]:
    """The children of an element that has neither text nor attributes."""
    reader.attributes(element, {})
    return reader.elements_in(element)


def _parts_of(command: Element, reader: Reader, call: Call) -> tuple[Element, Element | None]:
    parts = _content_of(command, reader)
    if parts and parts[-1].tag == _CLTRID:
        own = Reader()
        cltrid = own.read(parts.pop(), _CLTRID_RULE, EPP).text
        # One that the schema refuses cannot be sent back in a valid response.
        call.cltrid = "" if own.findings else cltrid
        reader.findings += own.findings
    extension = parts.pop() if parts and parts[-1].tag == _EXTENSION else None
    if not parts:
        raise Refused(fault(command, "needs a command, such as <info>"))
    if len(parts) > 1:
        stray = parts[0] if parts[0].tag in (_CLTRID, _EXTENSION) else parts[1]
        raise Refused(fault(stray, "is not expected: a command, <extension>, <clTRID> in order"))
    return parts[0], extension


def _subject_of(verb: Element, reader: Reader, call: Call) -> tuple[str, Element]:
    """The element that a grammar describes, and its namespace."""
    namespace, name = split_tag(verb)
    if namespace != EPP:
        raise Refused(fault(verb, f"must be in the namespace {EPP}"))
    if (EPP, name) in COMMANDS:
        return EPP, verb
    if name not in _OBJECT_VERBS:
        raise Refused(UNKNOWN_COMMAND(f"line {verb.sourceline}: EPP has no command <{name}>"))
    if name == "transfer" or verb.keys():
        allowed = _TRANSFER if name == "transfer" else {}
        call.operation = reader.attributes(verb, allowed).get("op", "")
    call.is_transform = name in _TRANSFORMS and call.operation != "query"
    inside = reader.elements_in(verb)
    if len(inside) != 1:
        raise Refused(fault(verb, f"must hold one object's <{name}>"))
    namespace, inner_name = reader.name_of(inside[0])
    if namespace == EPP or (inner_name != name and namespace in DIALECTS):
        raise Refused(fault(inside[0], f"is not expected: <{name}> holds an object's <{name}>"))
    return namespace, inside[0]


def _handler_for(namespace: str, verb: str, call: Call) -> Handler:
    handler = COMMANDS.get((namespace, verb))
    if handler:
        call.name = handler.name
    if verb == "login" and call.registrar:
        raise Refused(OUT_OF_SEQUENCE("this session is logged in already"))
    if verb != "login" and not call.registrar:
        raise Refused(OUT_OF_SEQUENCE(f"log in before sending <{verb}>"))
    if namespace != EPP:
        if namespace not in DIALECTS:
            raise Refused(UNSUPPORTED_OBJECT(f"the greeting does not offer '{namespace}'"))
        if DIALECTS[namespace] == DIALECT_ENUM_NL and not call.session.knows_enum_nl:
            raise Refused(UNSUPPORTED_OBJECT("the login did not ask for the ENUM NL objects"))
        call.dialect = DIALECTS[namespace]
        call.session.used_dialects.add(call.dialect)
    if handler is None:
        raise Refused(UNSUPPORTED_COMMAND(f"{namespace} has no <{verb}>"))
    return handler


def _read_extensions(extension: Element, handler: Handler, reader: Reader, call: Call) -> None:
    for element in _content_of(extension, reader):
        namespace, name = split_tag(element)
        rule = handler.extensions.get(namespace)
        if rule is None:
            details = (
                f"line {element.sourceline}: {handler.name} takes no <{name}> of '{namespace}'"
            )
            raise Refused(*reader.findings, UNSUPPORTED_EXTENSION(details))
        if name != rule.name:
            reader.fault(element, f"is not expected: {handler.name} takes <{rule.name}>")
        elif namespace in call.extensions:
            reader.fault(element, "is one too many: the limit is 1")
        else:
            call.extensions[namespace] = reader.read(element, rule, namespace)
