"""Replicas count ahead in Valkey. That may cost a few events, and never lets more through."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from enumreg.frontends.counters import Counters
from enumreg.frontends.redis_store import RedisStore
from enumreg.sandbox.home import VALKEY
from enumreg.sandbox.ports import HOST
from tests.support.policy import unique

LIMIT = 1000


@pytest.mark.parametrize(
    ("shares", "at_once", "least"),
    [([2000], 1, LIMIT), ([2000], 50, LIMIT), ([400, 300, 2000], 1, 950), ([300] * 5, 50, 950)],
)
async def test_a_shared_limit_holds(sandbox, monkeypatch, shares, at_once, least):
    monkeypatch.setattr("enumreg.frontends.redis_store.PATIENCE_SECONDS", 30)
    url = f"redis://:{sandbox.password(VALKEY)}@{HOST}:{sandbox.home.port(VALKEY)}"
    key, refused = unique(), []
    async with AsyncExitStack() as stack:
        for events in shares:
            stack.push_async_callback((shared := RedisStore(url)).close)
            replica = Counters(shared)
            for _ in range(events // at_once):
                refused += await asyncio.gather(
                    *(replica.exceeds(key, LIMIT, seconds=600) for _ in range(at_once))
                )
    assert least <= refused.count(False) <= LIMIT
    assert not any(refused[:least])
