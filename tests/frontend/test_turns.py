"""Heavy work makes its own sender wait, and nobody else. `benchmarks.fairness` has the times."""

import asyncio

import pytest

from enumreg.conditions import Refused
from enumreg.epp import parser
from enumreg.frontends import turns
from enumreg_frontend import envelope
from enumreg_frontend.call import Call
from enumreg_frontend.session import Session
from tests.support.epp import frame_of


async def test_a_senders_requests_go_one_by_one_and_others_pass_them():
    taking, order = turns.Turns(), []

    async def request(sender, place, seconds):
        await taking.wait(sender)
        taking.book(sender, seconds)
        order.append((sender, place))

    taking.book("busy", 60)
    busy = [asyncio.create_task(request("busy", place, 60)) for place in range(3)]
    await asyncio.gather(*(request("quiet", place, 0) for place in range(2)))
    assert order == [("quiet", 0), ("quiet", 1)]
    for each in busy:
        each.cancel()

    order.clear()
    await asyncio.gather(*(request("paced", place, 2 * turns.CREDIT) for place in range(3)))
    assert order == [("paced", place) for place in range(3)]


def test_a_create_with_its_token_is_free_and_a_full_frame_is_not():
    assert turns.price_of(size=6000, tags=200) == 0
    assert turns.price_of(size=512 * 1024) > turns.CREDIT
    assert turns.price_of(size=20_000, tags=5000) > turns.CREDIT


@pytest.mark.parametrize(("element", "most"), [("name", 502), ("other", parser.MAX_FINDINGS + 2)])
def test_reading_stops_at_a_limit(monkeypatch, element, most):
    looked_at, name_of = [], parser.Reader.name_of
    monkeypatch.setattr(
        parser.Reader, "name_of", lambda self, each: looked_at.append(1) or name_of(self, each)
    )
    names = f"<domain:{element}>4.4.e164.arpa</domain:{element}>" * 4900
    frame = frame_of(f"<check><domain:check>{names}</domain:check></check>").encode()
    with pytest.raises(Refused) as refused:
        envelope.open_frame(frame, Call(Session(None, registrar="9001"), "9001", "svtrid"))
    assert refused.value.result == 2001 and len(looked_at) <= most
