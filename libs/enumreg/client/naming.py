"""Numbers and domain names as people type them."""

from enumreg.client.responses import Response
from enumreg.conditions import UNKNOWN_KIND
from enumreg.errors import as_failure
from enumreg.numbers import e164


def typed_number(text: str) -> str:
    """The e164 of a number, or of its domain name."""
    with as_failure(ValueError):
        return e164.as_typed(e164.split_domain(text.strip())[0] if e164.is_domain(text) else text)


def typed_domain(text: str) -> str:
    """A domain name as it is, or that of a number under e164.arpa."""
    if e164.is_domain(text):
        return text.strip().removesuffix(".")
    return e164.to_domain(typed_number(text))


def corrected_domain(text: str, refusal: Response) -> str:
    """The name that a plain number has in another tree, with which the registry's refusal ends."""
    for each in refusal.conditions:
        name = each.details.partition(": write ")[2]
        spelt = e164.is_domain(name) and e164.split_domain(name)[0]
        if (
            each.code == UNKNOWN_KIND.code
            and not e164.is_domain(text)
            and spelt == typed_number(text)
        ):
            return name
    return ""
