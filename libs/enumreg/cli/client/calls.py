"""What a call to a number would get from its NAPTRs. The regexes run here, not in the registry."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

from enumreg.cli.client.display import Call
from enumreg.cli.client.parsing import Option
from enumreg.cli.client.registry import Registry
from enumreg.client import Failure, Naptr
from enumreg.client.codec import unquoted
from enumreg.client.naming import typed_number
from enumreg.conditions import Refused
from enumreg.dns.outcomes import outcome

Dial = Annotated[str | None, Option("--dial", "Show the URI for this number of a block.", "NUMBER")]


def dialled(registry: Registry, name: str, dial: str | None) -> str:
    """The number to try: by default its own, or the first of a block whose zone is known."""
    from enumreg.cli.known_zones import known_plan

    number = typed_number(name)
    if dial is not None:
        if not (chosen := typed_number(dial)).startswith(number):
            raise Failure(f"--dial {chosen} does not begin with {number}")
        return chosen
    with suppress(Failure, Refused):
        place = known_plan(registry.server is None).place(number, existing=True)
        return number + "0" * place.missing_digits
    return number


def calls_to(number: str, naptrs: Sequence[Naptr]) -> list[Call]:
    terminal = (each for each in naptrs if each.regexp)
    return [
        Call(number, each.service, *outcome(each.service, unquoted(each.regexp), number))
        for each in terminal
    ]
