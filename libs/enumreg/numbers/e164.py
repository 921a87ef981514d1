"""E.164 numbers and their ENUM names (RFC 6116, 3.2). A block is a number with digits left off."""

import re

MAX_DIGITS = 15

_E164 = re.compile(rf"\+[1-9][0-9]{{0,{MAX_DIGITS - 1}}}")
_DOMAIN = re.compile(r"[0-9]\..*[A-Za-z].*")
_BRANCH = re.compile(r"i((?:\.[0-9])+)(?:\.|\Z)")
_PUNCTUATION = re.compile(r"[\s\-\u2010-\u2015\u2212\u200e\u200f\u202a-\u202e./()]")
# Only after a country code is `(0)` no part of the number, and not after Italy's.
_TRUNK_ZERO = re.compile(r"\A(\W{0,4}(?:\+|00)\s?(?!39)[0-9]{1,3}\W{0,3})\(0\)")
_POSITIONS = (
    (1, "[17]"),
    (2, "2[07]|3[0-469]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]"),
    (4, "388|881"),
    (5, "878|882"),
    (6, "883[0-4]"),
    (7, "883"),
)


def is_e164(text: str) -> bool:
    return _E164.fullmatch(text) is not None


def is_domain(typed: str) -> bool:
    """Whether someone typed a number's domain name, and not the number."""
    return _DOMAIN.fullmatch(typed.strip()) is not None


def as_typed(text: str, country_code: str = "") -> str:
    """Read a number as people write it: `0031 20-1234567`, `+31 (0)20 1234567`, `tel:+31...`.

    With a country code, a national number (`020 1234567`) is read too.
    """
    plain = text.strip().removeprefix("tel:")
    plain = _PUNCTUATION.sub("", _TRUNK_ZERO.sub(r"\1", plain))
    if plain.startswith("00"):
        plain = "+" + plain[2:]
    elif plain.startswith("0") and country_code:
        plain = f"+{country_code}{plain[1:]}"
    if not is_e164(plain):
        raise ValueError(
            f"{text!r} is not an international number: write + or 00, the country code and at"
            f" most {MAX_DIGITS} digits in all, as in +31 20 1234567"
        )
    return plain


def to_domain(e164: str, suffix: str = "e164.arpa") -> str:
    """Under a branch, such as `i.4.4.e164.arpa`, the number must begin with the branch's digits."""
    return f"{'.'.join(e164[: len(branch_of(suffix)) - 1 : -1])}.{suffix}"


def split_domain(name: str) -> tuple[str, str]:
    """The number that a name spells, and what follows its leading one-digit labels."""
    labels = name.lower().removesuffix(".").split(".")
    count = 0
    while count < len(labels) and len(labels[count]) == 1 and labels[count] in "0123456789":
        count += 1
    suffix = ".".join(labels[count:])
    return branch_of(suffix) + "".join(reversed(labels[:count])), suffix


def branch_of(suffix: str) -> str:
    """The digits above the label `i` (RFC 5527, 4): `+44`, or `+` if it is no branch."""
    match = _BRANCH.match(suffix)
    return "+" + (match[1][::-2] if match else "")


def branch_position(e164: str) -> int:
    """After how many digits clients put the label `i` (RFC 5527, 5)."""
    return next((count for count, start in _POSITIONS if re.match(start, e164[1:])), 3)


def span(e164: str) -> tuple[int, int]:
    """The half-open range of 15-digit numbers that begin with it. Only prefixes overlap."""
    scale: int = 10 ** (MAX_DIGITS + 1 - len(e164))
    first = int(e164[1:]) * scale
    return first, first + scale
