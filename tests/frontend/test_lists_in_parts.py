"""One queue, read as lists by ENUM NL sessions and a domain at a time by IETF sessions."""

import pytest

from enumreg.numbers.e164 import to_domain
from enumreg.policy.v1.operator_pb2 import RunExpiryRequest, RunExpiryResponse
from enumreg.registry.v1.notices_pb2 import Notice
from tests.frontend import frames
from tests.frontend.test_notices import NUMBER, expiry
from tests.support.epp import connect
from tests.support.numbers import fresh_number
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually

NUMBERS = [f"+3120123000{digit}" for digit in range(5)]


def queue_as_the_first_release(sandbox, registrar, days_left, numbers):
    listed = [NUMBER | {"e164": each, "domain": to_domain(each)} for each in numbers]
    notice = Notice(registrar=registrar, expiry=expiry(days_left)["expiry"] | {"numbers": listed})
    sandbox.sql(
        """WITH queued AS (
            INSERT INTO messaging.messages (registrar, event_position, notice, queued_at)
            VALUES ($1, 0, $2, now()) RETURNING id
        ) INSERT INTO messaging.queues AS q SELECT $1, 1, id FROM queued ON CONFLICT (registrar)
        DO UPDATE SET count = q.count + 1""",
        registrar,
        notice.SerializeToString(),
    )


@pytest.fixture
def ietf(sandbox, registrar):
    queue_as_the_first_release(sandbox, registrar, 1, NUMBERS[:3])
    queue_as_the_first_release(sandbox, registrar, 0, NUMBERS[3:])
    with connect(sandbox, registrar, "ietf") as session:
        yield session


def count_in(response):
    return int(response.text("epp:msgQ/@count"))


def test_an_ietf_client_gets_one_domain_a_message_in_order(ietf):
    check = frames.domain("check", NUMBERS[0])
    eventually(lambda: ietf.command(check).text("epp:msgQ/@count") == "5")
    ids = set()
    for at, number in enumerate(NUMBERS):
        message = ietf.poll().expect(1301)
        assert message.texts("domain:infData/domain:name") == [to_domain(number)]
        assert bool(message.all("changePoll:changeData")) == (at >= 3)
        assert count_in(message) == 5 - at
        assert ietf.command(check).text("epp:msgQ/@id") == message.text("epp:msgQ/@id")
        assert count_in(ietf.ack(message).expect(1000)) == 4 - at
        ietf.ack(message).expect(2303)
        ids.add(message.text("epp:msgQ/@id"))
    ietf.poll().expect(1300)
    assert len(ids) == 5


def test_an_enum_nl_client_keeps_its_lists_of_what_is_still_unread(epp, ietf):
    first = ietf.poll()
    assert epp.poll().texts("enum-number:e164number") == NUMBERS[:3]
    # The id says what was shown, whichever session sends it.
    assert count_in(epp.ack(first).expect(1000)) == 2
    lists = [each.texts("enum-number:e164number") for each in epp.take_messages()]
    assert lists == [NUMBERS[1:3], NUMBERS[3:]]
    ietf.poll().expect(1300)


def test_a_client_that_asks_for_the_whole_greeting_gets_one_domain_too(sandbox, ietf):
    with connect(sandbox, ietf.registrar, "both") as both:
        shown = [each.texts("domain:name") for each in both.take_messages()]
    assert shown == [[to_domain(each)] for each in NUMBERS]


def test_another_registrar_cannot_acknowledge_a_part(sandbox, ietf):
    message = ietf.poll()
    with connect(sandbox, dialect="ietf") as other:
        other.ack(message).expect(2303)
    assert ietf.poll().texts("domain:name") == [to_domain(NUMBERS[0])]


def test_the_daily_jobs_list_of_enum_nl_numbers_comes_in_parts(sandbox, epp):
    nsset, numbers = frames.new_nsset(epp), sorted(fresh_number() for _ in range(3))
    for each in numbers:
        token = make_token(sandbox, each, epp.registrar, expires_on=days_from_now(8))
        epp.command(frames.number("create", each, token, nameserverset=nsset)).expect(1000)
    request = RunExpiryRequest(as_of=str(days_from_now(1)))
    sandbox.rpc("policy").call(request, RunExpiryResponse)
    eventually(lambda: epp.poll().code == 1301)
    assert epp.poll().texts("enum-number:e164number") == numbers
    with connect(sandbox, epp.registrar, "ietf") as ietf:
        shown = [(count_in(each), *each.texts("domain:name")) for each in ietf.take_messages()]
    assert shown == list(zip((3, 2, 1), map(to_domain, numbers), strict=True))
