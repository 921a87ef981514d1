"""Private key files as people save them: PEM, DER or PKCS#12, with or without a password."""

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs12

from enumreg.errors import Failure
from enumreg.tokens.pem import as_pem, is_pkcs12


class PasswordNeeded(Failure):
    """The key is encrypted, and no password was given."""


def read_private_key(content: bytes, password: str | None) -> PrivateKeyTypes:
    try:
        return _load(content, None)
    except (TypeError, ValueError, UnsupportedAlgorithm) as error:
        if not (isinstance(error, TypeError) or is_pkcs12(content)):
            raise Failure("the key file holds no private key in PEM, DER or PKCS#12") from None
    if not password:
        raise PasswordNeeded("the key is encrypted, and needs its password")
    try:
        return _load(content, password.encode(errors="surrogateescape"))
    except (ValueError, UnsupportedAlgorithm):
        raise Failure("the key's password is wrong") from None


def _load(content: bytes, password: bytes | None) -> PrivateKeyTypes:
    if is_pkcs12(content):
        key, _, _ = pkcs12.load_key_and_certificates(content, password)
        if key is None:
            raise Failure("the PKCS#12 file holds no private key")
        return key
    if pem := as_pem(content):
        return serialization.load_pem_private_key(pem.encode(), password)
    return serialization.load_der_private_key(content, password)
