"""Poll (RFC 5730, 2.9.2.3; registrar manual, 6.2.4)."""

import re

from enumreg.conditions import NO_SUCH_MESSAGE, VALUE_MISSING, Refused
from enumreg.epp import notices
from enumreg.epp.combinators import one, one_of, required, text
from enumreg.epp.parser import Node
from enumreg.epp.responses import Reply
from enumreg.epp.writing import EPP, moment
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, DIALECT_IETF
from enumreg_frontend.call import Call
from enumreg_frontend.commands.ietf.notices import add_notice
from enumreg_frontend.commands.table import command
from enumreg_frontend.queues import count_and_id, queue_xml

_MESSAGE_ID = re.compile("[0-9]{1,18}")


@command(EPP, one("poll", op=required(one_of("req", "ack")), msgID=text(255)))
async def poll(call: Call, given: Node) -> Reply:
    if given.attribute("op") == "req":
        return await _show(call)
    return await _acknowledge(call, given.attribute("msgID"))


async def _show(call: Call) -> Reply:
    session = call.session
    found = await session.frontend.queues.peek(call.registrar)
    if not found.HasField("message"):
        return Reply(1300, queue="")
    message = found.message
    count, message_id = count_and_id(found.queue, session.reads_lists_in_parts)
    if message_id != message.id:
        del message.notice.expiry.numbers[1:]
    queue = EPP.group(
        "msgQ",
        EPP.text("qDate", moment(message.queued_at)),
        EPP.text("msg", notices.summary(message.notice)),
        count=str(count),
        id=str(message_id),
    )
    reply = Reply(1301, queue=queue)
    if DIALECT_ENUM_NL in session.dialects:
        reply.data = notices.message_xml(message.notice)
    if DIALECT_IETF in session.dialects:
        add_notice(reply, message.notice, session.services)
    return reply


async def _acknowledge(call: Call, message_id: str) -> Reply:
    if not message_id:
        raise Refused(VALUE_MISSING("op='ack' needs the attribute msgID"))
    if not _MESSAGE_ID.fullmatch(message_id):
        raise Refused(NO_SUCH_MESSAGE(f"'{message_id}' is not a message id; those are integers"))
    queues = call.session.frontend.queues
    left = await queues.dequeue(call.registrar, int(message_id), call.svtrid)
    in_parts = call.session.reads_lists_in_parts
    if call.session.knows_enum_nl:
        return Reply(queue=queue_xml(left, in_parts))
    # The RFC has it note the acknowledged id and what remains; pyepp fails without, even at 0.
    count, _ = count_and_id(left, in_parts)
    return Reply(queue=f'<msgQ count="{count}" id="{int(message_id)}"/>')
