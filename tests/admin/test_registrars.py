import hashlib
import json
import ssl

import pytest

from enumreg.conditions import BAD_CREDENTIALS, SUSPENDED, Refused
from enumreg.policy.v1.registrars_pb2 import LoginRequest, LoginResponse


def registrar(sandbox, *arguments, **settings):
    return json.loads(sandbox.cli("admin", "registrar", *arguments, "--json", **settings).stdout)


def log_in(sandbox, registrar_id, password):
    request = LoginRequest(registrar=registrar_id, password=password)
    sandbox.rpc("policy", "epp-frontend").call(request, LoginResponse)


def test_a_password_is_generated_piped_or_taken_from_the_environment(sandbox):
    added = registrar(sandbox, "add", "0815", "--name", "[bold]Zoë[/]")
    assert (added["id"], added["kinds"]) == ("0815", ["*"])
    log_in(sandbox, "0815", added["password"])
    changed = registrar(sandbox, "set", "0815", "--ask-password", input="from a pipe\r\n")
    assert "password" not in changed
    log_in(sandbox, "0815", "from a pipe")
    registrar(sandbox, "set", "0815", "--new-password", registrar_password="from the environment")
    log_in(sandbox, "0815", "from the environment")
    with pytest.raises(Refused, match=BAD_CREDENTIALS.code):
        log_in(sandbox, "0815", added["password"])
    listed = sandbox.cli("admin", "registrar", "list", PYTHONIOENCODING="ascii").stdout
    assert r"[bold]Zo\xeb[/]" in listed


def test_set_changes_only_what_is_given(sandbox, account, tmp_path):
    pem = sandbox.home.entity_certificate.read_text()
    (tmp_path / "client.pem").write_text(pem, encoding="utf-16", newline="\r\n")
    changed = registrar(
        sandbox,
        *("set", account.id, "--kind", "mobile,business", "--allow", "192.0.2.7"),
        *("--certificate", tmp_path / "client.pem", "--certificate", ":".join(["AB"] * 32)),
    )
    assert changed == {
        "id": account.id,
        "name": "Tester",
        "email": "noc@registrar.example",
        "kinds": ["mobile", "business"],
        "certificate_fingerprints": [
            hashlib.sha256(ssl.PEM_cert_to_DER_cert(pem)).hexdigest(),
            "ab" * 32,
        ],
        "allowed_networks": ["192.0.2.7/32"],
        "suspended": False,
        "denied": [],
    }
    for option, cause in [("--certificate", "neither a file"), ("--kind", "none of the kinds")]:
        done = sandbox.cli("admin", "registrar", "set", account.id, option, "abc", check=False)
        assert (done.returncode, cause in done.stderr) == (1, True)
    cleared = registrar(sandbox, "set", account.id, "--certificate", "none")
    assert cleared == changed | {"certificate_fingerprints": []}


def test_a_suspended_registrar_changes_nothing_until_it_is_resumed(sandbox, account):
    registrar(sandbox, "suspend", account.id)
    assert registrar(sandbox, "show", account.id)["suspended"]
    with pytest.raises(Refused, match=SUSPENDED.code):
        account.create()
    registrar(sandbox, "resume", account.id)
    assert account.number(account.create()).meta.sponsor == account.id


def test_a_certificate_can_be_der_or_come_through_a_pipe(sandbox, account, tmp_path):
    pem, file = sandbox.home.entity_certificate.read_text(), tmp_path / "client.cer"
    file.write_bytes(ssl.PEM_cert_to_DER_cert(pem))
    for source in (file, "/dev/stdin"):
        changed = registrar(sandbox, "set", account.id, "--certificate", source, input=pem)
        assert changed["certificate_fingerprints"] == [
            hashlib.sha256(file.read_bytes()).hexdigest()
        ]
    key = sandbox.home.entity_key
    done = sandbox.cli("admin", "registrar", "set", account.id, "--certificate", key, check=False)
    assert (done.returncode, "no valid certificate" in done.stderr) == (1, True)
    registrar(sandbox, "set", account.id, "--certificate", "none")
