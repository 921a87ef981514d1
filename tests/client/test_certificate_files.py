"""Certificates and keys as people save them."""

import base64
import ssl
import subprocess
from datetime import timedelta

import pytest
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    NoEncryption,
    pkcs7,
    pkcs12,
)

from enumreg.cli.admin.arguments import certificate_in
from enumreg.errors import Failure
from enumreg.setup import certificates as made
from enumreg.tokens.pem import leaf_of, read_certificates
from enumreg.tokens.private_keys import PasswordNeeded, read_private_key
from tests.support.needs import program

AUTHORITY = made.new_authority("authority")
OWN, OTHER = (made.new_identity(name, AUTHORITY) for name in ("own", "other"))
CHAIN = [AUTHORITY.certificate, OWN.certificate]
PEM = AUTHORITY.certificate_pem + OWN.certificate_pem
DER = OWN.certificate.public_bytes(Encoding.DER)


def pfx(password=None):
    lock = BestAvailableEncryption(password) if password else NoEncryption()
    return pkcs12.serialize_key_and_certificates(b"", OWN.key, OWN.certificate, CHAIN[:1], lock)


BUNDLES = {
    "authority first": PEM,
    "leaf first": OWN.certificate_pem + AUTHORITY.certificate_pem,
    "repeated, with a key and comments": b"# 0\xc3\xab\n" + OWN.key_pem + PEM + PEM,
    "UTF-16": PEM.decode().replace("\n", "\r\n").encode("utf-16"),
    "on one line": PEM.replace(b"\n", b" "),
    "DER after DER": AUTHORITY.certificate.public_bytes(Encoding.DER) + DER,
    "DER after PEM": AUTHORITY.certificate_pem + DER,
    "PEM after DER": DER + AUTHORITY.certificate_pem,
    "UTF-16 after PEM": AUTHORITY.certificate_pem + OWN.certificate_pem.decode().encode("utf-16"),
    "PKCS#7 in PEM": pkcs7.serialize_certificates(CHAIN, Encoding.PEM),
    "PKCS#7 in DER": pkcs7.serialize_certificates(CHAIN, Encoding.DER),
    "PKCS#12": pfx(),
    "PKCS#12 after PEM": AUTHORITY.certificate_pem + pfx(),
}


@pytest.mark.parametrize("form", BUNDLES)
def test_a_bundle_gives_all_its_certificates_and_its_leaf(form):
    found = read_certificates(BUNDLES[form])
    assert len(found) == 2
    assert set(found) == set(CHAIN)
    assert leaf_of(found) == OWN.certificate


def test_bare_base64_is_read():
    assert read_certificates(base64.encodebytes(DER)) == [OWN.certificate]


def test_a_certificate_with_trust_settings_is_read():
    command = [program("openssl"), "x509", "-addtrust", "clientAuth"]
    trusted = subprocess.run(command, input=OWN.certificate_pem, capture_output=True).stdout
    assert b"TRUSTED CERTIFICATE" in trusted
    assert read_certificates(trusted) == [OWN.certificate]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no valid certificate"),
        (OWN.key_pem, "holds no valid certificate"),
        (PEM[:-60], "number 2 is damaged"),
        (PEM[:200] + PEM[300:], "number 1 is damaged"),
        (AUTHORITY.certificate_pem + DER[:-1], "number 2 is damaged"),
        (PEM + ssl.DER_cert_to_PEM_cert(b"text").encode(), "number 3 is damaged"),
        (PEM + pfx(b"pw"), "PKCS#12 .* `openssl pkcs12 -in"),
        (PEM + OTHER.certificate_pem, "'CN=own' and 'CN=other'; give each"),
    ],
    ids=range(8),
)
def test_nothing_in_a_file_is_skipped_in_silence(content, cause):
    with pytest.raises(ValueError, match=cause):
        leaf_of(read_certificates(content))


def test_the_operator_is_told_which_certificate_was_taken(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(made, "LIFETIME", timedelta(days=700))
    self_signed = made.new_authority("entity")
    (tmp_path / "bundle").write_bytes(AUTHORITY.certificate_pem + self_signed.certificate_pem)
    assert certificate_in(tmp_path / "bundle") == self_signed.certificate.public_bytes(Encoding.DER)
    assert "took 'CN=entity'" in capsys.readouterr().err


def test_pkcs12_opens_with_its_password():
    locked = pfx(b"pw")
    assert leaf_of(read_certificates(locked, "pw")) == OWN.certificate
    assert read_private_key(locked, "pw").public_key() == OWN.key.public_key()
    with pytest.raises(PasswordNeeded):
        read_private_key(locked, None)
    with pytest.raises(Failure, match="password is wrong"):
        read_private_key(locked, "other")
