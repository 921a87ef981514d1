import os
import signal

from enumreg.epp import framing
from enumreg.runtime import names
from tests.frontend import frames
from tests.support.epp import HELLO, connect, frame_of
from tests.support.numbers import fresh_number
from tests.support.policy import written
from tests.support.waiting import eventually


def late_cltrid(message):
    assert message.text("enum-message:message/@type") == "epp-late-response"
    return message.text("enum-message:message//epp:clTRID")


def test_a_client_that_drops_the_connection_finds_its_response_in_the_queue(sandbox, epp):
    with connect(sandbox, epp.registrar) as hasty:
        hasty.write(frame_of(frames.person(), cltrid="dropped"))
    eventually(lambda: epp.command(frames.check(fresh_number())).text("epp:msgQ/@count") == "1")
    message = epp.next_message()
    svtrid = message.text("enum-message:message//epp:svTRID")
    assert message.text("epp:msgQ/epp:msg") == (
        f"MT000001: EPP response to command with clTRID [dropped] and svTRID [{svtrid}]"
    )
    info = frames.command("enum-contact", "info", roid=message.text("enum-contact:roid"))
    assert not epp.command(info).expect(1000).all("epp:msgQ")


def test_every_pipelined_change_runs_though_its_client_has_gone(sandbox, epp):
    ids = [f"piped-{at}" for at in range(5)]
    with connect(sandbox, epp.registrar) as hasty:
        documents = (frame_of(frames.person(), cltrid=each).encode() for each in ids)
        hasty.socket.sendall(b"".join(map(framing.frame, documents)))
    assert sorted(late_cltrid(epp.next_message()) for _ in ids) == ids


def test_a_response_that_arrived_but_was_never_read_comes_late(sandbox, epp):
    with connect(sandbox, epp.registrar, "ietf") as hasty:
        e164 = fresh_number("uk")
        hasty.write(frame_of(frames.domain("create", e164), cltrid="unread"))
        eventually(lambda: epp.command(frames.number("info", e164)).code == 1000)
    with connect(sandbox, epp.registrar, "ietf") as ietf:
        message = ietf.next_message()
    assert "[unread]" in message.text("epp:msgQ/epp:msg")
    assert message.text("domain:creData/domain:name") == frames.to_domain(e164)
    assert b"enum.nl" not in message.document


def test_only_the_response_that_a_killed_frontend_owed_comes_late(sandbox, epp, stalled_contacts):
    with connect(sandbox, epp.registrar) as closes_at_once:
        closes_at_once.command(frames.person()).expect(1000)
    with connect(sandbox, epp.registrar) as ends_tls:
        ends_tls.command(frames.person()).expect(1000)
        ends_tls.socket.unwrap()
    with connect(sandbox, epp.registrar) as logs_out:
        logs_out.write(frame_of(frames.person()))
        logs_out.write(frame_of("<logout/>"))
        assert [logs_out.read().code, logs_out.read().code] == [1000, 1500]
    with (
        connect(sandbox, epp.registrar) as falls_silent,
        sandbox.replica(names.FRONTEND) as replica,
        connect(sandbox, epp.registrar, port=replica.port("epp")) as victim,
    ):
        falls_silent.command(frames.person()).expect(1000)
        epp.command(frames.person()).expect(1000)
        epp.send(HELLO)
        with stalled_contacts() as stuck:
            victim.write(frame_of(frames.person(), cltrid="killed"))
            stuck()
            os.kill(replica.pid, signal.SIGSTOP)
        contacts = "SELECT count(*) FROM policy.contacts WHERE sponsor = $1"
        eventually(lambda: sandbox.sql(contacts, epp.registrar)[0][0] == 6)
        os.kill(replica.pid, signal.SIGKILL)
        # Its grace period ends after those of the five before it.
        assert late_cltrid(epp.next_message()) == "killed"
        assert epp.take_messages() == []


def test_sigterm_during_a_slow_create_answers_it_once(sandbox, epp, stalled_contacts):
    with (
        sandbox.replica(names.FRONTEND) as replica,
        connect(sandbox, epp.registrar, port=replica.port("epp")) as idle,
        connect(sandbox, epp.registrar, port=replica.port("epp")) as busy,
    ):
        with stalled_contacts() as stuck:
            busy.write(frame_of(frames.person()))
            stuck()
            os.kill(replica.pid, signal.SIGTERM)
            assert idle.is_closed()
        busy.read().expect(1000)
        after = written(sandbox)
        assert busy.is_closed()
        idle.close()
        busy.close()
        assert replica.wait(30) == 0
    assert written(sandbox) == after and epp.take_messages() == []


def hang_up_after(sandbox, registrar, dialect, **commands):
    """Each keyword is a clTRID."""
    with connect(sandbox, registrar, dialect) as hasty:
        documents = (frame_of(each, cltrid=id).encode() for id, each in commands.items())
        hasty.socket.sendall(b"".join(map(framing.frame, documents)))


def test_a_refusal_of_a_transform_comes_late_if_it_was_not_delivered(sandbox, epp):
    e164 = fresh_number()
    epp.command(frames.number("delete", e164), cltrid="read").expect(2303)
    with connect(sandbox, epp.registrar) as closes_at_once:
        closes_at_once.command(frames.number("delete", e164)).expect(2303)
    hang_up_after(
        sandbox,
        epp.registrar,
        "both",
        info=frames.number("info", e164),
        query=frames.domain("transfer", e164, op="query"),
        missing=frames.number("delete", e164),
        malformed=frames.person(colour="red"),
    )
    late = {late_cltrid(each): each for each in (epp.next_message(), epp.next_message())}
    results = {id: each.text("enum-message:message//epp:result/@code") for id, each in late.items()}
    assert results == {"missing": "2303", "malformed": "2001"}
    assert "colour" in late["malformed"].text("enum-message:message//enum-result:details")
    assert epp.take_messages() == []


def test_an_ietf_client_reads_a_late_refusal_in_its_own_dialect(sandbox, registrar):
    hang_up_after(sandbox, registrar, "ietf", gone=frames.domain("delete", fresh_number("uk")))
    with connect(sandbox, registrar, "ietf") as ietf:
        message = ietf.next_message()
    assert message.text("epp:msgQ/epp:msg").startswith("MT000001: EPP response to command with cl")
    assert message.text("epp:reason").startswith("domain:delete: result 2303; EN0")
    assert message.conditions == [] and b"enum.nl" not in message.document
