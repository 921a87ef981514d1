"""Running a program. What one with a `Registry` returns is shown with the registry's answer."""

import sys
from collections.abc import Callable
from typing import Any

from enumreg.cli.client import display
from enumreg.cli.client.registry import Registry
from enumreg.cli.conventions import printable
from enumreg.client import EppError, Failure


def run(program: Callable[..., object], arguments: dict[str, Any]) -> None:
    try:
        if registry := arguments.get("registry"):
            _run_against(registry, program, arguments)
        else:
            program(**arguments)
    except Failure as failure:
        # It may quote a file or a server.
        sys.exit(f"enumreg: {printable(str(failure))}")
    except (KeyboardInterrupt, EOFError):
        sys.exit("enumreg: interrupted")


def _run_against(
    registry: Registry, program: Callable[..., object], arguments: dict[str, Any]
) -> None:
    with registry.resources:
        try:
            result = program(**arguments)
        except EppError as error:
            display.show_answer(error.response, None, registry.style)
            sys.exit(1)
        display.show_answer(
            registry.connected.last_response, result, registry.style, registry.calls
        )
