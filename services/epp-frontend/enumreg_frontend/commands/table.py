"""What a command is: a function under `@command`, which `catalogue.py` lists."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass

from enumreg.epp import namespaces, writing
from enumreg.epp.parser import Node, Rule
from enumreg.epp.responses import Reply
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, DIALECT_IETF
from enumreg_frontend.call import Call

Run = Callable[[Call, Node], Awaitable[Reply]]

# Names in one check.
MAX_CHECKED = 500

DIALECTS = {
    **dict.fromkeys(namespaces.NL_OBJECTS, DIALECT_ENUM_NL),
    **dict.fromkeys(namespaces.IETF_OBJECTS, DIALECT_IETF),
}


@dataclass(frozen=True, slots=True)
class Handler:
    namespace: str
    name: str
    grammar: Rule
    # The grammar of each extension that it takes, by namespace.
    extensions: Mapping[str, Rule]
    run: Run


def command(
    vocabulary: writing.Writer, grammar: Rule, extensions: Mapping[str, Rule] | None = None
) -> Callable[[Run], Handler]:
    """The function gets the command's element once it has been found to fit the grammar."""
    name = vocabulary.prefix + grammar.name
    return lambda run: Handler(vocabulary.namespace, name, grammar, extensions or {}, run)
