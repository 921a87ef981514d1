"""Arguments that several commands take, read as people type them."""

import os
import sys
from datetime import date
from pathlib import Path
from typing import Annotated

import typer
from cryptography.hazmat.primitives.serialization import Encoding

from enumreg.errors import Failure, as_failure
from enumreg.numbers import e164
from enumreg.tokens import pem

DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would happen; change nothing.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask for confirmation.")]


def typed_number(words: list[str]) -> str:
    """The e164 of a number that the shell may have split at spaces; a domain name stays."""
    text = " ".join(words)
    if e164.is_domain(text):
        return text.strip()
    with as_failure(ValueError):
        return e164.as_typed(text)


def typed_list(values: list[str] | None) -> list[str]:
    """An option that may be repeated or hold commas; `none` is the empty list."""
    return [each for each in " ".join(values or ()).replace(",", " ").split() if each != "none"]


def typed_day(text: str, option: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise Failure(f"{option}: {text!r} is not a day; write it as YYYY-MM-DD") from None


def is_readable(path: str) -> bool:
    """Whether it names a file, or a pipe such as /dev/stdin."""
    return os.path.exists(path) and not os.path.isdir(path)


def certificate_in(path: Path) -> bytes:
    """The DER of a file's certificate. Of a bundle that is the leaf, and a note says which."""
    with as_failure(ValueError, prefix=path):
        bundle = pem.read_certificates(path.read_bytes())
        leaf = pem.leaf_of(bundle)
        subject = leaf.subject.rfc4514_string()
    if len(bundle) > 1:
        print(
            f"note: of the {len(bundle)} certificates in {path}, took {subject!r}", file=sys.stderr
        )
    return leaf.public_bytes(Encoding.DER)


def confirm(question: str, already: bool) -> None:
    """Only a person at a terminal is asked."""
    if not already and sys.stdin.isatty():
        typer.confirm(question, abort=True, err=True)
