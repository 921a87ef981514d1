"""Listing numbers. One filter picks the index, and the others sift what it gives."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import date, timedelta

from enumreg import conditions
from enumreg.conditions import Refused, require
from enumreg.policy.v1 import listings_pb2 as api
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.runtime.storage.database import Session
from enumreg_policy import backfill
from enumreg_policy.queries.listings import sponsors_for
from enumreg_policy.queries.paging import Order, Position, Read, mentions, read_page
from enumreg_policy.reads import Reads
from enumreg_policy.rules import Findings, numbers, periods, routes, statuses, views
from enumreg_policy.rules.text import plain_text
from enumreg_policy.store import listings
from enumreg_policy.store.contacts import Contacts
from enumreg_policy.store.listing_columns import fill_numbers
from enumreg_policy.store.numbers import Numbers
from enumreg_policy.store.routes import Routes

BY_NUMBER = Order(tuple[str], "")
BY_EXPIRY = Order(tuple[date, str])
STATUSES = (
    *("ok", "inactive", "pendingDelete", "pendingTransfer", statuses.SERVER_HOLD),
    *statuses.NUMBER_STATUSES,
    *statuses.SERVER_LOCKS,
)


async def list_numbers(reads: Reads, request: api.ListNumbersRequest) -> api.ListNumbersResponse:
    require(_valid_filters(request))
    sponsors, days = await sponsors_for(reads, request.registrar), _days(request)
    if days or request.status:
        await backfill.complete(reads.database, fill_numbers)
    async with listings.snapshot(reads.database) as session:
        # Another registrar's contact is treated as one that does not exist: no number has it.
        found = await Contacts(session).find([request.contact]) if request.contact else []
        contact = found[0].meta.roid if found else request.contact
        route = ""
        if request.route:
            name = routes.full_name(request.registrar, request.route)
            route = (await Routes(session).get(name)).meta.roid

        def view(number: Number) -> Number | None:
            del number.validations[:]
            shown = views.for_sponsor(number)
            return shown if _passes(shown, request, contact, bool(days)) else None

        if days:
            walk, order = listings.numbers_expiring(sponsors, days[1]), BY_EXPIRY
        else:
            walk, order = await _walk(session, request, sponsors, contact, route), BY_NUMBER
        read = _reader(reads, session, walk, view)
        page, cursor = await read_page(request, order, read, (days[0], "") if days else ())
    return api.ListNumbersResponse(numbers=page, next=cursor)


async def list_inner_numbers(
    reads: Reads, request: api.ListInnerNumbersRequest
) -> api.ListInnerNumbersResponse:
    sponsors = await sponsors_for(reads, request.registrar)
    block = await reads.number(request.block)
    if block.meta.sponsor not in sponsors:
        raise Refused(conditions.FOREIGN_NUMBER(f"{block.e164} belongs to another registrar"))

    def view(number: Number) -> Number:
        shown = views.for_others(number)
        shown.block = number.block
        return shown

    async with listings.snapshot(reads.database) as session:
        read = _reader(reads, session, listings.numbers_inside(block.e164), view)
        page, cursor = await read_page(request, BY_NUMBER, read)
    return api.ListInnerNumbersResponse(numbers=page, next=cursor)


async def count_expiries(
    reads: Reads, request: api.CountExpiriesRequest
) -> api.CountExpiriesResponse:
    sponsors, months = await sponsors_for(reads, request.registrar), Counter[str]()
    await backfill.complete(reads.database, fill_numbers)
    async with listings.snapshot(reads.database) as session:
        for day, count in await listings.count_by_expiry(session, sponsors):
            months["" if day == date.max else f"{day:%Y-%m}"] += count
    return api.CountExpiriesResponse(never=months.pop("", 0), months=months)


def _valid_filters(request: api.ListNumbersRequest) -> Findings:
    if request.prefix and not re.fullmatch(r"\+[0-9]{0,15}", request.prefix):
        yield conditions.INVALID_VALUE(f"a prefix is + and up to 15 digits, not {request.prefix!r}")
    if request.status and request.status not in STATUSES:
        yield conditions.INVALID_VALUE(f"{request.status!r} is none of {', '.join(STATUSES)}")
    if request.route:
        yield from routes.valid_name(request.route)
        if not request.registrar:
            yield conditions.VALUE_MISSING("a route's name needs the registrar whose route it is")
    for field in ("nsset_roid", "contact", "text"):
        yield from plain_text(field, getattr(request, field))


def _days(request: api.ListNumbersRequest) -> tuple[date, date] | None:
    if not (request.expires_from or request.expires_until):
        return None
    first, last = date(1970, 1, 1), date.max - timedelta(1)
    if request.expires_from:
        first = periods.read_day("expires_from", request.expires_from)
    if request.expires_until:
        last = periods.read_day("expires_until", request.expires_until)
    if first > last:
        raise Refused(conditions.INVALID_VALUE(f"expires_from is after expires_until, {last}"))
    return first, last


async def _walk(
    session: Session, request: api.ListNumbersRequest, sponsors: list[str], contact: str, route: str
) -> listings.Walk:
    """The filters come in the order in which they are likely to pass the fewest."""
    prefix = request.prefix or "+"
    if request.status not in ("", "ok"):
        return await listings.numbers_with_status(session, sponsors, prefix, request.status)
    if contact:
        return listings.numbers_with_contact(sponsors, prefix, contact)
    if request.nsset_roid:
        return listings.numbers_in_nsset(sponsors, prefix, request.nsset_roid)
    if route:
        return await listings.numbers_on_route(session, sponsors, prefix, route)
    if request.status:
        return await listings.numbers_with_status(session, sponsors, prefix, request.status)
    return listings.numbers_of(sponsors, prefix)


def _passes(number: Number, request: api.ListNumbersRequest, contact: str, expiring: bool) -> bool:
    return (
        number.e164.startswith(request.prefix)
        and request.route in ("", number.route)
        and request.nsset_roid in ("", number.nsset_roid)
        and contact in ("", *numbers.contacts_of(number))
        and (not request.status or statuses.has(number.meta, request.status))
        and (not expiring or bool(number.expires_on))
        and mentions(number, request.text)
    )


def _reader(
    reads: Reads, session: Session, walk: listings.Walk, view: Callable[[Number], Number | None]
) -> Read[Number]:
    async def read(after: Position, limit: int) -> list[tuple[Position, Number | None]]:
        positions = await walk.next(session, after, limit)
        keys = [position[-1] for position in positions]
        found = list(filter(None, await Numbers(session).with_hostnames(keys)))
        roids = {number.route_roid for number in found if number.route_roid}
        used = {
            each.meta.roid: each for each in (await Routes(session).find(roids) if roids else ())
        }
        for number in found:
            periods.follow_zone(number, reads.plan)
            if number.route_roid:
                routes.show(number, used[number.route_roid])
        return list(zip(positions, map(view, found), strict=True))

    return read


HANDLERS = (list_numbers, list_inner_numbers, count_expiries)
