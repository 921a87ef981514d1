"""The operator's view of the past: history and the accounting log."""

from collections.abc import AsyncIterator
from contextlib import suppress

from enumreg.conditions import NOT_FOUND, Refused
from enumreg.policy.v1 import operator_pb2 as api
from enumreg_policy.reads import Reads
from enumreg_policy.rules.periods import read_day
from enumreg_policy.store import journal


async def get_history(
    reads: Reads, request: api.GetHistoryRequest
) -> AsyncIterator[api.GetHistoryResponse]:
    name, found = request.object, False
    with suppress(Refused):
        name = reads.plan.number_of(name)
    async with reads.database.dedicated() as session:
        async for entries in journal.history(session, name):
            found = True
            yield api.GetHistoryResponse(entries=entries)
    if not found:
        raise Refused(NOT_FOUND(f"there never was an object {name!r}"))


async def get_ledger(
    reads: Reads, request: api.GetLedgerRequest
) -> AsyncIterator[api.GetLedgerResponse]:
    registrar = await reads.registrar(request.registrar)
    period = read_day("first_day", request.first_day), read_day("last_day", request.last_day)
    async with reads.database.dedicated() as session:
        async for entries in journal.ledger(session, registrar.id, *period):
            yield api.GetLedgerResponse(entries=entries)


HANDLERS = (get_history, get_ledger)
