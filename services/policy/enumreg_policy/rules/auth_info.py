"""authInfo is kept as a salted hash, and an unset one never matches (RFC 9154, 4.3 and 4.4)."""

import hashlib
import hmac
import math
import os
import string
from collections.abc import Iterable

from enumreg.conditions import BAD_AUTH_INFO, GUESSABLE_AUTH_INFO, WEAK_PASSWORD
from enumreg.numbers.profile import Profile
from enumreg.registry.v1.objects_pb2 import Meta
from enumreg_policy.rules import Findings

SALT_BYTES = 16
MIN_BITS = 40


def store(meta: Meta, password: str) -> None:
    meta.auth_hash = _hashed(os.urandom(SALT_BYTES), password) if password else b""


def hard_to_guess(password: str, zones: Iterable[Profile]) -> Findings:
    """RFC 9154, 4.1. A guessable one is refused if all these zones say so."""
    classes = (string.ascii_lowercase, string.ascii_uppercase, string.digits)
    alphabet = sum(len(each) for each in classes if not set(each).isdisjoint(password))
    alphabet += 33 * (not (password.isascii() and password.isalnum()))
    if password and (len(password) * math.log2(alphabet) < MIN_BITS or len(set(password)) < 5):
        weak = (
            WEAK_PASSWORD if all(zone.strong_auth_info for zone in zones) else GUESSABLE_AUTH_INFO
        )
        yield weak("whoever guesses an authInfo can ask for a transfer; use 20 random characters")


def matches(meta: Meta | None, password: str) -> Findings:
    known = meta.auth_hash if meta else b""
    if not hmac.compare_digest(known, _hashed(known[:SALT_BYTES], password)):
        yield BAD_AUTH_INFO("the authInfo does not match, or the object has none")


def conceal(meta: Meta) -> None:
    meta.has_auth_info = bool(meta.auth_hash)
    meta.auth_hash = b""


def _hashed(salt: bytes, password: str) -> bytes:
    return salt + hashlib.sha256(salt + password.encode()).digest()
