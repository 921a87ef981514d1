"""A URL works, or stops the start with the cause. A server that is silent holds nobody up."""

import asyncio
import socket

import pytest

from enumreg.frontends.redis_store import RedisStore, connection_pool
from enumreg.sandbox.home import VALKEY
from enumreg.sandbox.ports import HOST
from tests.frontend.relay import Relay

SCRIPT = "return 7"


def url_of(sandbox, address=None):
    address = address or f"{HOST}:{sandbox.home.port(VALKEY)}"
    return f"redis://:{sandbox.password(VALKEY)}@{address}"


@pytest.mark.parametrize(
    "rest",
    ["?ssl=false", "/1?ssl=False&socket_timeout=9", "?decode_responses=True&max_connections=2"],
)
async def test_a_url_with_usual_options_works(sandbox, monkeypatch, rest):
    monkeypatch.setattr("enumreg.frontends.redis_store.PATIENCE_SECONDS", 30)
    store = RedisStore(url_of(sandbox) + rest)
    assert await store.run(SCRIPT, "key") == 7
    await store.close()


def test_ssl_true_means_tls():
    pool = connection_pool("redis://localhost?ssl=true&ssl_cert_reqs=required")
    assert pool.connection_class.__name__ == "SSLConnection"


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("rediss://localhost?ssl=false", "contradicts its scheme"),
        ("redis://localhost?abortConnect=false", "cannot have the option abortConnect"),
        ("redis://localhost?retry=3", "cannot have the option retry"),
        ("redis://localhost?ssl_cert_reqs=none", "needs rediss://"),
        ("redis://localhost?db=one", "'db'"),
        ("redis://localhost?protocol=9", "protocol"),
        ("redis://localhost?encoding=none", "unknown encoding"),
        ("rediss://localhost?ssl_cert_reqs=perhaps", "perhaps"),
        ("rediss://localhost?ssl_ca_certs=no-such-file", "No such file"),
        ("redis://:s3cret/more@localhost", "password escaped"),
    ],
)
def test_a_url_that_cannot_work_is_refused_with_the_cause(url, cause):
    with pytest.raises(ValueError, match=cause) as refused:
        connection_pool(url)
    assert "s3cret" not in str(refused.value)


@pytest.mark.parametrize("scheme", ["redis", "rediss"])
async def test_a_server_that_never_answers_is_done_without(scheme):
    with socket.create_server((HOST, 0)) as silent:
        store = RedisStore(f"{scheme}://{HOST}:{silent.getsockname()[1]}")
        async with asyncio.timeout(30):
            assert await store.run(SCRIPT, "key") is None
            await store.close()


async def test_a_connection_that_falls_silent_is_replaced(sandbox, monkeypatch):
    monkeypatch.setattr("enumreg.frontends.redis_store.RETRY_SECONDS", 0.01)

    async def until_it_answers():
        while await store.run(SCRIPT, "key") != 7:
            await asyncio.sleep(0.02)

    with Relay(sandbox.home.port(VALKEY)) as relay:
        store = RedisStore(url_of(sandbox, relay.address))
        async with asyncio.timeout(30):
            await until_it_answers()
            with relay.deaf():
                assert await store.run(SCRIPT, "key") is None
            await until_it_answers()
            await store.close()
