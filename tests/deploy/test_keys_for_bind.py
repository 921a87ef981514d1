import base64
import subprocess
import sys

import dns.dnssec
import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from tests.support import needs

SCRIPT = needs.ROOT / "deploy" / "dns" / "keys_for_bind.py"


def knots_key(flags, algorithm=13, key=None):
    """Its line in Knot's listing, and its file."""
    key = key or ec.generate_private_key(ec.SECP256R1() if algorithm == 13 else ec.SECP384R1())
    record = dns.dnssec.make_dnskey(key.public_key(), algorithm, flags)
    pem = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()
    return f"[example.] example. 3600 DNSKEY {record}\n", pem


def convert(parts, folder):
    command = [sys.executable, SCRIPT, folder]
    return subprocess.run(command, input="".join(parts), capture_output=True, text=True)


KSK, ZSK = knots_key(257), knots_key(256)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([], "no DNSKEY record"),
        ([*KSK, ZSK[0]], "lacks the PEM file"),
        ([*KSK, *ZSK, *knots_key(256)], "let a rollover end"),
        ([*KSK, *knots_key(256, 14)], "not ECDSAP256SHA256"),
    ],
)
def test_keys_that_bind_could_not_go_on_with_are_refused(parts, cause, tmp_path):
    done = convert(parts, tmp_path)
    assert done.returncode == 1 and cause in done.stderr
    assert not list(tmp_path.iterdir())


def test_keys_are_private_and_never_mixed_with_earlier_ones(tmp_path):
    assert convert([*KSK, *ZSK], tmp_path).returncode == 0
    assert [each.stat().st_mode & 0o777 for each in tmp_path.iterdir()] == [0o600] * 4
    assert "is not a key that Knot has now" in convert([*KSK, *knots_key(256)], tmp_path).stderr
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize("value", [2**240, 2**250, 2**255], ids=["31", "32", "33"])
def test_a_value_is_read_in_as_many_octets_as_knot_gives_it(value, tmp_path):
    def der(tag, content):
        return bytes([tag, len(content)]) + content

    algorithm = bytes.fromhex("020100301306072a8648ce3d020106082a8648ce3d030107")
    inner = der(0x30, der(2, b"\1") + der(4, value.to_bytes(value.bit_length() // 8 + 1)))
    body = base64.b64encode(der(0x30, algorithm + der(4, inner))).decode()
    line, _ = knots_key(256, key=ec.derive_private_key(value, ec.SECP256R1()))
    pem = f"-----BEGIN PRIVATE KEY-----\n{body}\n-----END PRIVATE KEY-----\n"
    assert convert([*KSK, line, pem], tmp_path).stderr == ""
    written = "".join(each.read_text() for each in tmp_path.glob("*.private"))
    assert f"PrivateKey: {base64.b64encode(value.to_bytes(32)).decode()}\n" in written
