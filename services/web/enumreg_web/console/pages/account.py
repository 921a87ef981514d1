"""The overview with its chart, messages, history and the statement."""

import csv
import io
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import suppress
from decimal import Decimal
from functools import partial

from fastapi import Response
from fastapi.responses import StreamingResponse

from enumreg import clock
from enumreg.conditions import NO_SUCH_MESSAGE, Refused
from enumreg.spreadsheets.formulas import guard
from enumreg_web.console import listing, pictures
from enumreg_web.console.rendering import url
from enumreg_web.console.routing import Pages
from enumreg_web.console.visits import Visit
from enumreg_web.models.account import HistoryEntry, HistoryFilter, Message, Period, StatementEntry
from enumreg_web.models.values import Paging
from enumreg_web.operations import account, numbers

LATEST = 8
# No period is longer than ten years.
CHART_PAGES = [str(page) for page in range(6)]

pages = Pages()


@pages.view("/console")
async def overview(visit: Visit) -> Response:
    caller, today, waiting = visit.caller, clock.today(), None
    expiries = await numbers.count_expiries(caller)
    chart = int(visit.query["chart"]) if visit.query["chart"] in CHART_PAGES else 0
    bars = pictures.bars_of(expiries.months, pictures.month_of(today, chart * pictures.MONTHS)[0])
    soon_ends_on = pictures.month_of(today, 2)[1]
    latest = await account.history(caller, HistoryFilter(limit=LATEST))
    # The page is of use without the queue.
    with suppress(Refused):
        waiting = (await account.messages(caller, Paging(limit=1))).queue.count
    months = expiries.months.items()
    return visit.page(
        "overview.html",
        total=sum(expiries.months.values()) + expiries.never,
        never=expiries.never,
        soon=sum(count for month, count in months if month <= f"{soon_ends_on:%Y-%m}"),
        soon_ends_on=soon_ends_on,
        later=sum(count for month, count in months if month > f"{bars[-1].last_day:%Y-%m}"),
        waiting=waiting,
        bars=bars,
        chart=chart,
        history=[HistoryEntry.of(each) for each in latest.entries],
    )


@pages.view("/console/history")
async def history(visit: Visit) -> Response:
    form, found = visit.query, listing.Listed([], "")
    with form.catching():
        wanted = HistoryFilter.read(form.filled("object", "after"))
        if wanted.object.startswith("+"):
            wanted.object = numbers.spelt(wanted.object)
        found = await listing.fill(partial(account.history, visit.caller), wanted, "entries")
    entries = [HistoryEntry.of(each) for each in found.rows]
    return visit.page("history.html", form=form, history=entries, next=found.next)


@pages.view("/console/messages")
async def messages(visit: Visit) -> Response:
    paging = Paging.read(visit.query.filled("after") | {"limit": listing.ROWS})
    found = await account.messages(visit.caller, paging)
    return visit.page(
        "messages.html",
        messages=[Message.of(each) for each in found.messages],
        count=found.queue.count,
        next=str(found.messages[-1].id) if found.more else "",
    )


@pages.button("/console/messages/{id}/dismiss")
async def dismiss(visit: Visit, id: str) -> Response:
    try:
        await account.acknowledge(visit.changer, id)
    except Refused as refused:
        if not refused.has(NO_SUCH_MESSAGE):
            raise
        return visit.go(url("messages"), "That message is not in your queue any more.")
    return visit.go(url("messages"), "The message is dismissed.")


@pages.view("/console/statement")
async def statement(visit: Visit) -> Response:
    form, found = visit.query, listing.Listed([], "")
    if not form.values:
        first_day, last_day = pictures.month_of(clock.today())
        form.values = {"first_day": str(first_day), "last_day": str(last_day)}
    with form.catching():
        period = Period.read(form.filled("first_day", "last_day", "after"))
        found = await listing.fill(partial(account.statement, visit.caller), period, "entries")
    entries, totals = (
        [StatementEntry.of(each) for each in found.rows],
        defaultdict[str, Decimal](Decimal),
    )
    for entry in entries:
        totals[entry.currency or ""] += Decimal(entry.amount)
    return visit.page("statement.html", form=form, entries=entries, totals=totals, next=found.next)


@pages.view("/console/statement.csv")
async def download_statement(visit: Visit) -> Response:
    period = Period.read(visit.query.filled("first_day", "last_day") | {"limit": 1000})
    first = await account.statement(visit.caller, period)

    async def lines() -> AsyncIterator[bytes]:
        """A failure half way breaks the connection, so that no short file looks whole."""
        yield f"{','.join(StatementEntry.model_fields)}\r\n".encode("utf-8-sig")
        found = first
        while True:
            rows = (StatementEntry.of(each).model_dump(mode="json") for each in found.entries)
            text = io.StringIO()
            csv.writer(text).writerows([guard(cell or "") for cell in row.values()] for row in rows)
            yield text.getvalue().encode()
            if not found.next:
                return
            period.after = found.next
            found = await account.statement(visit.caller, period)

    headers = {"Content-Disposition": 'attachment; filename="statement.csv"'}
    return StreamingResponse(lines(), headers=headers, media_type="text/csv")
