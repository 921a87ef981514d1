"""Reading a profile's file, and saying in plain words what is wrong with it."""

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from enumreg import textfiles
from enumreg.numbers.profile import (
    DnsParameters,
    HolderRules,
    Kind,
    Profile,
    ProfileError,
    TokenRules,
)

MAX_BYTES = 2**20
# tomllib's time grows with the square of a dotted key's parts.
MAX_DOTS_IN_A_LINE = 500
MAX_CAUSES = 10

_SECTIONS: dict[str, type[Profile | TokenRules | DnsParameters | Kind | HolderRules]] = {
    "": Profile,
    "tokens": TokenRules,
    "dns": DnsParameters,
    "kinds": Kind,
    "kinds.numberholder": HolderRules,
}
# By the first word of pydantic's name for the error.
_WANTED = {
    "bool": "true or false",
    "decimal": 'an amount such as "1.10"',
    "dict": "a table",
    "int": "a whole number",
    "model": "a table",
    "string": "text in double quotes",
}


def read_profile(path: Path) -> Profile:
    try:
        return Profile.model_validate(_read_toml(path))
    except ValidationError as error:
        raise ProfileError(f"{path}: {'; '.join(list(_causes(error))[:MAX_CAUSES])}") from None
    except (OSError, ValueError) as error:
        raise ProfileError(f"{path}: {error}") from None


def _read_toml(path: Path) -> dict[str, object]:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ValueError(f"it is larger than {MAX_BYTES:,} bytes, which no profile needs")
    text = textfiles.decode(content)
    too_deep = ValueError("its lists or tables are nested far deeper than a profile's")
    if any(line.count(".") > MAX_DOTS_IN_A_LINE for line in text.split("\n")):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"it is not valid TOML: {error}{_odd_character(text, error)}") from None


def _odd_character(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Text that is pasted from a page brings spaces and quotes that only look like TOML's."""
    if at := re.search(r"line ([0-9]+), column ([0-9]+)", str(error)):
        found = text.split("\n")[int(at[1]) - 1][int(at[2]) - 1 :][:1]
        if not found.isascii():
            return f"; there stands a {unicodedata.name(found, 'control character').lower()}"
    return ""


def _causes(error: ValidationError) -> Iterator[str]:
    for each in error.errors():
        # pydantic also calls a list too short when it has only refused its items.
        if not (each["type"] == "too_short" and each["input"]):
            key = ".".join(map(str, each["loc"]))[:100]
            yield f"{key}: {_cause(each)}" if key else _cause(each)


def _cause(error: ErrorDetails) -> str:
    kind, given = error["type"], error["input"]
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "extra_forbidden":
        return _unknown_key([part for part in error["loc"] if isinstance(part, str)])
    if kind == "missing":
        return "it is missing"
    if kind.endswith("too_short"):
        return "it cannot be empty"
    wanted = _WANTED.get(kind.partition("_")[0]) or error["msg"].removeprefix("Input should be ")
    if isinstance(given, list | dict):
        return f"it must be {wanted}, not a {'list' if isinstance(given, list) else 'table'}"
    return f"it must be {wanted}, not {given!r:.80}"


def _unknown_key(path: list[str]) -> str:
    *section, key = path
    if key in Profile.model_fields:
        return "this key belongs at the top of the file, above the first [table]"
    known = list(_SECTIONS[".".join(section)].model_fields)
    near = difflib.get_close_matches(key[:100].lower(), known, n=1)
    return f"there is no such key; write {' or '.join(near or known)}"
