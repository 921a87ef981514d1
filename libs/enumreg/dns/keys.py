"""TSIG key files: as `tsig-keygen` or `keymgr -t` write them, or as `dig -y` takes a key."""

import base64
import re
from pathlib import Path
from typing import TypeAlias

import dns.exception
import dns.name
import dns.tsig

from enumreg import textfiles

Keyring: TypeAlias = dict[dns.name.Name, dns.tsig.Key]

ALGORITHMS = ("hmac-sha256", "hmac-sha384", "hmac-sha512", "hmac-sha224", "hmac-sha1")
MIN_SECRET_OCTETS = 16

_FORMS = "write algorithm:name:secret, or what tsig-keygen or keymgr -t prints"
# A secret in base64 can hold two slashes, but not at a line's start or after a brace or semicolon.
_COMMENT = re.compile(r"(?<![^\s;])#.*|(?<![^\n;{])[ \t]*//.*|/\*(?s:.*?)(?:\*/|\Z)")
_ENTRY = re.compile(
    r"""(?:key:|---)[ \t]*$
      | key \s+ "?(?P<name>[^\s"{]+)"? \s* \{ (?P<bind>[^{}]*) \} \s* ;?
      | -[ \t] (?P<knot> .* (?:\n[ \t]*(?:id|algorithm|secret|comment):.*|\n[ \t]*$)* )
      | (?P<dig> \S.* )""",
    re.MULTILINE | re.VERBOSE,
)
_SETTING = re.compile(r'\b(id|algorithm|secret)\b:?\s*"?([^\s";]+)')


def read_keys(path: Path) -> Keyring:
    """All of them are accepted and the first one signs, which allows rotation."""
    keys: Keyring = {}
    text = textfiles.decode(path.read_bytes())
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    for entry in _ENTRY.finditer(text):
        try:
            if entry.lastgroup:
                key = _key(*_fields(entry))
                if keys.setdefault(key.name, key) != key:
                    raise ValueError("another key has the same name")
        except ValueError as error:
            line = text.count("\n", 0, entry.start()) + 1
            raise ValueError(f"{path}, line {line}: {error}") from None
    if not keys:
        raise ValueError(f"{path} holds no key; {_FORMS}")
    return keys


def signing_key(keys: Keyring) -> dns.tsig.Key:
    return next(iter(keys.values()))


def _fields(entry: re.Match[str]) -> list[str]:
    """No message quotes the entry: any field of a garbled one may be the secret."""
    if entry["dig"]:
        fields = [field.strip() for field in entry["dig"].split(":")]
    else:
        settings = {"id": entry["name"] or ""}
        settings |= dict(_SETTING.findall(entry["bind"] or entry["knot"] or ""))
        fields = [settings.get(name, "") for name in ("algorithm", "id", "secret")]
    if len(fields) != 3 or not all(fields):
        raise ValueError(_FORMS)
    return fields


def _key(algorithm: str, name: str, encoded: str) -> dns.tsig.Key:
    if algorithm.lower() not in ALGORITHMS:
        raise ValueError(f"the algorithm must be one of {', '.join(ALGORITHMS)}")
    try:
        secret = base64.b64decode(encoded, validate=True)
    except ValueError:
        raise ValueError("the secret is not base64") from None
    if len(secret) < MIN_SECRET_OCTETS:
        raise ValueError(f"the secret must have at least {MIN_SECRET_OCTETS} octets")
    try:
        return dns.tsig.Key(name, secret, algorithm.lower())
    except dns.exception.DNSException:
        raise ValueError("the key's name is not a domain name") from None
