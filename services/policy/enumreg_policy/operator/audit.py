"""The operator's view of the past: history, the accounting log, and what a certificate signed."""

from collections.abc import AsyncIterator
from contextlib import suppress

from enumreg.conditions import INVALID_VALUE, NOT_FOUND, Refused
from enumreg.policy.v1 import operator_pb2 as api
from enumreg.registry.v1.tokens_pb2 import Validation
from enumreg_policy.reads import Reads
from enumreg_policy.rules import views
from enumreg_policy.rules.periods import read_day
from enumreg_policy.store import journal, retention
from enumreg_policy.store.numbers import Numbers
from enumreg_policy.stored_tokens import certificate_of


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
        if period[0] < (kept_from := await retention.ledger_from(session)):
            raise Refused(INVALID_VALUE(f"retention has removed the ledger before {kept_from}"))
        async for entries in journal.ledger(session, registrar.id, *period):
            yield api.GetLedgerResponse(entries=entries)


async def list_validated_numbers(
    reads: Reads, request: api.ListValidatedNumbersRequest
) -> AsyncIterator[api.ListValidatedNumbersResponse]:
    def is_wanted(token: Validation) -> bool:
        own = token.HasField("facts") and token.facts.entity == request.entity
        return own and certificate_of(token) == request.certificate

    async with reads.database.dedicated() as session:
        async for page in Numbers(session).pages():
            response = api.ListValidatedNumbersResponse()
            for number in page:
                if not number.cooldown_ends_on and any(map(is_wanted, number.validations)):
                    response.numbers.append(views.for_others(number))
            yield response


HANDLERS = (get_history, get_ledger, list_validated_numbers)
