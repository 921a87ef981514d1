"""Client certificates, client addresses behind a load balancer, and the server's certificate."""

import hashlib
import ipaddress
import json
import socket
import ssl
import struct

import pytest
from cryptography.hazmat.primitives import hashes
from hypothesis import given
from hypothesis import strategies as st

from enumreg.errors import StartupError
from enumreg.frontends.networks import parse_networks
from enumreg.runtime import names
from enumreg.sandbox.ports import free_port
from enumreg.setup import certificates
from enumreg_frontend.settings import Settings
from enumreg_frontend.transport.proxy import Origin
from enumreg_frontend.transport.tls import mount_credentials
from tests.support.epp import HELLO, Epp, connect, new_registrar
from tests.support.waiting import eventually

BALANCER = "127.0.4.1"
V1 = b"PROXY TCP4 192.0.2.7 192.0.2.1 40000 700\r\n"


def v2(client, command=0x21, extra=b""):
    packed = ipaddress.ip_address(client).packed
    body = packed * 2 + bytes(4) + extra
    family = 0x11 if len(packed) == 4 else 0x21
    return b"\r\n\r\n\0\r\nQUIT\n" + struct.pack("!BBH", command, family, len(body)) + body


class Authority:
    def __init__(self, folder):
        self.folder, self.pair = folder, certificates.new_authority(folder.name)
        self.renew_server()

    def renew_server(self):
        server = certificates.new_identity("localhost", self.pair)
        certificates.write_identity(self.folder, server, self.pair)
        return server.certificate.fingerprint(hashes.SHA256())

    def client(self, pair=None):
        """A TLS context with a client certificate, and its fingerprint."""
        pair = pair or certificates.new_identity("client", self.pair)
        (self.folder / "client.pem").write_bytes(pair.certificate_pem + pair.key_pem)
        context = ssl.create_default_context(cafile=self.folder / "ca.crt")
        context.load_cert_chain(self.folder / "client.pem")
        return context, pair.certificate.fingerprint(hashes.SHA256()).hex()


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("epp"))


@pytest.fixture(scope="module")
def production(sandbox, authority):
    clients = authority.folder / "clients.pem"
    clients.write_bytes(authority.pair.certificate_pem)
    settings = {"epp_tls_dir": authority.folder, "epp_client_ca_file": clients}
    with sandbox.replica(
        names.FRONTEND, mode="production", proxy_networks=BALANCER, **settings
    ) as replica:
        yield replica


def test_a_certificate_admits_only_the_registrar_that_has_it_on_file(
    sandbox, authority, production
):
    tls, fingerprint = authority.client()
    owner = new_registrar(sandbox, certificate_fingerprints=[fingerprint])
    other = new_registrar(sandbox, certificate_fingerprints=[authority.client()[1]])
    with Epp(sandbox, port=production.port("epp"), tls=tls, source="127.0.4.2") as epp:
        epp.login(other).expect(2200)
        epp.login("9001").expect(2200)
        epp.login(owner).expect(1000)


def test_a_refused_login_is_logged_with_its_registrar_and_cause(sandbox, authority, production):
    tls, fingerprint = authority.client()
    registrar = new_registrar(sandbox, certificate_fingerprints=[fingerprint])
    with Epp(sandbox, port=production.port("epp"), tls=tls, source="127.0.4.4") as epp:
        wrong = epp.login(registrar, "not its password").expect(2200)
        unknown = epp.login("nobody", "not its password").expect(2200)
        epp.login(registrar, new_password="short").expect(2306)
    assert wrong.texts("enum-result:details") == unknown.texts("enum-result:details")
    log = production.log.read_text()
    lines = [json.loads(line) for line in log.splitlines() if '"127.0.4.4"' in line]
    assert [line.get("registrar") for line in lines] == [registrar, None, registrar]
    assert lines[1]["cause"] == "there is no such registrar"
    assert all("password" in line["cause"] for line in lines[::2])
    assert lines[0]["certificate"] == fingerprint and "not its password" not in log


def test_ipv4_clients_of_an_ipv6_port_match_their_address_lists(sandbox):
    # As on `[::]`, but within loopback.
    ports = [free_port([])]
    ports.append(free_port(ports))
    epp, finger = (f"[::ffff:127.0.0.1]:{port}" for port in ports)
    registrar = new_registrar(sandbox, allowed_networks=["127.0.4.5/32"])
    with sandbox.replica(names.FRONTEND, epp_address=epp, finger_address=finger):
        for source, code in (("127.0.4.5", 1000), ("127.0.4.6", 2200)):
            with Epp(sandbox, port=ports[0], source=source) as session:
                session.login(registrar).expect(code)
        with socket.create_connection(("127.0.0.1", ports[1]), 30) as query:
            query.sendall(b"+31201234567\r\n")
            assert query.recv(999).startswith(b"+31201234567: ")


