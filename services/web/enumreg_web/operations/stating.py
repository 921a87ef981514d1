"""From what a registrar states to the parts of a request that several objects have."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeVar

from enumreg import safe_xml
from enumreg.conditions import INVALID_VALUE, Refused
from enumreg.frontends import evidence
from enumreg.policy.v1.listings_pb2 import Page
from enumreg.registry.v1.objects_pb2 import Meta, Status
from enumreg.registry.v1.tokens_pb2 import Evidence, TokenUse
from enumreg_web.models.number_requests import Token
from enumreg_web.models.values import Paging, StatusChange
from enumreg_web.operations.caller import Caller

T = TypeVar("T")

# It names the encoding of a file that has been decoded since.
_DECLARATION = re.compile(r"\A\ufeff?\s*(<\?xml\s[^>]*\?>)?")


def page_of(paging: Paging) -> Page:
    return Page(size=paging.limit, after=paging.after)


def with_plus(text: str) -> str:
    """In a URL's query, a plus that was not escaped arrives as a space."""
    return f"+{text[1:]}" if re.match(" [1-9]", text) else text


def lacking(these: Iterable[T], those: Sequence[T]) -> list[T]:
    return [each for each in these if each not in those]


def status_changes(meta: Meta, change: StatusChange) -> tuple[list[Status], list[Status]]:
    """What to add, and what to remove. One that the object shows, such as `ok`, may be restated."""
    present = {status.value: status.text for status in meta.statuses}
    wanted = change.statuses if change.states("statuses") else list(present)
    notes = change.status_notes
    if strays := lacking(notes, wanted):
        raise Refused(INVALID_VALUE(f"status_notes: {strays[0]} is not among its statuses"))
    add = [
        Status(value=value, text=notes.get(value, ""))
        for value in wanted
        if value not in present or notes.get(value, present[value]) != present[value]
    ]
    own = (value for value in present if value.startswith("client"))
    return add, [Status(value=value) for value in lacking(own, wanted)]


async def evidence_of(
    caller: Caller, tokens: Iterable[Token], use: TokenUse.ValueType
) -> list[Evidence]:
    found = []
    for token in tokens:
        root = safe_xml.parse(_DECLARATION.sub("", token.xml).encode())
        found.append(await evidence.of_element(caller.registry.verifier, root, use, token.id or ""))
    return found
