import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

from enumreg.conditions import NUMBER_EXISTS
from enumreg.policy.v1.nssets_pb2 import CreateNssetRequest
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, DIALECT_IETF
from enumreg.runtime.rpc.methods import method_of
from enumreg_messaging.late_responses import STALL_SECONDS
from tests.messaging.accounts import caught_up
from tests.messaging.test_mail import age, parsed
from tests.support.waiting import eventually


def late(account):
    return [each.notice.late_response.command.request_id for each in account.drain()]


def rows(sandbox, table, svtrid):
    return sandbox.sql(f"SELECT * FROM messaging.{table} WHERE request_id = $1", svtrid)


def committed(account):
    command = account.command(DIALECT_IETF)
    account.create(command)
    return command.request_id


def test_a_lost_response_is_queued_at_once_and_only_once(sandbox, account):
    command = account.command(DIALECT_IETF, cltrid="ABC-1")
    number = account.create(command)
    caught_up(sandbox)
    account.report(lost=[command.request_id] * 2)
    account.report(lost=[command.request_id])
    eventually(lambda: account.peek().queue.count)
    (message,) = account.drain()
    assert message.notice.late_response.command == command
    assert message.notice.late_response.outcome.key == number


def test_only_lost_and_unreported_responses_are_late_in_whatever_order(sandbox, account):
    arrived_early, lost_early = account.command(DIALECT_IETF), account.command(DIALECT_IETF)
    account.report(
        delivered=[arrived_early.request_id], lost=[lost_early.request_id, "never-committed"]
    )
    account.create(arrived_early), account.create(lost_early)
    account.create()
    arrived = committed(account)
    caught_up(sandbox)
    account.report(delivered=[arrived, arrived])
    account.report(lost=[arrived])
    silent = committed(account)
    account.wait_for(2)
    account.report(lost=[silent])
    assert late(account) == [lost_early.request_id, silent]
    for svtrid in (arrived_early.request_id, arrived, silent):
        assert not rows(sandbox, "awaited_responses", svtrid)
    assert not rows(sandbox, "delivery_reports", arrived_early.request_id)


def test_an_outage_loses_nothing_and_frontends_get_time_to_report(sandbox, account):
    with sandbox.without("messaging"):
        held = account.notify()
        arrived, silent = committed(account), committed(account)
    caught_up(sandbox)
    sandbox.sql(
        "UPDATE messaging.awaited_responses SET since = since - interval '1 day'"
        " WHERE request_id = ANY($1)",
        [arrived, silent],
    )
    time.sleep(1)
    account.report(delivered=[arrived])
    account.wait_for(2)
    change, response = (each.notice for each in account.drain())
    assert change.change.number.e164 == held
    assert response.late_response.command.request_id == silent


def test_a_pause_is_not_taken_for_a_frontends_silence(sandbox, account):
    svtrid = committed(account)
    caught_up(sandbox)
    pid = sandbox.pid("messaging")
    os.kill(pid, signal.SIGSTOP)
    try:
        sandbox.sql(
            "UPDATE messaging.awaited_responses SET since = since - interval '1 day'"
            " WHERE request_id = $1",
            svtrid,
        )
        time.sleep(STALL_SECONDS + 0.1)
    finally:
        os.kill(pid, signal.SIGCONT)
    time.sleep(0.7)
    account.report(delivered=[svtrid])
    eventually(lambda: not rows(sandbox, "awaited_responses", svtrid))
    assert late(account) == []


def test_a_late_response_joins_its_commands_trace(sandbox, account):
    command = account.command(DIALECT_ENUM_NL)
    trace = os.urandom(16).hex()
    request = CreateNssetRequest(command=command, hostnames=["a.example.net", "b.example.net"])
    send = account.policy.channel.unary_unary(method_of(CreateNssetRequest).path)
    send(request.SerializeToString(), metadata=[("traceparent", f"00-{trace}-{'1' * 16}-01")])
    account.report(lost=[command.request_id])
    eventually(lambda: "queue message" in repr(sandbox.spans(trace)))


def test_a_lost_refusal_is_queued_once_however_often_it_is_reported_and_is_mailed(sandbox, account):
    command = account.command(DIALECT_ENUM_NL, cltrid="ABC-2")
    refusal = {"command": command, "result": 2302, "conditions": [NUMBER_EXISTS("it is taken")]}
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda _: account.report(lost_refusals=[refusal]), range(4)))
    top = account.peek()
    assert top.queue.count == 1
    age(account, 21)
    account.wait_for(0)
    (path,) = (sandbox.folder / "mail").glob(f"{top.message.id}.*.eml")
    mail = parsed(path.read_bytes())
    assert "MT000001: EPP response to command with clTRID [ABC-2]" in mail["Subject"]
    assert '<result code="2302">' in mail.get_content() and "it is taken" in mail.get_content()
