"""A token's grammar: which children, attributes and text an element may have.

Unlike a command's (`enumreg.epp.parser`) it forgives nothing, since what it reads was signed.
"""

import base64
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lxml import etree

from enumreg import safe_xml
from enumreg.safe_xml import WHITE_SPACE

_SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"


class Value(NamedTuple):
    """`read` gives the value that a text stands for, or None if the text is not `expected`."""

    expected: str
    read: Callable[[str], str | None]


def matching(expected: str, pattern: str, collapse: bool = True) -> Value:
    fits = re.compile(pattern, re.DOTALL).fullmatch

    def read(text: str) -> str | None:
        value = safe_xml.collapse(text) if collapse else text
        return value if fits(value) else None

    return Value(expected, read)


def decode_base64(text: str) -> bytes | None:
    """As strict as XML Schema's `base64Binary`, which allows no stray bits."""
    compact = text.encode().translate(None, WHITE_SPACE.encode())
    try:
        data = base64.b64decode(compact)
    except ValueError:
        return None
    return data if base64.b64encode(data) == compact else None


BASE64 = Value("base64", lambda text: None if decode_base64(text) is None else text)


@dataclass(slots=True)
class Rule:
    """One element. Without a `value` it has `children`; `opaque` content is another's to check."""

    name: str
    value: Value | None = None
    children: "tuple[Rule, ...]" = ()
    least: int = 1
    most: int | None = 1
    attributes: Mapping[str, Value] = field(default_factory=dict)
    required_attributes: tuple[str, ...] = ()
    ordered: bool = True
    opaque: bool = False
    # No signature covers it, so it may have any attribute, and processing instructions.
    unsigned: bool = False
    # Those of its parent if there are none.
    namespaces: tuple[str, ...] = ()
    places: dict[object, int] = field(default_factory=dict)

    def bound(self, inherited: tuple[str, ...] = ()) -> "Rule":
        """A copy that knows its descendants' tags, which checking needs."""
        namespaces = self.namespaces or inherited
        children = tuple(child.bound(namespaces) for child in self.children)
        places: dict[object, int] = {
            f"{{{namespace}}}{child.name}": place
            for place, child in enumerate(children)
            for namespace in child.namespaces
        }
        return replace(self, namespaces=namespaces, children=children, places=places)


class Check:
    """One pass over a document: its faults, and each sound value by element or attribute name.

    A fault never quotes a value, which may be personal data.
    """

    def __init__(self, root: etree._Element, rule: Rule) -> None:
        self.faults: list[str] = []
        self.values: dict[str, str] = {}
        self._element(root, rule)

    def _element(self, element: etree._Element, rule: Rule) -> None:
        for name, text in element.items():
            if value := rule.attributes.get(name):
                self._value(element, name, value, text)
            elif name != _SCHEMA_LOCATION and not rule.unsigned:
                self._fault(element, f"<{rule.name}> takes no attribute {name}")
        for name in rule.required_attributes:
            if element.get(name) is None:
                self._fault(element, f"<{rule.name}> needs the attribute {name}")
        if rule.value is None:
            if not rule.opaque:
                self._children(element, rule)
        elif len(element):
            self._fault(element, f"<{rule.name}> takes text only, without markup")
        else:
            self._value(element, rule.name, rule.value, element.text or "")

    def _value(self, element: etree._Element, name: str, value: Value, text: str) -> None:
        found = value.read(text)
        if found is None:
            self._fault(element, f"{name} must be {value.expected}")
        else:
            self.values[name] = found

    def _children(self, parent: etree._Element, rule: Rule) -> None:
        counts = [0] * len(rule.children)
        reached = 0
        text = parent.text or ""
        for child in parent:
            text += child.tail or ""
            place = rule.places.get(child.tag)
            if place is None:
                if not (rule.unsigned and isinstance(child, etree._ProcessingInstruction)):
                    self._fault(child, f"<{rule.name}> cannot hold {_described(child, rule)}")
                continue
            if rule.ordered and place < reached:
                names = rule.children[place].name, rule.children[reached].name
                self._fault(child, "<{}> must come before <{}>".format(*names))
            reached = place
            counts[place] += 1
            self._element(child, rule.children[place])
        if text.strip(WHITE_SPACE):
            self._fault(parent, f"<{rule.name}> cannot hold text")
        for each, count in zip(rule.children, counts, strict=True):
            if count < each.least:
                self._fault(parent, f"<{rule.name}> needs <{each.name}>")
            elif each.most and count > each.most:
                self._fault(parent, f"<{rule.name}> takes at most {each.most} <{each.name}>")

    def _fault(self, element: etree._Element, fault: str) -> None:
        line = element.sourceline
        self.faults.append(f"line {line} of the token: {fault}" if line else fault)


def _described(node: etree._Element, parent: Rule) -> str:
    if not isinstance(node.tag, str):
        return "a processing instruction"
    namespace, _, name = node.tag.removeprefix("{").rpartition("}")
    if namespace in parent.namespaces:
        return f"<{name}>"
    return f"<{name}> of {f'the namespace {namespace}' if namespace else 'no namespace'}"
