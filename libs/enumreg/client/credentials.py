"""TLS files that OpenSSL does not read by itself. Only they pay for importing cryptography."""

import secrets
import ssl
import tempfile

from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    PrivateFormat,
)

from enumreg.tokens.pem import read_certificates
from enumreg.tokens.private_keys import read_private_key


def trust(context: ssl.SSLContext, authorities: bytes) -> None:
    ders = (each.public_bytes(Encoding.DER) for each in read_certificates(authorities))
    context.load_verify_locations(cadata=b"".join(ders))


def identify(context: ssl.SSLContext, bundle: bytes, key: bytes, password: str | None) -> None:
    private = read_private_key(key, password)
    public = private.public_key()
    chain = sorted(read_certificates(bundle, password), key=lambda c: c.public_key() != public)
    if chain[0].public_key() != public:
        raise ValueError("the key is not the one that the certificate was made for")
    # The ssl module takes a key only from a file, so it lies there encrypted.
    once = secrets.token_hex(32).encode()
    locked = private.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, BestAvailableEncryption(once))
    with tempfile.NamedTemporaryFile() as file:
        file.writelines([locked, *(each.public_bytes(Encoding.PEM) for each in chain)])
        file.flush()
        context.load_cert_chain(file.name, password=once)
