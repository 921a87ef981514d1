"""What a regex plainly demands of its subject, read from its text. It is never run.

An outline keeps a pattern's first and last characters, and blurs what lies between. So it admits
all that the pattern does, and a number that fits no outline cannot match. The work is bounded by
the pattern's length, whatever it says.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from operator import and_, or_
from typing import NamedTuple

from enumreg.numbers.e164 import MAX_DIGITS
from enumreg_policy.rules.substitutions import MEMBER, TOKEN

LONGEST = MAX_DIGITS + 1
MAX_OUTLINES = 16

# A set of the characters that a number has, one bit each.
Characters = int
_BITS = {character: 1 << place for place, character in enumerate("0123456789+")}
ANY = sum(_BITS.values())
DIGIT = ANY - _BITS["+"]
_CLASSES = dict.fromkeys(("[:alnum:]", "[:digit:]", "[:xdigit:]"), DIGIT)
_CLASSES |= {"[:graph:]": ANY, "[:print:]": ANY, "[:punct:]": _BITS["+"]}
_BOUNDS = {"*": "{0,}", "+": "{1,}", "?": "{0,1}"}


class Outline(NamedTuple):
    """`head`, then at least `least` characters out of `gap` if there is one, then `tail`."""

    head: tuple[Characters, ...] = ()
    gap: Characters = 0
    least: int = 0
    tail: tuple[Characters, ...] = ()
    at_start: bool = False
    at_end: bool = False

    @property
    def shortest(self) -> int:
        return len(self.head) + self.least + len(self.tail)

    def then(self, other: "Outline") -> "Outline":
        at_start = self.at_start or (other.at_start and not (self.head or self.gap))
        at_end = other.at_end or (self.at_end and not (other.head or other.gap))
        if not self.gap:
            return Outline(
                self.head + other.head, other.gap, other.least, other.tail, at_start, at_end
            )
        if not other.gap:
            return Outline(
                self.head, self.gap, self.least, self.tail + other.head, at_start, at_end
            )
        between = self.tail + other.head
        gap = reduce(or_, between, self.gap | other.gap)
        least = self.least + len(between) + other.least
        return Outline(self.head, gap, least, other.tail, at_start, at_end)

    def fits(self, subject: Sequence[Characters]) -> bool:
        size, head, tail = len(subject), self.head, self.tail
        for start in range(1 if self.at_start else size + 1):
            if start + self.shortest > size or not all(map(and_, head, subject[start:])):
                continue
            first = start + len(head)
            for last in range(first, size - len(tail) + 1):
                ends_well = not self.at_end or last + len(tail) == size
                if (
                    ends_well
                    and last - first >= self.least
                    and all(map(and_, tail, subject[last:]))
                ):
                    return True
                if last == size or not subject[last] & self.gap:
                    break
        return False


Outlines = tuple[Outline, ...]
_EMPTY: Outlines = (Outline(),)


def could_match(pattern: str, start: str, lengths: Sequence[int] | set[int]) -> bool:
    """False if a valid pattern plainly matches no number with that start and so many digits."""
    known = [_BITS[character] for character in start]
    subjects = (known + [DIGIT] * (length + 1 - len(known)) for length in lengths)
    return any(each.fits(subject) for subject in subjects for each in _outlines(pattern))


@lru_cache(maxsize=1024)
def _outlines(pattern: str) -> Outlines:
    return _alternatives(TOKEN.finditer(pattern))


def _alternatives(tokens: Iterator[re.Match[str]]) -> Outlines:
    """Up to the end of the group."""
    finished: Outlines = ()
    before = last = _EMPTY
    for token in tokens:
        text = token[0]
        if text == ")":
            break
        if text == "|":
            finished, before, last = _few(finished + _joined(before, last)), _EMPTY, _EMPTY
        elif token.lastgroup == "bound" or text in _BOUNDS:
            last = _repeated(last, _BOUNDS.get(text, text))
        else:
            before = _joined(before, last)
            last = _alternatives(tokens) if text == "(" else _atom(text)
    return _few(finished + _joined(before, last))


def _atom(text: str) -> Outlines:
    if text in ("^", "$"):
        return (Outline(at_start=text == "^", at_end=text == "$"),)
    if text[0] == "[":
        members = reduce(or_, map(_member, MEMBER.findall(text[1:-1].removeprefix("^"))), 0)
        characters = ANY - members if text[1] == "^" else members
    else:
        characters = ANY if text == "." else _BITS.get(text[-1], 0)
    return (Outline((characters,)),) if characters else ()


def _member(text: str) -> Characters:
    if text.startswith("[:"):
        return _CLASSES.get(text, 0)
    return sum(bit for character, bit in _BITS.items() if text[0] <= character <= text[-1])


def _repeated(inner: Outlines, bound: str) -> Outlines:
    first, comma, second = bound[1:-1].partition(",")
    least = int(first)
    most = int(second or LONGEST + least) if comma else least
    if not inner or not most:
        return () if least else _EMPTY
    if most == 1:
        return inner if least else _few(inner + _EMPTY)
    head = inner[0].head
    if head and inner == (Outline(head),) and most < LONGEST:
        return _few(tuple(Outline(head * count) for count in range(least, most + 1)))
    blur = _blurred(inner)
    if not least:
        return (Outline(gap=blur.gap),)
    return _joined(inner, (Outline(gap=blur.gap, least=blur.least * (least - 1)),))


def _joined(left: Outlines, right: Outlines) -> Outlines:
    if len(left) * len(right) > MAX_OUTLINES:
        right = (_blurred(right),)
    return _few(tuple(one.then(other) for one in left for other in right))


def _few(outlines: Outlines) -> Outlines:
    kept = tuple(dict.fromkeys(each for each in outlines if each.shortest <= LONGEST))
    return kept if len(kept) <= MAX_OUTLINES else (_blurred(kept),)


def _blurred(outlines: Outlines) -> Outline:
    used = (characters for each in outlines for characters in (*each.head, each.gap, *each.tail))
    return Outline(gap=reduce(or_, used), least=min(each.shortest for each in outlines))
