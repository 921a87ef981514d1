import base64

import pytest

from enumreg import api_keys
from enumreg.policy.v1.keys_pb2 import RevokeApiKeyRequest, RevokeApiKeyResponse
from enumreg.runtime import names
from tests.console.visitor import SIGN_IN, Visitor, words


def is_signed_in(visitor, url=""):
    return visitor.get(f"{url}/console/routes").status_code == 200


def test_the_cookie_is_guarded_and_gives_nothing_away(api, owner):
    cookie, *flags = owner.signed_in.headers["set-cookie"].split("; ")
    assert sorted(flags) == ["HttpOnly", "Path=/", "SameSite=lax"]
    value, digest = cookie.partition("=")[2], api_keys.digest(api.key)
    readable = value.encode() + base64.urlsafe_b64decode(f"{value}==")
    for secret in (api.key[8:].encode(), digest, digest.hex().encode(), owner.csrf.encode()):
        assert secret not in readable
    for forged in (value[:40] + value[40:].swapcase(), digest.hex(), api.key, "x"):
        with Visitor(api.base_url, cookies={"enumreg-session": forged}) as forger:
            assert not is_signed_in(forger)


def test_pages_allow_no_script_and_are_not_kept(owner):
    for path in ("/", "/console", "/console/none"):
        headers = owner.get(path).headers
        policy = dict(each.split(" ", 1) for each in headers["content-security-policy"].split("; "))
        assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
        assert "script-src" not in policy and set(policy.values()) == {"'none'", "'self'"}
        assert headers["cache-control"] == "no-store"


def test_a_revoked_key_ends_its_sessions(sandbox, api, owner):
    key_id = api.ok("GET", "/account")["key_id"]
    request = RevokeApiKeyRequest(registrar=api.registrar, id=key_id)
    sandbox.rpc(names.POLICY).call(request, RevokeApiKeyResponse)
    assert "Your session has ended" in words(owner.get("/console", follow_redirects=True))
    refused = owner.submit(SIGN_IN, {"key": api.key})
    assert refused.status_code == 403 and api.key not in refused.text


def test_signing_out_ends_copies_of_the_cookie_and_no_other_session(api, owner):
    with (
        Visitor(api.base_url, cookies=dict(owner.cookies)) as copy,
        Visitor(api.base_url, api.key) as second,
    ):
        assert is_signed_in(copy)
        owner.post("/console/sign-out", data={"csrf": owner.csrf})
        assert [is_signed_in(each) for each in (owner, copy, second)] == [False, False, True]


def test_signing_in_leads_on_to_the_page_asked_for_and_to_no_other_site(api, nobody):
    asked = nobody.get("/console/numbers?text=%2B31").headers["location"]
    before = nobody.fields(asked)["csrf"]
    answer = nobody.submit(asked, {"key": f" {api.key} "}, follow=False)
    assert answer.headers["location"] == "/console/numbers?text=%2B31"
    assert nobody.fields("/console/new-route")["csrf"] != before
    for elsewhere in ("//example.net", "https://example.net/console", "/console/\r\nX: y"):
        assert nobody.get(SIGN_IN, params={"next": elsewhere}).headers["location"] == "/console"


@pytest.mark.slow
def test_a_replica_without_redis_serves_the_session_and_limits_the_public(sandbox, owner, nobody):
    with sandbox.replica(names.WEB, redis_url="", max_public_requests=2) as replica:
        url = f"http://{replica.address('site')}"
        assert is_signed_in(owner, url)
        answers = [nobody.get(f"{url}/?number=%2B31201234567") for _ in range(6)]
        limited = next(each for each in answers if each.status_code != 200)
        assert limited.status_code == 429 and limited.headers["retry-after"]
        assert owner.get(f"{url}/?number=%2B31201234567").status_code == 200


@pytest.mark.slow
def test_behind_tls_the_cookie_is_secure_and_sealed_with_the_secret(sandbox, api, owner):
    settings = {"trusted_proxies": "127.0.0.0/8", "console_secret": "s" * 32}
    with (
        sandbox.replica(names.WEB, **settings) as replica,
        Visitor(f"http://{replica.address('site')}") as visitor,
    ):
        cookie, *flags = visitor.get(SIGN_IN).headers["set-cookie"].split("; ")
        assert cookie.startswith("__Host-enumreg-session=") and "Secure" in flags
        visitor.headers["Cookie"] = f"__Host-enumreg-session={owner.cookies['enumreg-session']}"
        assert not is_signed_in(visitor)
