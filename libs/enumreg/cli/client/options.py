"""Options that several programs have."""

import sys
from datetime import date
from pathlib import Path
from typing import Annotated

from enumreg.cli.client.parsing import Option
from enumreg.client.connection import read_file
from enumreg.client.tokens import standalone
from enumreg.errors import Failure, as_failure

DAY = "YYYY-MM-DD"
# As a file, it is standard input or output.
STDIO = Path("-")

E164 = Annotated[str, Option("--e164number", "With spaces, dashes or 00 if you like.", "NUMBER")]
Roid = Annotated[str, Option("--roid", "The handle that the registry gave it.", "ROID")]
Json = Annotated[bool, Option("--json", "Print JSON, for scripts.")]
TokenFile = Annotated[Path, Option("--tokenfile", "The signed token; - is standard input.", "FILE")]
OptionalTokenFile = Annotated[
    Path | None, Option("--tokenfile", "If the zone asks for a token.", "FILE")
]


def read_input(path: Path) -> bytes:
    return sys.stdin.buffer.read() if path == STDIO else read_file(path)


def read_token(path: Path) -> bytes:
    content = read_input(path)
    with as_failure(Failure, prefix=path):
        return standalone(content)


def typed_day(value: str | None, option: str) -> date | None:
    try:
        return None if value is None else date.fromisoformat(value.strip())
    except ValueError:
        raise Failure(f"{option}: {value!r} is not a day; write it as {DAY}") from None


def require_change(*changes: object) -> None:
    if not any(changes):
        raise Failure("nothing to change; --help lists the options")
