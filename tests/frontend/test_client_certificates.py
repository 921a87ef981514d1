"""Which certificates pass the handshake, and the file that lists their issuers."""

import ssl
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    NoEncryption,
    pkcs12,
)

from enumreg.errors import StartupError
from enumreg.setup.certificates import Pair, new_authority, new_identity, write_identity
from enumreg_frontend.settings import Settings
from enumreg_frontend.transport.tls import TlsChannel, mount_credentials

SERVER_ONLY = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.SERVER_AUTH])


def issue(name, issuer=None, authority=False, days=1):
    """As public authorities do: neither it nor an intermediate has the clientAuth usage."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC).replace(tzinfo=None)
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    issued_by = issuer.certificate.subject if issuer else subject
    period = now - timedelta(9), now + timedelta(days)
    draft = x509.CertificateBuilder(issued_by, subject, key.public_key(), 1, *period)
    for extension in (x509.BasicConstraints(authority, None), SERVER_ONLY):
        draft = draft.add_extension(extension, critical=False)
    return Pair(key, draft.sign(issuer.key if issuer else key, hashes.SHA256()))


ROOT = issue("root", authority=True)
INTERMEDIATE = issue("intermediate", ROOT, authority=True)
LEAF, SELF_SIGNED = issue("leaf", INTERMEDIATE), issue("self-signed")


@pytest.fixture
def server(tmp_path):
    own = new_authority("registry")
    write_identity(tmp_path, new_identity("localhost", own), own)

    def trusting(content):
        (tmp_path / "clients").write_bytes(content)
        files = {"epp_tls_dir": tmp_path, "epp_client_ca_file": tmp_path / "clients"}
        return mount_credentials(Settings.model_construct(**files)).get().context

    return trusting


@pytest.fixture(params=["TLSv1_2", "TLSv1_3"])
def client(request, tmp_path):
    def showing(*chain):
        shown = chain[0].key_pem + b"".join(each.certificate_pem for each in chain)
        (tmp_path / "client.pem").write_bytes(shown)
        context = ssl.create_default_context(cafile=tmp_path / "ca.crt")
        context.maximum_version = ssl.TLSVersion[request.param]
        context.load_cert_chain(tmp_path / "client.pem")
        return context

    return showing


def handshake(server, client, session=None):
    """The fingerprint that the server saw, and the client's end."""
    incoming, outgoing, channel = ssl.MemoryBIO(), ssl.MemoryBIO(), TlsChannel(server)
    tls = client.wrap_bio(incoming, outgoing, server_hostname="localhost", session=session)
    while not channel.established:
        with suppress(ssl.SSLWantReadError):
            tls.do_handshake()
        channel.decrypt(outgoing.read(), bytearray())
        incoming.write(channel.pending())
    incoming.write(channel.encrypt(b"greeting"))
    assert tls.read() == b"greeting"
    return channel.fingerprint, tls


def fingerprint(pair):
    return pair.certificate.fingerprint(hashes.SHA256()).hex()


@pytest.mark.parametrize("listed", [ROOT, INTERMEDIATE, LEAF])
def test_a_certificate_needs_no_client_auth_usage(server, client, listed):
    seen, _ = handshake(server(listed.certificate_pem), client(LEAF, INTERMEDIATE))
    assert seen == fingerprint(LEAF)


@pytest.mark.parametrize(
    ("chain", "cause"),
    [
        ([SELF_SIGNED], f"{fingerprint(SELF_SIGNED)}: .*add it or its issuer to ENUMREG_EPP_CL"),
        ([issue("old", ROOT, days=-1)], "cert has expired"),
        ([issue("by a leaf", LEAF), LEAF, INTERMEDIATE], "invalid ca"),
        ([issue("by a namesake", issue("root", authority=True))], "signature failure"),
    ],
    ids=["unknown", "expired", "no authority", "another key"],
)
def test_every_other_check_holds_and_names_its_cause(server, client, chain, cause):
    with pytest.raises(ValueError, match=cause):
        handshake(server(ROOT.certificate_pem), client(*chain))


def test_a_client_that_tries_to_resume_proves_its_certificate_again(server, client):
    ends = server(SELF_SIGNED.certificate_pem), client(SELF_SIGNED)
    seen, again = handshake(*ends, handshake(*ends)[1].session)
    assert seen == fingerprint(SELF_SIGNED) and not again.session_reused


def as_pkcs12(encryption):
    return pkcs12.serialize_key_and_certificates(b"", *SELF_SIGNED, None, encryption)


@pytest.mark.parametrize("beside", [b"", ROOT.certificate_pem], ids=["alone", "appended"])
@pytest.mark.parametrize(
    "saved",
    [
        SELF_SIGNED.certificate.public_bytes(Encoding.DER),
        SELF_SIGNED.certificate_pem.decode().encode("utf-16"),
        as_pkcs12(NoEncryption()),
    ],
    ids=["DER", "UTF-16", "PKCS#12"],
)
def test_the_issuers_are_read_however_they_were_saved(server, client, beside, saved):
    assert handshake(server(beside + saved), client(SELF_SIGNED))[0] == fingerprint(SELF_SIGNED)


def test_what_cannot_be_read_among_the_issuers_is_named_with_its_remedy(server):
    with pytest.raises(StartupError, match=r"CLIENT_CA_FILE: .*PKCS#12.*openssl pkcs12"):
        server(ROOT.certificate_pem + as_pkcs12(BestAvailableEncryption(b"secret")))
