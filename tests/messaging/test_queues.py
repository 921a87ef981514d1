from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from enumreg.conditions import NO_SUCH_MESSAGE, Refused
from enumreg.messaging.v1.queue_pb2 import WatchQueuesRequest, WatchQueuesResponse
from enumreg.runtime.rpc.direct import DirectClient
from tests.messaging.accounts import Account
from tests.support.waiting import eventually


def test_an_empty_queue_has_no_message(account):
    top = account.peek()
    assert (top.queue.count, top.queue.oldest_id, top.HasField("message")) == (0, 0, False)


def test_messages_come_oldest_first_and_stay_until_acknowledged(sandbox, account):
    numbers = [account.notify() for _ in range(3)]
    account.wait_for(3)
    assert account.peek() == account.peek()
    depth = f'enumreg_queue_depth{{registrar="{account.id}"}} 3.0'
    eventually(lambda: depth in sandbox.metrics("messaging"))
    messages = account.drain()
    assert [each.notice.change.number.e164 for each in messages] == numbers
    assert messages[0].id < messages[1].id < messages[2].id


def test_a_repeated_acknowledgement_succeeds_and_removes_nothing_more(account):
    account.notify(), account.notify()
    account.wait_for(2)
    first = account.peek().message.id
    queue = account.dequeue(first, "once")
    assert (queue.count, queue.oldest_id) == (1, account.peek().message.id)
    assert account.dequeue(first, "once") == queue
    with pytest.raises(Refused, match=NO_SUCH_MESSAGE.code):
        account.dequeue(first, "another")


def test_only_ones_own_messages_can_be_acknowledged(sandbox, account):
    account.notify()
    account.wait_for(1)
    other = Account(sandbox)
    for who, message_id in [(other, account.peek().message.id), (account, 0), (account, 2**64 - 1)]:
        with pytest.raises(Refused, match=NO_SUCH_MESSAGE.code):
            who.dequeue(message_id, "attempt")
    assert account.peek().queue.count == 1


def test_of_racing_acknowledgements_one_wins(account):
    account.notify(), account.notify()
    account.wait_for(2)
    with ThreadPoolExecutor(6) as threads:
        first = account.peek().message.id
        attempts = [threads.submit(account.dequeue, first, f"try-{n}") for n in range(6)]
    assert [each.exception() for each in attempts].count(None) == 1
    assert account.peek().queue.count == 1


def test_any_replica_tells_watchers_of_each_change(sandbox, account):
    account.notify()
    account.wait_for(1)
    identity = sandbox.home.identity("epp-frontend")
    with (
        sandbox.replica("messaging") as replica,
        DirectClient("messaging", replica.address(), identity) as client,
        closing(client.stream(WatchQueuesRequest(), WatchQueuesResponse)) as responses,
    ):
        states = (q for each in responses for q in each.queues if q.registrar == account.id)
        assert next(states) == account.peek().queue
        account.notify()
        assert next(states).count == 2
        assert account.dequeue(account.peek().message.id) == next(states)
        account.drain()
        assert next(states).count == 0
