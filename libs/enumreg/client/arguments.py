"""Arguments as programs pass them: one value for a list of them, and text for bytes."""

import re
from collections.abc import Iterable

from enumreg.errors import Failure

_DECLARED_ENCODING = re.compile(r"""\A(<\?xml\s[^>]*?encoding\s*=\s*["'])[^"']*""")


def listed(values: str | Iterable[str]) -> list[str]:
    """A string is one value, and not a list of letters."""
    return list(filter(None, [values] if isinstance(values, str) else values))


def words(values: str | Iterable[str] | None) -> list[str]:
    """Names in a list, or in one string with commas or spaces between them."""
    return " ".join(listed(values or ())).replace(",", " ").split()


def xml_bytes(document: bytes | str) -> bytes:
    """Text becomes UTF-8, whatever encoding it declares."""
    if not isinstance(document, str):
        return document
    text = _DECLARED_ENCODING.sub(r"\1UTF-8", document.removeprefix("\ufeff").lstrip())
    try:
        return text.encode()
    except UnicodeError:
        raise Failure("the XML holds bytes that were not decoded; read its file as bytes") from None
