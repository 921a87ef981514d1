import subprocess
from dataclasses import replace
from datetime import date

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat
from lxml import etree

from enumreg.errors import Failure
from enumreg.setup.certificates import new_authority, new_signer
from enumreg.tokens import reading
from enumreg.tokens.drafting import Claims, TokenData
from enumreg.tokens.formats import ENUM_NL, FORMATS, RFC_5105
from enumreg.tokens.private_keys import PasswordNeeded
from enumreg.tokens.signing import SigningKey
from tests.support.needs import program, spec
from tests.support.tokens import draft_token, key_of, with_prefix_list

HOLDER = TokenData(
    organization="Müller & <Zoon>",
    first_name="Zoë",
    street="Dam",
    street_number="1",
    postal_code="1012 JS",
    city="Amsterdam",
    country="NL",
    phones=["+31201234567", "+31201234568"],
    emails=["zoe@example.net"],
)
CLAIMS = Claims(
    serial="1",
    e164="+442079460200",
    entity="4001",
    registrar="0815",
    method="555",
    created_on=date(2027, 1, 1),
    expires_on=None,
    data=HOLDER,
)
EVERY_WAY = pytest.mark.parametrize(
    ("format", "algorithm", "bits"),
    [
        ("enum-nl", "rsa-sha256", 2048),
        ("enum-nl", "rsa-sha1", 1024),
        ("rfc5105", "rsa-sha256", 1024),
        ("rfc5105", "rsa-sha1", 2048),
    ],
)


def xmlsec1(folder, pair, token, *arguments):
    for name, content in {"key": pair.key_pem, "cert": pair.certificate_pem, "in": token}.items():
        (folder / name).write_bytes(content)
    ids = ["--id-attr:Id", "token", "--id-attr:ID", "token"]
    command = [program("xmlsec1"), *arguments, *ids, "in"]
    return subprocess.run(command, cwd=folder, capture_output=True)


@EVERY_WAY
def test_xmlsec1_verifies_what_we_sign(tmp_path, format, algorithm, bits):
    pair = new_signer("an entity", bits)
    token = key_of(None, pair).issue(CLAIMS, FORMATS[format], algorithm)
    verify = ("--verify", "--trusted-pem", "cert")
    assert xmlsec1(tmp_path, pair, token, *verify).returncode == 0
    assert xmlsec1(tmp_path, pair, token.replace(b"0815", b"0816"), *verify).returncode != 0


@EVERY_WAY
def test_we_verify_what_xmlsec1_signs(tmp_path, format, algorithm, bits):
    draft = with_prefix_list(draft_token("+31201234567", "9001", format, algorithm, data=HOLDER))
    extras = f"<X509SubjectName/>{'<X509IssuerSerial/>' * (format == 'enum-nl')}<X509Certificate/>"
    draft = draft.replace("<X509Certificate/>", extras).replace("<KeyInfo>", "<KeyInfo><KeyValue/>")
    pair = new_signer("an entity", bits)
    signed = xmlsec1(tmp_path, pair, draft.encode(), "--sign", "--privkey-pem", "key,cert")
    assert signed.returncode == 0, signed.stderr
    token = reading.read(signed.stdout)
    assert token.findings == []
    assert (token.signature.algorithm, token.signature.certificate.key_bits) == (algorithm, bits)


def test_a_range_token_with_tokendata_is_valid_under_the_rfcs_schemas(signer):
    claims = replace(CLAIMS, last_e164="+442079460499")
    token = key_of(None, signer).issue(claims, RFC_5105, "rsa-sha256")
    etree.XMLSchema(etree.parse(spec("xsd", "all.xsd"))).assertValid(etree.fromstring(token))
    assert reading.read(token).facts.last_e164 == "+442079460499"
    assert etree.fromstring(token).findtext(".//{*}organisation") == "Müller & <Zoon>"


@pytest.mark.parametrize(
    ("changes", "token_format", "cause"),
    [
        ({"last_e164": "+442079460499"}, ENUM_NL, "only a token in the format rfc5105"),
        ({"serial": "1" * 21}, ENUM_NL, "serial must be 1 to 20 characters"),
        ({"method": ""}, RFC_5105, "needs <methodID>"),
        ({"registrar": "a\0"}, ENUM_NL, "control characters"),
        ({"data": TokenData(city="Amsterdam")}, ENUM_NL, "needs <streetname>"),
        ({"data": TokenData(apartment="a")}, RFC_5105, "has no apartment"),
    ],
)
def test_a_token_that_would_not_be_valid_is_not_signed(signer, changes, token_format, cause):
    with pytest.raises(Failure, match=cause):
        key_of(None, signer).issue(replace(CLAIMS, **changes), token_format, "rsa-sha256")


@pytest.mark.parametrize(
    ("encoding", "layout"),
    [
        (Encoding.PEM, PrivateFormat.PKCS8),
        (Encoding.PEM, PrivateFormat.TraditionalOpenSSL),
        (Encoding.DER, PrivateFormat.PKCS8),
    ],
)
def test_an_encrypted_key_needs_its_password(signer, encoding, layout):
    key = signer.key.private_bytes(encoding, layout, serialization.BestAvailableEncryption(b"pw"))
    certificate = signer.certificate.public_bytes(encoding)
    with pytest.raises(PasswordNeeded):
        SigningKey(key, certificate)
    with pytest.raises(Failure, match="password is wrong"):
        SigningKey(key, certificate, "other")
    token = SigningKey(key, certificate, "pw").issue(CLAIMS, ENUM_NL, "rsa-sha256")
    assert reading.read(token).findings == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_key_files_saved_on_windows_sign_the_same(signer, encoding):
    files = (signer.key_pem, signer.certificate_pem)
    saved = SigningKey(*(each.decode().replace("\n", "\r\n").encode(encoding) for each in files))
    arguments = CLAIMS, ENUM_NL, "rsa-sha256"
    assert saved.issue(*arguments) == key_of(None, signer).issue(*arguments)


def test_the_wrong_files_are_named(signer):
    curve = new_authority("an elliptic curve")
    cases = {
        "holds no private key": (signer.certificate_pem, signer.certificate_pem),
        "BEGIN CERTIFICATE": (signer.key_pem, signer.key_pem),
        "not an RSA key": (curve.key_pem, curve.certificate_pem),
        "not the one that": (signer.key_pem, new_signer("another", 1024).certificate_pem),
    }
    for cause, files in cases.items():
        with pytest.raises(Failure, match=cause):
            SigningKey(*files)
