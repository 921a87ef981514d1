"""A small certificate authority."""

import ipaddress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from enumreg.setup.private_files import write_atomically

Key = ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey
LIFETIME = timedelta(days=3653)


class Pair(NamedTuple):
    key: Key
    certificate: x509.Certificate

    @property
    def key_pem(self) -> bytes:
        return self.key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )

    @property
    def certificate_pem(self) -> bytes:
        return self.certificate.public_bytes(serialization.Encoding.PEM)


def new_authority(name: str) -> Pair:
    key = ec.generate_private_key(ec.SECP256R1())
    usage = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
    draft = _draft(name, key, None).add_extension(x509.BasicConstraints(True, 0), critical=True)
    return Pair(key, draft.add_extension(usage, critical=True).sign(key, hashes.SHA256()))


def new_identity(name: str, authority: Pair) -> Pair:
    """A certificate that can serve on loopback and call as `name`."""
    key = ec.generate_private_key(ec.SECP256R1())
    hosts: list[x509.GeneralName] = [x509.DNSName(h) for h in dict.fromkeys([name, "localhost"])]
    hosts.append(x509.IPAddress(ipaddress.ip_address("127.0.0.1")))
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    issuer = x509.AuthorityKeyIdentifier.from_issuer_public_key(authority.key.public_key())
    draft = _draft(name, key, authority.certificate.subject)
    for extension in (x509.SubjectAlternativeName(hosts), x509.ExtendedKeyUsage(uses), issuer):
        draft = draft.add_extension(extension, critical=False)
    return Pair(key, draft.sign(authority.key, hashes.SHA256()))


def new_signer(name: str, bits: int = 2048) -> Pair:
    """A validation entity's key with a self-signed certificate."""
    key = rsa.generate_private_key(65537, bits)
    return Pair(key, _draft(name, key, None).sign(key, hashes.SHA256()))


def write_identity(folder: Path, identity: Pair, authority: Pair) -> None:
    write_atomically(folder / "ca.crt", authority.certificate_pem)
    write_atomically(folder / "tls.key", identity.key_pem)
    write_atomically(folder / "tls.crt", identity.certificate_pem)


def _draft(name: str, key: Key, issuer: x509.Name | None) -> x509.CertificateBuilder:
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
    now = datetime.now(UTC)
    return x509.CertificateBuilder(
        issuer_name=issuer or subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=(now - timedelta(days=30)).replace(tzinfo=None),
        not_valid_after=(now + LIFETIME).replace(tzinfo=None),
    ).add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
