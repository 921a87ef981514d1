"""TLS, proxies, limits and malformed requests."""

import socket
import ssl
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from pydantic import ValidationError

from enumreg.runtime import names
from enumreg.setup import certificates
from enumreg_web.settings import Settings
from tests.support.epp import connect
from tests.support.waiting import eventually
from tests.support.web import Api, codes, new_number

PROXY = "127.0.9.1"


def issue(folder):
    authority = certificates.new_authority("a test's own")
    certificates.write_identity(
        folder, certificates.new_identity("localhost", authority), authority
    )
    return ssl.create_default_context(cafile=folder / "ca.crt")


def through(source, replica, key):
    transport = httpx.HTTPTransport(local_address=source)
    return Api(f"http://{replica.address('site')}", key, transport=transport)


def test_production_needs_tls_or_proxies(sandbox):
    peers = dict.fromkeys(
        (f"{n}_address" for n in ("policy", "verifier", "messaging", "zone")), "a:1"
    )
    with pytest.raises(ValidationError, match="ENUMREG_SITE_TLS_DIR: it must be set, unless"):
        Settings(tls_dir=sandbox.home.identity(names.WEB), trusted_proxies=" , ", **peers)


def test_https_with_a_new_certificate_and_a_graceful_stop(sandbox, api, tmp_path):
    first, number = issue(tmp_path), api.new_number()
    with sandbox.replica(names.WEB, mode="production", site_tls_dir=tmp_path) as replica:
        url = f"https://{replica.address('site')}"

        def status(trusted):
            with Api(url, api.key, verify=trusted) as client:
                try:
                    return client.get("/v1/account").status_code
                except httpx.ConnectError:
                    return None

        assert status(first) == 200
        second = issue(tmp_path)
        eventually(lambda: status(second) == 200)
        assert status(first) is None

        with Api(url, api.key, verify=second) as client, ThreadPoolExecutor(1) as thread:
            with sandbox.holding("SELECT FROM policy.numbers WHERE e164 = $1 FOR UPDATE", number):
                deletion = thread.submit(client.delete, f"/v1/numbers/{number}")
                eventually(lambda: sandbox.sql("SELECT FROM pg_locks WHERE NOT granted"))
                replica.interrupt()
                eventually(lambda: status(second) is None)
            assert deletion.result().status_code == 200
        assert replica.wait(30) == 0


@pytest.fixture(scope="module")
def proxied(sandbox):
    settings = {"trusted_proxies": PROXY, "max_commands_per_second": 5, "request_seconds": 1}
    with sandbox.replica(names.WEB, mode="production", **settings) as replica:
        yield replica


def test_only_a_trusted_proxy_is_served_and_believed(sandbox, proxied):
    with Api.of_new_registrar(sandbox, allowed_networks=["192.0.2.0/24"]) as api:
        key = api.key

    def status(source, forwarded, scheme="https"):
        headers = {"X-Forwarded-For": forwarded, "X-Forwarded-Proto": scheme}
        with through(source, proxied, key) as client:
            return client.get("/v1/account", headers=headers).status_code

    assert status(PROXY, "192.0.2.7") == status(PROXY, f"x, 192.0.2.7:443, {PROXY}") == 200
    assert status(PROXY, "192.0.2.7, 198.51.100.1") == 401
    assert status(PROXY, "192.0.2.7", "http") == status("127.0.0.1", "192.0.2.7") == 403


def test_epp_and_http_share_one_rate(sandbox, api, proxied):
    with (
        sandbox.replica(names.FRONTEND, max_commands_per_second=5) as frontend,
        connect(sandbox, api.registrar, port=frontend.port("epp")) as epp,
        through(PROXY, proxied, api.key) as client,
    ):

        def after_five_by_epp():
            for _ in range(5):
                epp.poll()
            return (response := client.get("/v1/account")).status_code == 429 and response

        # Five requests alone are within the limit.
        refused = next(filter(None, (after_five_by_epp() for _ in range(5))))
    assert (codes(refused), refused.headers["Retry-After"]) == ([116], "1")


@pytest.mark.parametrize(
    ("sent", "answer"),
    [
        ("", b""),
        ("GET /v1/account HTTP/1.1\r\nHost: a\r\n", b""),
        (
            "POST /v1/hosts HTTP/1.1\r\nHost: a\r\n{key}\r\nContent-Length: 9\r\n\r\n{{",
            b"HTTP/1.1 408",
        ),
    ],
)
def test_a_client_that_stalls_is_dropped(api, proxied, sent, answer):
    with socket.create_connection(("127.0.0.1", proxied.port("site")), 30, (PROXY, 0)) as client:
        client.sendall(sent.format(key=f"Authorization: Bearer {api.key}").encode())
        assert client.recv(12) == answer


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"", 400, "required"),
        (b"{", 400, "not valid JSON"),
        (b"\xff\xfe\x00", 400, "not valid JSON"),
        pytest.param(b"[" * 100_000, 400, "not valid JSON", id="deep"),
        (b'{"number": "+1", "number": "+2"}', 400, "twice"),
        (b"[]", 400, "body"),
        (b'{"number": 12025550100}', 400, "number: "),
        (b'{"number": "\\ud800"}', 400, "number: "),
        (b'{"number": "a\\u0000"}', 400, "number: "),
        (b'{"number": "+1", "\\ud800": 1}', 400, ""),
        (b'{"number": "+1", "rout": "pbx"}', 400, "rout: there is no such field"),
        (b'{"number": "+1", "naptrs": [{"order": 65536}]}', 400, "naptrs.0.order"),
        (b'{"number": "+1", "tokens": [{"xml": "<a"}]}', 400, "Parse error"),
        (b'{"number": "+1", "tokens": [{"xml": "\\ud800"}]}', 400, "tokens.0.xml"),
        (b'{"number": "+999"}', 422, "not a number in"),
        pytest.param(b" " * (2**20 + 1), 413, "1,048,576 bytes", id="large"),
    ],
)
def test_a_bad_body_is_a_problem_that_names_the_cause(sandbox, body, status, cause):
    with Api(sandbox.info["web"]["url"], sandbox.info["registrars"][0]["api_key"]) as api:
        for content in (body, iter([body])):
            response = api.post("/v1/numbers", content=content)
            assert (response.status_code, bool(codes(response))) == (status, True)
            assert cause in response.json()["detail"]


def test_unknown_paths_and_methods_are_problems(api):
    assert codes(api.get("/v1/nothing")) == [249]
    refused = api.put(f"/v1/numbers/{new_number()}")
    assert (refused.status_code, refused.headers["Allow"]) == (405, "DELETE, GET, PATCH")
