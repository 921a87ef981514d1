"""TSIG keys as the name servers' own programs write them."""

import base64
import re
import subprocess

import pytest

from enumreg.dns.keys import read_keys, signing_key
from tests.support.needs import program

# Slashes, which also begin a comment.
SECRET = "//8vL3NlY3JldCBzZWNyZXQ//w=="


def keys_in(tmp_path, text, encoding="utf-8"):
    (tmp_path / "keys").write_text(text, encoding)
    return read_keys(tmp_path / "keys")


def printed(name, *arguments):
    return subprocess.run([program(name), *arguments], capture_output=True, text=True).stdout


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_keys_from_tsig_keygen_and_keymgr_are_read_in_their_order(tmp_path, encoding):
    texts = [
        printed("keymgr", "-t", "knot", "hmac-sha512"),
        printed("tsig-keygen", "bind"),
        printed("keymgr", "-t", "secret"),
        f"hmac-sha1:dig:{SECRET}\n",
    ]
    keys = keys_in(tmp_path, "".join(texts), encoding)
    assert [(str(key.name), str(key.algorithm)) for key in keys.values()] == [
        ("knot.", "hmac-sha512."),
        ("bind.", "hmac-sha256."),
        ("secret.", "hmac-sha256."),
        ("dig.", "hmac-sha1."),
    ]
    for key, text in zip(keys.values(), texts, strict=True):
        assert key.secret == base64.b64decode(re.search("[A-Za-z0-9+/]{24,}=+", text)[0])


@pytest.mark.parametrize(
    "text",
    [
        f'key a {{ secret "{SECRET}"; algorithm "hmac-sha256"; }}; // in use',
        f'/* new\nkey */ key "a"\n{{algorithm hmac-sha256; secret "{SECRET}";\n // secret x;\n}};',
        f"---\nkey:\n\n- secret: {SECRET}\n  # secret: x\n  id: a #\n  algorithm: hmac-sha256\n",
    ],
    ids=["one line", "comments", "YAML"],
)
def test_an_edited_key_reads_the_same(tmp_path, text):
    key = signing_key(keys_in(tmp_path, text))
    assert (str(key.name), key.secret) == ("a.", base64.b64decode(SECRET))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'\nkey "a" {{\n secret "{SECRET}";\n}};', "line 2: write algorithm"),
        (f'key "a" {{\n algorithm hmac-sha256;\n secret "{SECRET}";\n', "line 1: write algorithm"),
        (
            f"key:\n  - id: a\n    algorithm: hmac-md5\n    secret: {SECRET}",
            "line 2: the algorithm",
        ),
    ],
    ids=["no algorithm", "cut off", "MD5"],
)
def test_a_broken_key_is_refused_without_its_secret(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        keys_in(tmp_path, text)
    assert SECRET not in str(refusal.value)
