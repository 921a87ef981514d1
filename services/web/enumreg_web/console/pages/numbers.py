"""The list of numbers, and a number's page."""

import re
from functools import partial
from typing import Any

from fastapi import Response

from enumreg.conditions import Refused
from enumreg.numbers import e164
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.spreadsheets.records import ds_text
from enumreg.versions import version_of
from enumreg_web.console import listing, pictures
from enumreg_web.console.routing import Pages
from enumreg_web.console.visits import Visit
from enumreg_web.models import numbers as shown
from enumreg_web.models.account import HistoryEntry, HistoryFilter
from enumreg_web.models.number_requests import NumberFilter
from enumreg_web.models.values import Paging, Transfer
from enumreg_web.operations import account, numbers

FILTERS = ("route", "status", "contact", "expires_from", "expires_until")
LATEST = 10
# All that the largest of the shipped blocks can hold, with its smaller blocks.
MAX_INNER = 11_110

_DIGITS = re.compile(r"[+(]?[0-9][0-9 ().-]*")

pages = Pages()


@pages.view("/console/numbers")
async def list_numbers(visit: Visit) -> Response:
    form, found = visit.query, listing.Listed([], "")
    with form.catching():
        wanted = NumberFilter.read(form.filled(*FILTERS, "after") | _searched(form["text"]))
        found = await listing.fill(partial(numbers.search, visit.caller), wanted, "numbers")
    return visit.page(
        "numbers.html",
        form=form,
        numbers=[shown.ListedNumber.of(each) for each in found.rows],
        next=found.next,
        filters=len(form.filled(*FILTERS)),
    )


def _searched(text: str) -> dict[str, str]:
    """A number's beginning, digits from anywhere in it, or any other text."""
    if e164.is_domain(text):
        return {"text": text.removesuffix(".")}
    if not _DIGITS.fullmatch(text):
        return {"text": text}
    digits = re.sub(r"\(0\)|[^0-9]", "", text)
    if text.startswith("+") or (text.startswith("00") and len(digits) > 4):
        return {"prefix": f"+{digits.removeprefix('00')}"}
    # A national number's zero is no part of the stored one.
    return {"text": digits.removeprefix("0") if len(digits) > 7 else digits}


@pages.view("/console/numbers/{name}")
async def show_number(visit: Visit, name: str) -> Response:
    caller = visit.caller
    found = await numbers.look_at(caller, name)
    number = found.number
    if number.meta.sponsor != caller.registrar:
        return await _foreign(visit, number)
    digits = _missing_digits(visit, number)
    called = number.e164 + "0" * digits
    history = await account.history(caller, HistoryFilter(object=number.meta.roid, limit=LATEST))
    tokens = shown.StoredToken.all_of(number.validations)
    zone = visit.registry.plan.zone_named(number.kind)
    return visit.page(
        "number.html",
        number=shown.Number.of(number, tokens=tokens, dns=await numbers.dns_state(caller, found)),
        version=version_of(number.meta),
        can_restore=number.restorable_until and not number.removed_by_operator,
        needs_token=bool(zone and zone.tokens.required),
        holder_roid=number.numberholder.roid,
        links=number.contacts,
        records=found.records,
        ds=[ds_text(each) for each in number.ds],
        called=called,
        calls=await visit.console.calls.to(called, found.records.naptrs, public=False),
        history=[HistoryEntry.of(each) for each in history.entries],
        more_history=bool(history.next),
        block=await _block(visit, number, digits) if digits else None,
    )


def _missing_digits(visit: Visit, number: Number) -> int:
    try:
        return visit.registry.plan.place(number.e164, existing=True).missing_digits
    except Refused:
        # The plan has changed since it was registered.
        return 0


async def _block(visit: Visit, block: Number, digits: int) -> dict[str, Any]:
    ask = partial(numbers.inside, visit.caller, block.e164)
    inner = await listing.fill(ask, Paging(), "numbers", MAX_INNER)
    cells = pictures.cells_of(block.e164, digits, inner.rows, visit.caller.registrar)
    within = visit.query["within"]
    chosen = [
        each for each in inner.rows if each.e164.startswith(within) or within.startswith(each.e164)
    ]
    return {
        "cells": cells,
        "size": 10**digits,
        "ported": sum(cell.ported for cell in cells),
        "own": sum(cell.own for cell in cells),
        "read_until": inner.rows[-1].e164 if inner.next and inner.rows else "",
        "entries": [shown.PublicNumber.of(each) for each in chosen[: 111 if within else LATEST]],
        "count": len(chosen),
    }


async def _foreign(visit: Visit, number: Number) -> Response:
    """What any registrar may see, and the transfer if this one is a party to it."""
    try:
        transfer = Transfer.of((await numbers.get_transfer(visit.caller, number.e164)).transfer)
    except Refused as refused:
        if refused.result == 2400:
            raise
        transfer = None
    return visit.page(
        "number_foreign.html", number=shown.PublicNumber.of(number), transfer=transfer
    )
