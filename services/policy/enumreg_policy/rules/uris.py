"""What plainly keeps a valid NAPTR from giving a URI that can be used. No regex is run."""

import re
from collections.abc import Iterator

from enumreg.dns import enumservices
from enumreg.numbers.e164 import MAX_DIGITS
from enumreg.numbers.plan import Place
from enumreg.registry.v1.records_pb2 import Naptr
from enumreg_policy.rules import outlines, substitutions

# Patterns with one group, which holds the number with its plus sign, or the digits without it.
_WITH_PLUS = re.compile(r"(\^\(|\(\^?)(\.[*+]|\\\+[0-9.\[][^|()]*)\$?\)\$?")
_WITHOUT_PLUS = re.compile(r"\^?\\\+[0-9]*\([^|()]*\)\$?")
_ESCAPE = re.compile(r"\\(.)")
_DOUBLED = "it has doubled backslashes, as dig and zone files show them; write single ones"


def obstacles(naptr: Naptr, place: Place | None) -> Iterator[str]:
    if not naptr.flags:
        if place and naptr.replacement.lower() == place.domain:
            yield "its replacement is the number's own name, which is a loop"
        return
    pattern, template, _ = substitutions.split(naptr.regexp)
    if not _could_match(pattern, place):
        yield f"its pattern cannot match {_subject(place)}{_remedy(pattern, place)}"
    if "\\\\" in template:
        yield _DOUBLED
    elif (dollar := re.search(r"\$([1-9])", template)) and "(" in pattern:
        yield f"{dollar[0]} stays as it is in the URI; a group is written \\{dollar[1]}"
    else:
        # Where a group's content is unknown, one reading that works is enough.
        readings = (_filled(template, content) for content in _contents(pattern))
        yield from min(
            (list(enumservices.mismatches(naptr.service, uri)) for uri in readings), key=len
        )


def _could_match(pattern: str, place: Place | None) -> bool:
    if place:
        return outlines.could_match(pattern, place.e164, place.lengths)
    return outlines.could_match(pattern, "+", range(1, MAX_DIGITS + 1))


def _subject(place: Place | None) -> str:
    if place is None:
        return "any number"
    return f"any number of the block {place.e164}" if place.is_block else place.e164


def _remedy(pattern: str, place: Place | None) -> str:
    if "\\\\" in pattern:
        return f"; {_DOUBLED}"
    if pattern.startswith("^") and _could_match(rf"^\+{pattern[1:]}", place):
        return r"; a number begins with +, so write ^\+"
    return "; it is applied to a + and all digits, with the country code and no punctuation"


def _contents(pattern: str) -> list[tuple[str, str]]:
    """What the template's first reference, and each later one, can stand for."""
    if _WITH_PLUS.fullmatch(pattern):
        return [("+1", "+1")]
    if _WITHOUT_PLUS.fullmatch(pattern):
        return [("1", "1")]
    return [("1", "1"), ("+1", "1")]


def _filled(template: str, content: tuple[str, str]) -> str:
    samples = iter(content)
    return _ESCAPE.sub(lambda m: next(samples, content[1]) if m[1].isdigit() else m[1], template)
