"""Listing a registrar's contacts, sets, hosts and routes, its history and its statement."""

from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import Annotated, Any

from pydantic import AwareDatetime, Field

from enumreg import conditions
from enumreg.conditions import Refused, require
from enumreg.policy.v1 import listings_pb2 as api
from enumreg.policy.v1.operator_pb2 import HistoryEntry, LedgerEntry
from enumreg.registry.v1.objects_pb2 import Contact, Host, Nsset, Route
from enumreg.runtime import names
from enumreg.runtime.rpc.routes import callers
from enumreg_policy import backfill
from enumreg_policy.queries.paging import Order, Position, mentions, read_page
from enumreg_policy.reads import Reads
from enumreg_policy.rules import auth_info, history, statuses
from enumreg_policy.rules.periods import read_day
from enumreg_policy.rules.text import plain_text
from enumreg_policy.store import journal, listings, registrars, retention
from enumreg_policy.store.listing_columns import fill_history
from enumreg_policy.transaction import TYPES

_LAST_ID = 2**63 - 1
_Id = Annotated[int, Field(ge=0, le=_LAST_ID)]

BY_NAME = Order(tuple[str], "")
NEWEST_FIRST = Order(tuple[_Id], _LAST_ID)
BY_TIME = Order(tuple[AwareDatetime, _Id])


async def sponsors_for(reads: Reads, registrar: str) -> list[str]:
    """Whose objects are listed."""
    if registrar or names.OPERATOR not in callers():
        return [await _asker(reads, registrar)]
    async with reads.database.session() as session:
        return [each.id for each in await registrars.every(session)]


async def list_contacts(reads: Reads, request: api.ListContactsRequest) -> api.ListContactsResponse:
    page, cursor = await _list(reads, request, Contact)
    return api.ListContactsResponse(contacts=page, next=cursor)


async def list_nssets(reads: Reads, request: api.ListNssetsRequest) -> api.ListNssetsResponse:
    page, cursor = await _list(reads, request, Nsset)
    return api.ListNssetsResponse(nssets=page, next=cursor)


async def list_hosts(reads: Reads, request: api.ListHostsRequest) -> api.ListHostsResponse:
    page, cursor = await _list(reads, request, Host)
    return api.ListHostsResponse(hosts=page, next=cursor)


async def list_routes(reads: Reads, request: api.ListRoutesRequest) -> api.ListRoutesResponse:
    page, cursor = await _list(reads, request, Route)
    return api.ListRoutesResponse(routes=page, next=cursor)


async def list_history(reads: Reads, request: api.ListHistoryRequest) -> api.ListHistoryResponse:
    require(plain_text("the object", request.object))
    registrar, name = await _asker(reads, request.registrar), request.object
    with suppress(Refused):
        name = reads.plan.number_of(name) if name else ""
    await backfill.complete(reads.database, fill_history)
    async with listings.snapshot(reads.database) as session:
        walk = await listings.history_of(session, registrar, name)

        async def read(after: Position, limit: int) -> list[tuple[Position, HistoryEntry]]:
            return [
                ((key,), history.for_party(HistoryEntry.FromString(body), registrar))
                for key, body in await walk.next(session, after, limit)
            ]

        page, cursor = await read_page(request, NEWEST_FIRST, read)
    return api.ListHistoryResponse(entries=page, next=cursor)


async def list_ledger(reads: Reads, request: api.ListLedgerRequest) -> api.ListLedgerResponse:
    registrar = await _asker(reads, request.registrar)
    first_day = read_day("first_day", request.first_day) if request.first_day else date(1970, 1, 1)
    last_day = read_day("last_day", request.last_day) if request.last_day else date(9000, 1, 1)
    if first_day > last_day:
        raise Refused(conditions.INVALID_VALUE(f"first_day is after last_day, {last_day}"))
    async with listings.snapshot(reads.database) as session:
        if first_day < (kept_from := await retention.ledger_from(session)):
            if request.first_day:
                details = f"retention has removed the ledger before {kept_from}"
                raise Refused(conditions.INVALID_VALUE(details))
            first_day = kept_from

        async def read(after: Position, limit: int) -> list[tuple[Position, LedgerEntry]]:
            return await journal.ledger_page(session, registrar, after, last_day, limit)

        first = datetime.combine(first_day, time.min, UTC), 0
        page, cursor = await read_page(request, BY_TIME, read, first)
    return api.ListLedgerResponse(entries=page, next=cursor)


async def _asker(reads: Reads, registrar: str) -> str:
    if not registrar:
        raise Refused(conditions.VALUE_MISSING("this listing needs a registrar"))
    return (await reads.registrar(registrar)).id


async def _list(
    reads: Reads, request: Any, kind: type[Contact | Host | Nsset | Route]
) -> tuple[list[Any], str]:
    require(plain_text("the text", request.text))
    sponsors = await sponsors_for(reads, request.registrar)
    walk = listings.objects_of(sponsors, f"{TYPES[kind].noun}s")

    def view(body: bytes, linked: bool | None) -> Any:
        subject = kind.FromString(body)
        statuses.add_derived(subject.meta, linked=bool(linked))
        auth_info.conceal(subject.meta)
        if isinstance(subject, Contact):
            subject.copied_from = ""
        return subject if mentions(subject, request.text) else None

    async with listings.snapshot(reads.database) as session:

        async def read(after: Position, limit: int) -> list[tuple[Position, Any]]:
            rows = await walk.next(session, after, limit)
            return [((name,), view(body, linked)) for name, body, linked in rows]

        return await read_page(request, BY_NAME, read)


HANDLERS = (list_contacts, list_nssets, list_hosts, list_routes, list_history, list_ledger)