def test_production_greets_nobody_without_a_known_certificate(sandbox, authority, production):
    anonymous = ssl.create_default_context(cafile=authority.folder / "ca.crt")
    self_signed = certificates.new_signer("a registrar")
    stranger, fingerprint = authority.client(self_signed)
    for tls in (anonymous, stranger):
        with pytest.raises(ssl.SSLError, match="ALERT"):
            Epp(sandbox, port=production.port("epp"), tls=tls)

    with (authority.folder / "clients.pem").open("ab") as clients:
        clients.write(self_signed.certificate_pem)
    registrar = new_registrar(sandbox, certificate_fingerprints=[fingerprint])

    def is_admitted():
        try:
            connect(sandbox, registrar, port=production.port("epp"), tls=stranger).close()
        except ssl.SSLError:
            return False
        return True

    eventually(is_admitted)


def test_a_new_server_certificate_is_used_without_a_restart(sandbox, authority, production):
    tls = authority.client()[0]

    def served():
        with Epp(sandbox, port=production.port("epp"), tls=tls) as epp:
            return hashlib.sha256(epp.socket.getpeercert(binary_form=True)).digest()

    with Epp(sandbox, port=production.port("epp"), tls=tls) as earlier:
        renewed = authority.renew_server()
        eventually(lambda: served() == renewed)
        assert earlier.send(HELLO).all("epp:greeting")


def test_the_address_list_sees_the_client_behind_the_balancer(sandbox, authority, production):
    tls, fingerprint = authority.client()
    registrar = new_registrar(
        sandbox,
        certificate_fingerprints=[fingerprint],
        allowed_networks=["192.0.2.7/32", "2001:db8::/32"],
    )
    options = {"port": production.port("epp"), "tls": tls}
    for preamble, code in ((V1, 1000), (v2("2001:db8::1"), 1000), (v2("192.0.2.8"), 2200)):
        with Epp(sandbox, source=BALANCER, preamble=preamble, **options) as epp:
            epp.login(registrar).expect(code)
    for source, preamble in ((BALANCER, b""), ("127.0.4.3", V1)):
        with pytest.raises(OSError):
            Epp(sandbox, source=source, preamble=preamble, **options)


def test_finger_is_limited_by_the_address_behind_the_balancer(production):
    def ask(client):
        address = ("127.0.0.1", production.port("finger"))
        with socket.create_connection(address, 30, (BALANCER, 0)) as finger:
            finger.sendall(v2(client) + b"\r\n")
            return finger.recv(999)

    eventually(lambda: any(b"Too many" in ask("192.0.2.20") for _ in range(40)))
    assert b"Too many" not in ask("192.0.2.21")


@pytest.mark.parametrize(
    ("header", "address"),
    [
        (V1, "192.0.2.7"),
        (b"PROXY TCP6 ::ffff:192.0.2.7 ::1 1 2\r\n", "192.0.2.7"),
        (b"PROXY UNKNOWN\r\n", BALANCER),
        (v2("192.0.2.7", extra=b"\x04\0\x02ab"), "192.0.2.7"),
        (v2("192.0.2.7", command=0x20), BALANCER),
    ],
)
def test_a_proxy_header_may_come_in_pieces(header, address):
    origin = Origin((BALANCER, 1), parse_networks("127.0.4.0/24"))
    rest = b"".join(origin.consume(bytes([byte])) for byte in header + b"rest")
    assert (origin.address, rest) == (address, b"rest")


@given(st.sampled_from([b"", V1[:6], V1[:11], v2("::1")[:12], v2("::1")[:14]]), st.binary())
def test_any_proxy_header_gives_an_address_or_a_refusal(start, rest):
    origin = Origin((BALANCER, 1), parse_networks(BALANCER))
    try:
        origin.consume(start + rest + bytes(4096))
    except ValueError:
        return
    assert origin.known and ipaddress.ip_address(origin.address)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("PROXY_NETWORKS", "balancer", "network"),
        ("REDIS_URL", "localhost:6379", "redis://"),
        ("EPP_TLS_DIR", "{empty}", "tls.crt"),
        ("EPP_CLIENT_CA_FILE", "{empty}/nothing", "PEM"),
    ],
)
def test_a_wrong_setting_is_named_at_the_start(sandbox, monkeypatch, tmp_path, name, value, cause):
    (tmp_path / "nothing").write_text("no certificate")
    wrong = {"ENUMREG_MODE": "production", f"ENUMREG_{name}": value.format(empty=tmp_path)}
    for variable, setting in (sandbox.home.environment(names.FRONTEND) | wrong).items():
        monkeypatch.setenv(variable, setting)
    with pytest.raises(StartupError, match=f"ENUMREG_{name}: .*{cause}"):
        mount_credentials(Settings.load())
