"""From a frame to its response. Every command passes here, for its trace, limits, log and count."""

import functools
import logging
import time
from typing import NamedTuple

from prometheus_client import Counter, Histogram

from enumreg.conditions import INTERNAL_ERROR, OVERLOADED, Refused
from enumreg.epp.responses import CLOSING_RESULTS, Reply, response_xml
from enumreg.epp.writing import DECLARATION
from enumreg.frontends import turns
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.notices_pb2 import LateRefusal
from enumreg.runtime.telemetry import tracing
from enumreg_frontend import envelope
from enumreg_frontend.call import Call
from enumreg_frontend.greeting import greeting
from enumreg_frontend.queues import queue_xml
from enumreg_frontend.session import Session

COMMANDS = Counter("enumreg_epp_commands_total", "EPP commands.", ["command", "result"])
SECONDS = Histogram(
    "enumreg_epp_command_seconds",
    "The time from a whole frame to its response.",
    ["command"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10),
)

log = logging.getLogger(__name__)


class Answer(NamedTuple):
    document: str
    closing: bool = False
    # The svTRID, if the command made a change or may have.
    change: str = ""
    # The response says that the command failed, though it may have been committed.
    in_doubt: bool = False
    # Set if it refuses a transform that certainly changed nothing.
    refusal: LateRefusal | None = None


async def answer(session: Session, document: bytes) -> Answer:
    started_at = time.perf_counter()
    with tracing.start_trace("EPP") as span:
        call = Call(session, session.registrar, tracing.svtrid())
        try:
            reply = await _run(call, document)
        except Refused as refused:
            reply = Reply(refused.result, conditions=refused.conditions)
        except Exception:
            log.exception("%s failed", call.name)
            details = "the registry's staff can find the cause by the svTRID"
            reply = Reply(2400, conditions=[INTERNAL_ERROR(details)])
        result = reply.result if reply else 1000
        count, seconds = _metrics(call.name, result)
        count.inc()
        seconds.observe(time.perf_counter() - started_at)
        if tracing.is_sampled():
            span.rename(f"EPP {call.name}")
            span.set("epp.result", result)
            span.set("epp.svtrid", call.svtrid)
            span.set("epp.registrar", call.registrar)
        if reply is None or result >= 2000:
            # Few of these wait for a backend, so nothing else would slow a flood of them.
            session.book(turns.REFUSAL)
        if reply is None:
            return Answer(greeting(session.frontend.settings.epp_server_id))
        _log(call, reply)
        change = call.svtrid if call.changed else ""
        refusal = _late_refusal(call, reply) if result >= 2000 and not change else None
        closing = result in CLOSING_RESULTS
        return Answer(_write(call, reply), closing, change, result == 2400, refusal)


def dismissal(session: Session, reason: Condition) -> str:
    """The last response of a connection that broke a limit before it had sent a command."""
    with tracing.start_trace("EPP invalid"):
        call = Call(session, session.registrar, tracing.svtrid())
        reply = Reply(reason.result, conditions=[reason])
        _metrics(call.name, reply.result)[0].inc()
        _log(call, reply)
        return _write(call, reply)


async def _run(call: Call, document: bytes) -> Reply | None:
    request = envelope.open_frame(document, call)
    if request is None:
        call.name = "hello"
        return None
    frontend = call.session.frontend
    # Login has limits of its own, and logout only ever helps.
    if call.name in ("login", "logout"):
        return await request.handler.run(call, request.given)
    if request.handler.grammar.name == "check":
        call.session.book(turns.NAME * (sum(map(len, request.given.children.values())) - 1))
    await frontend.counters.count_command(call.registrar, frontend.settings.rate_limit)
    if frontend.running_commands >= frontend.settings.max_running_commands:
        raise Refused(OVERLOADED("too many commands are running; send it again"))
    frontend.running_commands += 1
    try:
        reply = await request.handler.run(call, request.given)
    except Refused as refused:
        raise Refused(*refused.conditions, *request.warnings) from None
    finally:
        frontend.running_commands -= 1
    if request.warnings:
        reply.conditions = [*reply.conditions, *request.warnings]
    return reply


def _late_refusal(call: Call, reply: Reply) -> LateRefusal | None:
    if not (call.is_transform and call.registrar):
        return None
    command = call.command
    command.dialect = call.dialect or call.session.dialects[0]
    return LateRefusal(
        command=command, name=call.name, result=reply.result, conditions=reply.conditions
    )


def _write(call: Call, reply: Reply) -> str:
    session = call.session
    dialects = (call.dialect,) if call.dialect else session.dialects
    waiting = session.frontend.queues.waiting_for(session.registrar)
    queue = queue_xml(waiting, session.reads_lists_in_parts) if waiting else ""
    return DECLARATION + response_xml(reply, dialects, call.cltrid, call.svtrid, queue)


@functools.cache
def _metrics(command: str, result: int) -> tuple[Counter, Histogram]:
    return COMMANDS.labels(command, result), SECONDS.labels(command)


def _log(call: Call, reply: Reply) -> None:
    """Conditions appear by code only: their details quote what the registrar sent.

    A login's never quote a password, so its line has the cause.
    """
    noteworthy = call.changed or reply.result >= 2000 or call.name == "login"
    level = logging.INFO if noteworthy else logging.DEBUG
    if reply.result == 2400:
        level = logging.WARNING
    if log.isEnabledFor(level):
        fields = {
            "command": call.name,
            "result": reply.result,
            "registrar": call.registrar or call.claimed_id,
            "address": call.session.address,
            "cltrid": call.cltrid,
            "object": call.key,
            "conditions": [each.code for each in reply.conditions],
        }
        if call.name == "login" and reply.result >= 2000:
            fields["cause"] = call.private_cause or reply.conditions[0].details
            fields["certificate"] = call.session.fingerprint
        extra = {name: value for name, value in fields.items() if value}
        log.log(level, "%s %d", call.name, reply.result, extra=extra)
