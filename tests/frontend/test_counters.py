"""Replicas count ahead in Valkey. That may cost a few events, and never lets more through."""

import asyncio
from contextlib import AsyncExitStack
from types import SimpleNamespace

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


async def test_a_steady_registrar_costs_redis_two_questions_a_window(monkeypatch):
    now, asked = [0.0], []

    class Counting:
        async def run(self, script, key, wanted, seconds):
            asked.append(wanted)
            return sum(asked)

    clock = SimpleNamespace(monotonic=lambda: now[0])
    monkeypatch.setattr("enumreg.frontends.counters.time", clock)
    replica = Counters(Counting())
    for now[0] in (0, 1):
        asked.clear()
        assert not any([await replica.exceeds("key", LIMIT, seconds=1) for _ in range(90)])
    assert len(asked) == 2 and 90 <= sum(asked) <= 95
