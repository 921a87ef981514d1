"""NAPTR records on a domain (RFC 4114)."""

from collections.abc import Sequence

from enumreg.conditions import Refused
from enumreg.epp import namespaces
from enumreg.epp.combinators import (
    matching,
    number,
    one,
    optional,
    repeated,
    text,
    unordered,
    verbatim,
)
from enumreg.epp.parser import Node, fault
from enumreg.epp.writing import Writer
from enumreg.registry.v1.records_pb2 import Naptr

_XML = Writer(namespaces.E164, "e164")

# Policy has the limits of the DNS itself, and says more about them.
_NAPTRS = repeated(
    0,
    500,
    "naptr",
    one("order", number(65535)),
    one("pref", number(65535)),
    optional("flags", matching("[A-Za-z0-9]", "one letter or digit")),
    one("svc", text(4096)),
    optional("regex", verbatim(4096)),
    optional("repl", text(255)),
    # The RFC's text has this name, and its schema the other.
    optional("replacement", text(255)),
)
CREATE = one("create", _NAPTRS)
UPDATE = one("update", unordered(optional("add", _NAPTRS)), unordered(optional("rem", _NAPTRS)))


def read(parent: Node) -> list[Naptr]:
    return [_naptr(each) for each in parent.each("naptr")]


def _naptr(given: Node) -> Naptr:
    if given["repl"] and given["replacement"]:
        raise Refused(fault(given["replacement"].element, "is another name for <repl>: give one"))
    regexp = given["regex"].text
    if len(regexp) >= 2 and regexp[0] == regexp[-1] == '"':
        regexp = regexp[1:-1]
    return Naptr(
        order=int(given["order"].text),
        preference=int(given["pref"].text),
        flags=given["flags"].text,
        service=given["svc"].text,
        regexp=regexp,
        replacement=(given["repl"].text or given["replacement"].text).removesuffix("."),
    )


def info_xml(naptrs: Sequence[Naptr]) -> str:
    return _XML.root("infData", *map(_naptr_xml, naptrs)) if naptrs else ""


def _naptr_xml(naptr: Naptr) -> str:
    return _XML.group(
        "naptr",
        _XML.text("order", str(naptr.order)),
        _XML.text("pref", str(naptr.preference)),
        _XML.text("flags", naptr.flags),
        _XML.text("svc", naptr.service),
        _XML.text("regex", naptr.regexp),
        _XML.text("repl", naptr.replacement),
    )
