"""How every command looks and fails: one line on standard error, exit status 1, no traceback."""

import importlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import TYPE_CHECKING

from enumreg.errors import Failure

if TYPE_CHECKING:
    import typer


def new_app(help: str | None = None) -> "typer.Typer":
    # Imported here, since `enumreg client` starts faster without it.
    import typer

    # Plain help: rich's alone would take a third of the start-up time.
    return typer.Typer(
        help=help,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def load_app(path: str) -> Callable[..., object]:
    """Import `module.name`. A function that is not named `app` is one command, and gets an app."""
    module, name = path.rsplit(".", 1)
    found: Callable[..., object] = getattr(importlib.import_module(module), name)
    if name == "app" or not isinstance(found, FunctionType):
        return found
    single = new_app()
    single.command(context_settings=single.info.context_settings)(found)
    return single


@contextmanager
def reported() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except UnicodeEncodeError as error:
        sys.exit(f"enumreg: {error.object[:80]!a} cannot be written as {error.encoding}")
    except OSError as error:
        named = error.filename is not None and error.filename2 is None
        sys.exit(f"enumreg: {error.filename}: {error.strerror}" if named else f"enumreg: {error}")
    except Failure as error:
        sys.exit(f"enumreg: {error}")


def printable(text: str) -> str:
    """Someone else's text, with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
