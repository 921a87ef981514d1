"""The table of commands. To add one, put a function under `@command` in a module beside this."""

import importlib
import pkgutil
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass

from enumreg.epp import namespaces, writing
from enumreg.epp.parser import Node, Rule
from enumreg.epp.responses import Reply
from enumreg.registry.v1.objects_pb2 import (
    DIALECT_ENUM_NL,
    DIALECT_IETF,
    DIALECT_UNSPECIFIED,
    Dialect,
)
from enumreg_frontend import commands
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
    name: str
    dialect: Dialect.ValueType
    grammar: Rule
    # The grammar of each extension that it takes, by namespace.
    extensions: Mapping[str, Rule]
    run: Run


# By namespace and verb.
COMMANDS: dict[tuple[str, str], Handler] = {}


def command(
    vocabulary: writing.Writer, grammar: Rule, extensions: Mapping[str, Rule] | None = None
) -> Callable[[Run], Run]:
    """The function gets the command's element once it has been found to fit the grammar."""

    def enter(run: Run) -> Run:
        name = vocabulary.prefix + grammar.name
        dialect = DIALECTS.get(vocabulary.namespace, DIALECT_UNSPECIFIED)
        handler = Handler(name, dialect, grammar, extensions or {}, run)
        COMMANDS[vocabulary.namespace, grammar.name] = handler
        return run

    return enter


def load_commands() -> dict[tuple[str, str], Handler]:
    for module in pkgutil.walk_packages(commands.__path__, f"{commands.__name__}."):
        importlib.import_module(module.name)
    return COMMANDS
