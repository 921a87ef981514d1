"""Validation entities' certificates."""

import functools
import hashlib
from dataclasses import dataclass

import xmlsec
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from enumreg.tokens.pem import leaf_of, read_certificates

MIN_KEY_BITS = 1024


@dataclass(frozen=True, slots=True)
class Certificate:
    der: bytes
    # SHA-256 of `der` in lower-case hex, which is what the registry pins.
    fingerprint: str
    subject: str
    key_bits: int
    public_pem: bytes
    key: xmlsec.Key
    parsed: x509.Certificate


@functools.lru_cache(maxsize=1024)
def from_der(der: bytes) -> Certificate:
    """Raises ValueError unless it is a certificate with an RSA key."""
    try:
        parsed = x509.load_der_x509_certificate(der)
        public, subject = parsed.public_key(), parsed.subject.rfc4514_string()
    except (ValueError, TypeError, x509.InvalidVersion, UnsupportedAlgorithm):
        raise ValueError("it is not an X.509 certificate") from None
    if not isinstance(public, rsa.RSAPublicKey):
        raise ValueError("its key is not an RSA key")
    pem = public.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    try:
        key = xmlsec.Key.from_memory(pem, xmlsec.constants.KeyDataFormatPem)
    except xmlsec.Error:
        raise ValueError("its RSA key cannot be used") from None
    fingerprint = hashlib.sha256(der).hexdigest()
    return Certificate(der, fingerprint, subject, public.key_size, pem, key, parsed)


def from_file(content: bytes) -> Certificate:
    """The certificate in a file, or the leaf of a bundle."""
    return from_der(leaf_of(read_certificates(content)).public_bytes(Encoding.DER))
