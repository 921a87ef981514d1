"""E.164 numbers and their ENUM names (RFC 6116, 3.2). A block is a number with digits left off."""

import re

MAX_DIGITS = 15

_E164 = re.compile(rf"\+[1-9][0-9]{{0,{MAX_DIGITS - 1}}}")
_DOMAIN = re.compile(r"[0-9]\..*[A-Za-z].*")
_PUNCTUATION = re.compile(r"[\s\-\u2010-\u2015\u2212\u200e\u200f\u202a-\u202e./()]")
# Only after a country code is `(0)` no part of the number, and not after Italy's.
_TRUNK_ZERO = re.compile(r"\A(\W{0,4}(?:\+|00)\s?(?!39)[0-9]{1,3}\W{0,3})\(0\)")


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
    return f"{'.'.join(e164[:0:-1])}.{suffix}"


def split_domain(name: str) -> tuple[str, str]:
    """The number that a name's leading one-digit labels spell, and the rest of the name."""
    labels = name.lower().removesuffix(".").split(".")
    count = 0
    while count < len(labels) and len(labels[count]) == 1 and labels[count] in "0123456789":
        count += 1
    return "+" + "".join(reversed(labels[:count])), ".".join(labels[count:])


def span(e164: str) -> tuple[int, int]:
    """The half-open range of 15-digit numbers that begin with it. Only prefixes overlap."""
    scale: int = 10 ** (MAX_DIGITS + 1 - len(e164))
    first = int(e164[1:]) * scale
    return first, first + scale
