"""A sender with many connections has a few seats, and others pass its queue."""

import asyncio

import pytest

from enumreg.conditions import Refused
from enumreg_web.transport import fairness


class Site:
    def __init__(self):
        self.entered, self.open = [], asyncio.Event()
        self.in_turn = fairness.Fairness(self._answer)

    def request(self, key, address="192.0.2.1"):
        headers = [(b"authorization", key.encode())]
        scope = {"headers": headers, "client": (address, 1), "query_string": b""}
        return asyncio.create_task(self.in_turn(scope | {"state": {"log": {}}}, None, None))

    async def _answer(self, scope, receive, send):
        self.entered.append(key := scope["headers"][0][1].decode())
        await self.open.wait()
        if key.startswith("good"):
            scope["state"]["log"]["registrar"] = key.split()[1]

    async def entering(self, *requests):
        self.entered.clear()
        self.open.clear()
        for _ in range(10):
            await asyncio.sleep(0)
        entered = list(self.entered)
        self.open.set()
        await asyncio.gather(*requests)
        assert len(self.entered) == len(requests)
        return entered


async def test_a_registrars_keys_share_its_seats_and_bad_keys_share_their_addresss(monkeypatch):
    monkeypatch.setattr(fairness, "SEAT_SECONDS", 600)
    site, keys = Site(), ["good busy 1", "good busy 2", "good quiet"]
    await site.entering(*map(site.request, keys))
    flood = [*map(site.request, keys[:2] * 20), *(site.request(f"bad {n}") for n in range(20))]
    entered = await site.entering(*flood, site.request("good quiet"))
    assert [key.split()[:2] for key in entered[:4]] == [["good", "busy"]] * 4
    assert entered[4:] == ["bad 0", "bad 1", "bad 2", "bad 3", "good quiet"]


async def test_requests_that_hang_give_their_seats_up(monkeypatch):
    monkeypatch.setattr(fairness, "SEAT_SECONDS", 0)
    site = Site()
    requests = [site.request("slow") for _ in range(3 * fairness.SEATS)]
    async with asyncio.timeout(30):
        while len(site.entered) < len(requests):
            await asyncio.sleep(0.01)
    site.open.set()
    assert await asyncio.gather(*requests) == [None] * len(requests)


async def test_a_senders_line_is_bounded():
    site = Site()
    requests = [site.request("busy") for _ in range(fairness.SEATS + fairness.MAX_WAITING + 1)]
    with pytest.raises(Refused, match="waiting their turn"):
        await requests.pop()
    site.open.set()
    assert await asyncio.gather(*requests) == [None] * len(requests)
