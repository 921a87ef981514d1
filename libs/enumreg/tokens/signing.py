"""Signing tokens, as a validation entity does."""

import base64

import xmlsec
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat
from lxml import etree

from enumreg.errors import Failure
from enumreg.tokens import certificates, formats, grammar, syntax
from enumreg.tokens.drafting import Claims, draft
from enumreg.tokens.formats import DSIG
from enumreg.tokens.pem import read_certificates
from enumreg.tokens.private_keys import read_private_key


class SigningKey:
    """An RSA key with its certificate, from the content of their files."""

    def __init__(self, key: bytes, certificate: bytes, password: str | None = None) -> None:
        private = _private_key(key, password)
        try:
            bundle = read_certificates(certificate, password)
            own = [each for each in bundle if each.public_key() == private.public_key()]
            if not own:
                raise Failure("the key is not the one that the certificate was made for")
            self._certificate = certificates.from_der(own[0].public_bytes(Encoding.DER))
        except (ValueError, UnsupportedAlgorithm) as error:
            raise Failure(f"the certificate file cannot be used: {error}") from None
        plain = private.private_bytes(
            Encoding.PEM, PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        self._key = xmlsec.Key.from_memory(plain, xmlsec.constants.KeyDataFormatPem)

    def issue(
        self, claims: Claims, token_format: formats.Format, algorithm: formats.Algorithm
    ) -> bytes:
        """A signed token in UTF-8, without a declaration."""
        try:
            token = draft(claims, token_format, algorithm)
        except ValueError:
            raise Failure("a token cannot hold control characters") from None
        if faults := grammar.Check(token, syntax.RULES[token_format]).faults:
            raise Failure(f"the token would not be valid: {'; '.join(faults)}")
        self.sign(token)
        return etree.tostring(token, encoding="utf-8")

    def sign(self, token: etree._Element) -> None:
        """Fill in a draft's signature, where the draft stands."""
        context = xmlsec.SignatureContext()
        context.key = self._key
        context.register_id(token, "Id" if token.get("ID") is None else "ID")
        context.sign(next(token.iter(f"{{{DSIG}}}Signature")))
        for slot in token.iter(f"{{{DSIG}}}X509Certificate"):
            slot.text = "\n" + base64.encodebytes(self._certificate.der).decode()


def _private_key(content: bytes, password: str | None) -> rsa.RSAPrivateKey:
    key = read_private_key(content, password)
    if not isinstance(key, rsa.RSAPrivateKey):
        raise Failure("the key is not an RSA key, and tokens are signed with RSA")
    if key.key_size < certificates.MIN_KEY_BITS:
        raise Failure(f"the key has {key.key_size} bits; the least is {certificates.MIN_KEY_BITS}")
    return key
