"""A registrar's history, statement and messages."""

import re

from enumreg.conditions import BAD_CURSOR, NO_SUCH_MESSAGE, Refused
from enumreg.messaging.v1 import queue_pb2
from enumreg.policy.v1 import listings_pb2 as listings
from enumreg_web.models.account import HistoryFilter, Period
from enumreg_web.models.values import Paging
from enumreg_web.operations.caller import Caller
from enumreg_web.operations.stating import page_of, with_plus

_MESSAGE_ID = re.compile("[0-9]{1,18}")


async def history(caller: Caller, wanted: HistoryFilter) -> listings.ListHistoryResponse:
    request = listings.ListHistoryRequest(
        registrar=caller.registrar, page=page_of(wanted), object=with_plus(wanted.object)
    )
    return await caller.ask(request, listings.ListHistoryResponse)


async def statement(caller: Caller, period: Period) -> listings.ListLedgerResponse:
    request = listings.ListLedgerRequest(
        registrar=caller.registrar,
        page=page_of(period),
        first_day=period.first_day or "",
        last_day=period.last_day or "",
    )
    return await caller.ask(request, listings.ListLedgerResponse)


async def messages(caller: Caller, paging: Paging) -> queue_pb2.ListMessagesResponse:
    if not _MESSAGE_ID.fullmatch(after := paging.after or "0"):
        raise Refused(BAD_CURSOR("give the `next` of the page before"))
    request = queue_pb2.ListMessagesRequest(
        registrar=caller.registrar, after_id=int(after), size=paging.limit
    )
    return await caller.registry.messaging.call(request, queue_pb2.ListMessagesResponse)


async def acknowledge(caller: Caller, id: str) -> None:
    caller.require_full_key()
    if not _MESSAGE_ID.fullmatch(id):
        raise Refused(NO_SUCH_MESSAGE(f"{id!r} is not a message id; those are integers"))
    request = queue_pb2.DequeueRequest(
        registrar=caller.registrar, id=int(id), request_id=caller.request_id
    )
    await caller.registry.messaging.call(request, queue_pb2.DequeueResponse)
