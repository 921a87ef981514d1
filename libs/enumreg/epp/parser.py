"""Reading a command against its grammar, with each fault reported by element and line.

It is as strict as a schema, but for what real clients send: an optional element may be empty.
An element's children are read no further than the first that is past a limit.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from enumreg.conditions import MISSPELT_NAMESPACE, SCHEMA_ERROR
from enumreg.epp import namespaces
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.safe_xml import WHITE_SPACE, Element, collapse

MAX_FINDINGS = 20

_SCHEMA_HINTS = {
    f"{{{namespaces.XSI}}}{name}"
    for name in ("schemaLocation", "noNamespaceSchemaLocation", "type")
}


@dataclass(frozen=True, slots=True)
class Value:
    """What text an element or attribute may hold. White space around it never counts."""

    # Completes "must be ...".
    expected: str
    accepts: Callable[[str], object]
    # As XML Schema's `token` has it: white space inside is one space.
    collapsed: bool = True
    # For attributes.
    required: bool = False


@dataclass(frozen=True)
class Rule:
    """An element. It holds a value, or children, or nothing."""

    name: str
    value: Value | None = None
    children: tuple["Rule", ...] = ()
    attributes: Mapping[str, Value] = field(default_factory=dict)
    least: int = 1
    most: int = 1
    # It may stand anywhere among its siblings.
    unordered: bool = False
    # It holds exactly one of its children.
    choice: bool = False
    # It stands for any element of another namespace, which is left unread.
    foreign: bool = False
    # Its attributes and content are left unread.
    untyped: bool = False

    @cached_property
    def places(self) -> dict[str, tuple[int, "Rule"]]:
        """The children by name; the foreign one has none."""
        return {"" if c.foreign else c.name: (at, c) for at, c in enumerate(self.children)}


class Node:
    """An element that was read. A child that is absent reads as an empty one."""

    __slots__ = ("attributes", "children", "element", "text")

    element: Element

    def __init__(self) -> None:
        self.text = ""
        self.attributes: dict[str, str] = {}
        self.children: dict[str, list[Node]] = {}

    def __bool__(self) -> bool:
        return bool(self.text or self.children or self.attributes)

    def __contains__(self, name: str) -> bool:
        return name in self.children

    def __getitem__(self, name: str) -> "Node":
        found = self.children.get(name)
        return found[0] if found else ABSENT

    def each(self, name: str) -> list["Node"]:
        """The children of that name that are not empty."""
        return [child for child in self.children.get(name, ()) if child]

    def texts(self, name: str) -> list[str]:
        return [child.text for child in self.children.get(name, ()) if child.text]

    def given(self, name: str) -> str | None:
        """A child's text; None if the child is absent, which in an update is not as if empty."""
        return self[name].text if name in self.children else None

    def attribute(self, name: str) -> str:
        return self.attributes.get(name, "")

    def flag(self, name: str) -> bool:
        return self.attributes.get(name) in ("true", "1")


ABSENT = Node()


def split_tag(element: Element) -> tuple[str, str]:
    """Its namespace and its local name."""
    namespace, _, name = str(element.tag).rpartition("}")
    return namespace[1:], name


def fault(element: Element, problem: str) -> Condition:
    prefix = f"{element.prefix}:" if element.prefix else ""
    name = split_tag(element)[1]
    return SCHEMA_ERROR(f"line {element.sourceline}: <{prefix}{name}> {problem}")


def misspelling(namespace: str) -> Condition:
    return MISSPELT_NAMESPACE(f"{namespace} was read as {namespaces.MISSPELT[namespace]}")


class Reader:
    """Gathers the findings on all that it reads; hand them to `require`."""

    __slots__ = ("findings",)

    def __init__(self) -> None:
        self.findings: list[Condition] = []

    def fault(self, element: Element, problem: str) -> None:
        if len(self.findings) < MAX_FINDINGS:
            self.findings.append(fault(element, problem))

    def name_of(self, element: Element) -> tuple[str, str]:
        """Its namespace, spelt rightly, and its local name."""
        namespace, name = split_tag(element)
        if namespace not in namespaces.MISSPELT:
            return namespace, name
        if (warning := misspelling(namespace)) not in self.findings:
            self.findings.append(warning)
        return namespaces.MISSPELT[namespace], name

    def elements_in(self, parent: Element) -> list[Element]:
        """The children of an element that may hold no text."""
        elements, stray = [], parent.text or ""
        for child in parent:
            stray += child.tail or ""
            if isinstance(child.tag, str):
                elements.append(child)
        if stray.strip(WHITE_SPACE):
            self.fault(parent, "cannot hold text")
        return elements

    def read(self, element: Element, rule: Rule, namespace: str) -> Node:
        node = Node()
        node.element = element
        if rule.foreign or rule.untyped:
            return node
        if rule.value:
            node.text = self._text(element, rule.value)
            if (node.text or rule.least) and not rule.value.accepts(node.text):
                # The text is not quoted: it may be a password.
                self.fault(element, f"must be {rule.value.expected}")
        else:
            self._children(node, rule, namespace)
        if rule.attributes or element.keys():
            node.attributes = self.attributes(element, rule.attributes, bool(node or rule.least))
        return node

    def attributes(
        self, element: Element, allowed: Mapping[str, Value], needed: bool = True
    ) -> dict[str, str]:
        found = {}
        for name, text in element.items():
            if name in allowed:
                if text := _cleaned(text, allowed[name]):
                    found[name] = text
            elif name not in _SCHEMA_HINTS:
                self.fault(element, f"has no attribute '{name}'")
        for name, value in allowed.items():
            if name in found and not value.accepts(found[name]):
                self.fault(element, f"attribute '{name}' must be {value.expected}")
            elif value.required and name not in found and (needed or found):
                self.fault(element, f"needs the attribute '{name}': {value.expected}")
        return found

    def _text(self, element: Element, value: Value) -> str:
        text = element.text or ""
        for child in element:
            if isinstance(child.tag, str):
                self.fault(child, "is not expected here: its parent holds only text")
            text += child.tail or ""
        return _cleaned(text, value)

    def _children(self, node: Node, rule: Rule, namespace: str) -> None:
        reached = 0
        for element in self.elements_in(node.element):
            if len(self.findings) >= MAX_FINDINGS:
                return
            own, name = self.name_of(element)
            place, child = rule.places.get(name if own == namespace else "", (0, None))
            if child is None:
                names = ", ".join(each.name for each in rule.children) or "nothing"
                where = "" if own == namespace else f" in the namespace '{own}'"
                self.fault(element, f"is not expected{where}; <{rule.name}> holds: {names}")
                continue
            if not child.unordered:
                if place < reached:
                    self.fault(element, f"must come before <{rule.children[reached].name}>")
                reached = max(place, reached)
            siblings = node.children.setdefault(child.name, [])
            if len(siblings) == child.most:
                self.fault(element, f"is one too many: the limit is {child.most}")
                return
            siblings.append(self.read(element, child, namespace))
        if node.children or rule.least or node.element.keys():
            self._count(node, rule)

    def _count(self, node: Node, rule: Rule) -> None:
        if rule.choice:
            if len(node.children) != 1:
                names = ", ".join(child.name for child in rule.children)
                self.fault(node.element, f"must hold exactly one of: {names}")
            return
        for child in rule.children:
            if child.least and len(node.children.get(child.name, ())) < child.least:
                count = "" if child.least == 1 else f"at least {child.least} of "
                self.fault(node.element, f"needs {count}<{child.name}>")


def _cleaned(text: str, value: Value) -> str:
    return collapse(text) if value.collapsed else text.strip(WHITE_SPACE)
