import ipaddress

import pytest

from enumreg.dns.keys import read_keys, signing_key
from enumreg.errors import StartupError
from enumreg_zone.settings import Settings

SECRET = "c2VjcmV0IHNlY3JldCBzZWNyZXQ="
KEYS = f"# in use\nhmac-sha256:first:{SECRET}\n\n HMAC-SHA512 : second. : {SECRET} \n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_key_file_reads_the_same_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "keys").write_text(KEYS, encoding, newline="\r\n")
    keys = read_keys(tmp_path / "keys")
    assert list(map(str, keys)) == ["first.", "second."]
    assert signing_key(keys).secret == b"secret secret secret"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no key"),
        (f"first:{SECRET}", "line 1: write algorithm:name:secret"),
        (f"hmac-md5:first:{SECRET}", "algorithm must be one of"),
        (f"hmac-sha256:first:{SECRET}!", "not base64"),
        ("hmac-sha256:first:c2hvcnQ=", "at least 16 octets"),
        (f"hmac-sha256:a..b:{SECRET}", "not a domain name"),
        (f"{KEYS}hmac-sha1:first:{SECRET}", "line 5: another key has the same name"),
    ],
)
def test_a_bad_key_file_is_refused_without_quoting_the_secret(tmp_path, text, cause):
    (tmp_path / "keys").write_text(text)
    with pytest.raises(ValueError, match=cause) as refusal:
        read_keys(tmp_path / "keys")
    assert SECRET not in str(refusal.value)


@pytest.fixture
def environment(sandbox, monkeypatch):
    for name, value in sandbox.home.environment("zone").items():
        monkeypatch.setenv(name, value)
    return monkeypatch


def test_in_production_nobody_may_transfer_until_listed(environment):
    environment.setenv("ENUMREG_MODE", "production")
    assert Settings.load().transfer_networks == []
    environment.setenv("ENUMREG_DNS_TRANSFER_NETWORKS", "192.0.2.0/24, 2001:db8::53")
    assert ipaddress.ip_network("2001:db8::53/128") in Settings.load().transfer_networks


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ENUMREG_TSIG_KEY_FILE", ""),
        ("ENUMREG_TSIG_KEY_FILE", __file__),
        ("ENUMREG_DNS_TRANSFER_NETWORKS", "ns.example.net"),
        ("ENUMREG_DNS_NOTIFY_ADDRESSES", "192.0.2.53"),
        ("ENUMREG_REMOVAL_GUARD_SHARE", "10"),
    ],
    ids=["no keys", "not keys", "a name as network", "no port", "a percentage"],
)
def test_a_bad_setting_is_named(environment, name, value):
    environment.setenv(name, value)
    with pytest.raises(StartupError, match=name):
        Settings.load()
