"""/v1/account, check, history, statement and messages."""

from typing import Annotated

from fastapi import Query

from enumreg_web.api import routing
from enumreg_web.api.routing import Creator, Reader
from enumreg_web.models import account as shown
from enumreg_web.models.values import Name, Paging
from enumreg_web.operations import account, checks

router = routing.new_router("account")


@router.get("/account")
async def get_account(caller: Reader) -> shown.Account:
    """Whose key this is."""
    return shown.Account(
        registrar=caller.registrar,
        name=caller.account.registrar_name,
        suspended=caller.account.suspended,
        key_id=caller.account.key.id,
        read_only=caller.read_only,
    )


@router.get("/check")
async def check(caller: Reader, asked: Annotated[shown.Check, Query()]) -> shown.Availabilities:
    """Whether each could be created now. Each parameter can be repeated."""
    registry, of = caller.registry, shown.Availability.of
    return shown.Availabilities(
        numbers=[of(each) for each in await checks.numbers(registry, asked.number)],
        contacts=[of(each) for each in await checks.contacts(registry, asked.contact)],
        hosts=[of(each) for each in await checks.hosts(registry, asked.host)],
    )


@router.get("/history")
async def get_history(
    caller: Reader, wanted: Annotated[shown.HistoryFilter, Query()]
) -> shown.History:
    """The changes to objects while they were yours, newest first."""
    found = await account.history(caller, wanted)
    entries = [shown.HistoryEntry.of(each) for each in found.entries]
    return shown.History(history=entries, next=found.next or None)


@router.get("/statement")
async def get_statement(
    caller: Reader, period: Annotated[shown.Period, Query()]
) -> shown.Statement:
    """Your transactions and their prices, oldest first."""
    found = await account.statement(caller, period)
    entries = [shown.StatementEntry.of(each) for each in found.entries]
    return shown.Statement(statement=entries, next=found.next or None)


@router.get("/messages")
async def list_messages(caller: Reader, paging: Annotated[Paging, Query()]) -> shown.Messages:
    """EPP's poll queue, oldest first."""
    found = await account.messages(caller, paging)
    return shown.Messages(
        messages=[shown.Message.of(each) for each in found.messages],
        count=found.queue.count,
        next=str(found.messages[-1].id) if found.more else None,
    )


@router.delete("/messages/{id}")
async def acknowledge_message(caller: Creator, id: Name) -> shown.Acknowledged:
    await account.acknowledge(caller, id)
    return shown.Acknowledged(id=id)
