import socket

import dns.message
import dns.opcode
import pytest

from enumreg_zone.serving.responder import holding_time
from tests.health.looking import gauge, metrics_of
from tests.support.numbers import fresh_number
from tests.support.waiting import eventually
from tests.zone.prefixes import US
from tests.zone.rig import NL, UK, Rig, delegation


@pytest.fixture
def listener():
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(20)
        yield udp


def test_notify_is_signed_and_repeated_until_it_is_answered(sandbox, listener):
    address = f"127.0.0.1:{listener.getsockname()[1]}"
    with Rig(sandbox, dns_notify_addresses=address) as rig:

        def notified(answer):
            while True:
                wire, peer = listener.recvfrom(2000)
                if (message := dns.message.from_wire(wire, rig.key)).opcode() == dns.opcode.NOTIFY:
                    break
            assert message.had_tsig
            if answer:
                listener.sendto(dns.message.make_response(message).to_wire(), peer)
            return message.question[0].name.to_text(omit_final_dot=True)

        waiting = {NL, UK, US}
        assert {notified(answer=False) for _ in waiting} == waiting
        while waiting:
            waiting.discard(notified(answer=True))

        rig.transfer()
        rig.feed.add(delegation(fresh_number("uk")))
        eventually(lambda: notified(answer=True) == UK)
        [secondary] = rig.zone_status().secondaries
        assert secondary.address == address and not secondary.HasField("served_serial")
        assert secondary.lag_seconds > 0 and secondary.transferred_serial != rig.serial()
        up = "enumreg_zone_secondary_up"
        eventually(lambda: gauge(metrics_of(rig.zone), up, zone=UK, secondary=address) == 0)


@pytest.mark.parametrize(("now", "wait"), [(7.79, 0), (7.81, 0.21), (7.999, 0.021), (8.0, 0)])
def test_a_refresh_that_begins_late_in_a_second_lasts_into_the_next(now, wait):
    assert holding_time(now) == pytest.approx(wait, abs=1e-6)
