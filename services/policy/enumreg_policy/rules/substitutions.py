"""The syntax of a NAPTR's substitution expression (RFC 3402, 3.2). It is read, and never run.

The check is at least as strict as BIND's, which refuses a whole zone over one bad expression.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

MAX_REPEAT = 255

_CLASSES = "alnum|alpha|blank|cntrl|digit|graph|lower|print|punct|space|upper|xdigit"
TOKEN = re.compile(
    r"(?P<escape>\\.)"
    rf"|(?P<bracket>\[\^?+\]?+(?:\[:(?:{_CLASSES}):\]|[^\[\]])*\])"
    r"|(?P<bound>\{[0-9]+(?:,[0-9]*)?\})"
    r"|(?P<other>.)"
)
MEMBER = re.compile(r"\[:[a-z]+:\]|[^-]-[^\[]|.")
_PIECE = re.compile(r"\\.|.")
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")


def split(expression: str) -> list[str]:
    """A valid expression has a pattern, a template and flags."""
    parts = [""]
    for piece in _PIECE.findall(expression[1:]):
        if piece == expression[0]:
            parts.append("")
        else:
            parts[-1] += piece
    return parts


def faults(expression: str) -> Iterator[str]:
    delimiter = expression[0]
    if delimiter in "0123456789i\\ ":
        yield f"the regex cannot have {delimiter!r} as its delimiter; use !"
        return
    parts = split(expression)
    if len(parts) != 3 or parts[2] not in ("", "i"):
        yield (
            f"the regex must have the form {delimiter}pattern{delimiter}URI{delimiter},"
            f" with any other {delimiter} written \\{delimiter}"
        )
        return
    pattern, template, _ = parts
    try:
        groups = _count_groups(pattern)
    except ValueError as error:
        yield f"the regex's pattern {error}"
        return
    for escaped in re.findall(r"\\(.)", template):
        if escaped.isdigit() and not 1 <= int(escaped) <= groups:
            yield f"the regex refers to \\{escaped}, but its pattern has {groups} groups"
    if not _SCHEME.match(template) or " " in template:
        yield "the regex must give an absolute URI without spaces, such as sip:info@example.net"


@lru_cache(maxsize=1024)
def _count_groups(pattern: str) -> int:
    """Walk a POSIX extended regular expression; raise ValueError where it is not one."""
    groups = depth = 0
    previous = "start"
    for token in TOKEN.finditer(pattern):
        text, kind = token[0], "atom"
        if token.lastgroup == "bracket":
            _check_bracket(text)
        elif token.lastgroup == "escape":
            if text[1].isalnum():
                raise ValueError(f"has {text}, which POSIX does not define; for a digit use [0-9]")
        elif token.lastgroup == "bound" or text in "*+?":
            _check_repetition(text, previous)
            kind = "repetition"
        elif text in "[{\\":
            raise ValueError(f"has a {text} that is incomplete")
        elif text in "|)" and previous == "start":
            raise ValueError("has an empty group or alternative")
        elif text in "(|":
            groups, depth = groups + (text == "("), depth + (text == "(")
            kind = "start"
        elif text == ")" and (depth := depth - 1) < 0:
            raise ValueError("has a ) without its (")
        elif text in "^$":
            kind = "anchor"
        previous = kind
    if depth:
        raise ValueError("has a ( without its )")
    if previous == "start":
        raise ValueError("is empty, or ends in an empty alternative")
    return groups


def _check_repetition(text: str, previous: str) -> None:
    if previous != "atom":
        hint = "; a literal plus is written \\+" if text == "+" else ""
        raise ValueError(f"has a {text} with nothing to repeat{hint}")
    bounds = [int(bound) for bound in re.findall("[0-9]+", text)]
    if bounds != sorted(bounds) or max(bounds, default=0) > MAX_REPEAT:
        raise ValueError(f"has {text}; bounds rise, up to {MAX_REPEAT}")


def _check_bracket(text: str) -> None:
    members = MEMBER.findall(text[1:-1].removeprefix("^"))
    backwards = any(len(member) == 3 and member[0] > member[2] for member in members)
    # A hyphen that is not part of a range stands first, or last after a single character.
    stray = "-" in members[1:-1] or (members[-1:] == ["-"] and len("".join(members[-2:])) > 2)
    if backwards or stray or (members[:1] == ["-"] and "-" in "".join(members[1:2])):
        raise ValueError(f"has an invalid range in {text}")
