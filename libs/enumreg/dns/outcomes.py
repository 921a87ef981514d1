"""The URI that a call gets from a NAPTR. This runs someone else's regex, within bounds."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterable
from typing import NamedTuple, Protocol

from enumreg.dns.enumservices import mismatches
from enumreg.dns.rewriting import rewrite
from enumreg.errors import Failure

MAX_RECORDS = 32
MAX_SECONDS = 10

_ABSOLUTE_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:.*", re.DOTALL)


class Rule(Protocol):
    @property
    def service(self) -> str: ...
    @property
    def regexp(self) -> str: ...


class Outcome(NamedTuple):
    """A URI can come with a `problem`. A NAPTR that is not terminal has neither."""

    uri: str = ""
    problem: str = ""


def uri_from(regexp: str, number: str) -> str:
    """ValueError says why there is none. For a command's main thread."""
    uri = rewrite(regexp, number)
    if not _ABSOLUTE_URI.fullmatch(uri):
        raise ValueError("its result is not an absolute URI")
    return uri


def outcome(service: str, regexp: str, number: str) -> Outcome:
    """For a command's main thread. A server calls `isolated_outcomes`."""
    if not regexp:
        return Outcome()
    try:
        uri = uri_from(regexp, number)
    except ValueError as error:
        return Outcome(problem=str(error))
    return Outcome(uri, "; ".join(mismatches(service, uri)))


def isolated_outcomes(rules: Iterable[Rule], number: str) -> list[Outcome]:
    """One for each rule, from a process of its own that sees no setting. It blocks."""
    asked = [(rule.service, rule.regexp, number) for rule in rules]
    if len(asked) > MAX_RECORDS:
        raise Failure(f"at most {MAX_RECORDS} NAPTRs can be tried at once")
    if not any(regexp for _, regexp, _ in asked):
        return [Outcome()] * len(asked)
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=json.dumps(asked).encode(),
            env={"PYTHONPATH": os.environ.get("PYTHONPATH", "")},
            capture_output=True,
            timeout=MAX_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise Failure(f"the NAPTRs could not be tried: {type(error).__name__}") from error
    return [Outcome(*each) for each in json.loads(done.stdout)]


if __name__ == "__main__":
    json.dump([outcome(*each) for each in json.load(sys.stdin)], sys.stdout)
