import hashlib
import socket
import ssl
import threading
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12

from enumreg.client import Client, ConnectionFailure, EppError
from enumreg.epp import framing
from enumreg.epp.namespaces import EPP
from enumreg.runtime import names
from enumreg.setup.certificates import new_authority, new_identity
from tests.support.policy import PASSWORD, Policy


def test_a_server_that_is_not_trusted_gets_no_password(sandbox, client):
    line = f"poll --server 9001:a@b:c@localhost:{sandbox.info['epp']['port']}"
    Path("other.pem").write_bytes(new_authority("another").certificate_pem)
    assert "is not trusted" in client(line, status=1).stderr
    assert "is not trusted" in client(f"{line} --cafile other.pem", status=1).stderr


def test_a_server_that_is_not_there_is_named(client):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        port = not_listening.getsockname()[1]
        failed = client(f"poll --server 9001:secret@127.0.0.1:{port}", status=1)
    assert failed.stderr == f"enumreg: cannot reach 127.0.0.1:{port}: Connection refused\n"


def test_a_long_password_is_set_and_used(sandbox):
    registrar, epp = Policy(sandbox).new_registrar().registrar, sandbox.info["epp"]
    password = "more than sixteen <characters>"
    with Client(epp["host"], epp["port"], cafile=epp["ca_file"]) as client:
        client.login(registrar, PASSWORD, password)
    with Client(epp["host"], epp["port"], cafile=epp["ca_file"]) as client:
        with pytest.raises(EppError, match=r"2200 .*EN000103"):
            client.login(registrar, PASSWORD)
        client.login(registrar, password)
        assert client.poll() is None


def test_a_client_certificate_with_an_encrypted_key_logs_in(sandbox, client):
    authority = new_authority("registrars")
    pair = new_identity("registrar", authority)
    fingerprint = hashlib.sha256(pair.certificate.public_bytes(serialization.Encoding.DER))
    policy = Policy(sandbox).new_registrar(certificate_fingerprints=[fingerprint.hexdigest()])
    Path("ca.pem").write_bytes(authority.certificate_pem)
    Path("my.pem").write_bytes(pair.certificate_pem)
    Path("my.key").write_bytes(
        pair.key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(b"pw"),
        )
    )
    settings = {
        "epp_client_certificates": "required",
        "epp_client_ca_file": Path("ca.pem").resolve(),
    }
    with sandbox.replica(names.FRONTEND, **settings) as frontend:
        account = {
            "server": f"{policy.registrar}@localhost:{frontend.port('epp')}",
            "password": PASSWORD,
            "cafile": sandbox.info["epp"]["ca_file"],
        }
        line = "poll --clientcert my.pem --clientkey my.key"
        assert client(line, clientkeypass="pw", **account).stdout.startswith("1300 ")
        assert "needs its password" in client(line, status=1, **account).stderr
        assert "certificate" in client("poll", status=1, **account).stderr
        lock = serialization.BestAvailableEncryption(b"pw")
        Path("my.p12").write_bytes(pkcs12.serialize_key_and_certificates(b"", *pair, None, lock))
        bundle = authority.certificate_pem + pair.certificate_pem + pair.key_pem
        Path("all.pem").write_text(bundle.decode(), "utf-16")
        saved = Path(account["cafile"]).read_text().encode("utf-16")
        Path("mixed.pem").write_bytes(authority.certificate_pem + saved)
        for name in ("my.p12", "all.pem"):
            line = f"poll --clientcert {name} --cafile mixed.pem"
            assert client(line, clientkeypass="pw", **account).stdout.startswith("1300 ")


def test_a_change_that_gets_no_answer_points_to_its_late_response(sandbox):
    identity = sandbox.home.identity("epp")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(identity / "tls.crt", identity / "tls.key")

    def greet_and_hang_up(listener):
        with context.wrap_socket(listener.accept()[0], server_side=True) as peer:
            peer.sendall(framing.frame(f'<epp xmlns="{EPP}"><greeting/></epp>'.encode()))
            framing.read_frame(peer.recv)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        server = threading.Thread(target=greet_and_hang_up, args=[listener])
        server.start()
        with Client(*listener.getsockname(), cafile=identity / "ca.crt") as client:
            with pytest.raises(ConnectionFailure, match="late response for clTRID enumreg-"):
                client.delete_number("+31201234567")
            with pytest.raises(ConnectionFailure, match="is closed"):
                client.poll()
        server.join()
