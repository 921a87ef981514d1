"""API keys. Whoever asks for one makes it, so that only its digest ever reaches policy."""

import hashlib
import re
import secrets

_KEY = re.compile("enumreg_[0-9a-f]{64}")


def generate() -> str:
    return f"enumreg_{secrets.token_hex(32)}"


def is_key(text: str) -> bool:
    return _KEY.fullmatch(text) is not None


def digest(key: str) -> bytes:
    """256 random bits cannot be guessed, so a slow hash would add nothing."""
    return hashlib.sha256(key.encode()).digest()


def id_of(key_digest: bytes) -> str:
    """A key's public name."""
    return key_digest[:6].hex()
