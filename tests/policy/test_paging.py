"""Pages join up, however they are cut: by size, by bytes, or by how much was read."""

import asyncio
import random

import pytest

from enumreg.policy.v1.listings_pb2 import ListHostsRequest
from enumreg.registry.v1.objects_pb2 import Host
from enumreg_policy.queries import paging

ORDER = paging.Order(tuple[int], -1)


@pytest.mark.parametrize("seed", range(30))
def test_every_wanted_row_comes_once_and_no_page_reads_much(monkeypatch, seed):
    for name, value in {"READ_AT_ONCE": 7, "MAX_READ": 20, "MAX_BYTES": 60}.items():
        monkeypatch.setattr(paging, name, value)
    rng = random.Random(seed)
    share, size = rng.choice([0, 0.02, 0.5, 1]), rng.randint(1, 12)
    rows = [
        ((place,), Host(name=f"{place:08}") if rng.random() < share else None)
        for place in range(rng.randint(0, 200))
    ]
    request, found, asked = ListHostsRequest(page={"size": size}), [], []

    async def read(after, limit):
        asked.append(limit)
        return rows[after[0] + 1 :][:limit]

    async def read_all():
        while True:
            asked.clear()
            page, request.page.after = await paging.read_page(request, ORDER, read)
            assert len(page) <= min(size, 7)
            assert sum(asked) < 20 + 7
            found.extend(page)
            if not request.page.after:
                return

    asyncio.run(read_all())
    assert found == [host for _, host in rows if host]
