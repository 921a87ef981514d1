import json
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization

from enumreg.setup.certificates import new_signer
from tests.support.needs import spec
from tests.support.numbers import fresh_number
from tests.support.policy import Policy
from tests.support.tokens import days_from_now, make_token


@pytest.fixture
def own_key(sandbox, client):
    """The sandbox's entity's key, encrypted as `openssl req` leaves it."""
    key = serialization.load_pem_private_key(sandbox.home.entity_key.read_bytes(), None)
    Path("test.key").write_bytes(
        key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(b"maarten"),
        )
    )
    Path("test.cert").write_bytes(sandbox.home.entity_certificate.read_bytes())
    return (
        "--keyfile test.key --certfile test.cert --validator 4001 --registrarid 9001 --method 555"
    )


def test_the_manuals_two_command_lines_register_a_number(sandbox, client, own_key):
    number, epp = fresh_number("mobile"), sandbox.info["epp"]
    elsewhere = {"sandbox": "nowhere", "cafile": epp["ca_file"]}
    client(
        f"createtoken --tokenfile mytoken.xml --keypass maarten {own_key} --serial {number[1:]}"
        f" --e164number {number} --createdate {days_from_now(0)} --expiredate {days_from_now(145)}",
        **elsewhere,
    )
    created = client(
        f"createnumber --server 9001:{sandbox.password('9001')}@localhost:{epp['port']}"
        f" --e164number {number} --nsset {Policy(sandbox).new_nsset()} --tokenfile mytoken.xml",
        **elsewhere,
    )
    assert created.stdout.startswith("1000 ")
    assert Policy(sandbox).number(number).expires_on == str(days_from_now(145))


def test_a_keys_password_can_come_from_the_environment(client, own_key):
    line = f"createtoken {own_key} --e164number +31201234567"
    assert "give --keypass, or set ENUMREG_KEYPASS" in client(line, status=1).stderr
    assert "password is wrong" in client(line, status=1, keypass="other").stderr
    assert client(line, keypass="maarten").stdout.startswith("<token ")
    overwriting = client(f"{line} --tokenfile test.key", status=1, keypass="maarten")
    assert "would overwrite" in overwriting.stderr


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("utf-8-sig", ""), ("utf-16", ""), ("utf-16", "UTF-8"), ("utf-8", "UTF-16"), ("cp1252",) * 2],
)
def test_a_token_saved_on_windows_registers_its_number(sandbox, client, encoding, declared):
    number = fresh_number()
    token = client(f"createtoken --e164number {number} --lastname Müller").stdout
    declaration = declared and f'<?xml version="1.0" encoding="{declared}"?>\n'
    Path("saved.xml").write_text(declaration + token, encoding, newline="\r\n")
    clean = client("checktoken --tokenfile -", input=token.encode())
    assert client("checktoken --tokenfile saved.xml") == clean
    nsset = Policy(sandbox).new_nsset()
    client(f"createnumber --e164number {number} --nsset {nsset} --tokenfile saved.xml")
    assert Policy(sandbox).number(number).validations[0].document == token.strip().encode()


def test_a_code_page_that_is_not_declared_is_named_as_the_cause(client):
    token = client("createtoken --e164number +31201234567 --lastname Müller").stdout
    failed = client("checktoken --tokenfile -", input=token.encode("cp1252"), status=1)
    assert "encoding" in failed.stderr


def test_checktoken_says_which_checks_fail_without_a_registry(sandbox, client):
    token = make_token(sandbox, "+31201234567", created_on=days_from_now(-11))
    Path("other.pem").write_bytes(new_signer("another", 1024).certificate_pem)

    def codes(token, options="", status=1):
        line = f"checktoken --tokenfile - --json {options}"
        report = json.loads(client(line, input=token, status=status, sandbox="nowhere").stdout)
        return [each["code"][-2:] for each in report["conditions"]]

    assert codes(token) == ["58"]
    assert codes(token, "--use renew", 0) == codes(token, f"--as-of {days_from_now(-1)}", 0) == []
    assert codes(token.replace(b"9001", b"9002"), "--certfile other.pem") == ["47", "58", "48"]
    shown = client("checktoken --tokenfile -", input=token, status=1)
    assert "error: EN000058 Token used outside of timeframe: it is dated" in shown.stderr


def test_checktoken_says_when_it_has_no_profile_for_a_number(client):
    checked = client("checktoken --tokenfile", spec("tokens", "draft-02-signed-token.xml"))
    assert "no zone's rules were checked" in checked.stdout
