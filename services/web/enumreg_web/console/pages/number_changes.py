"""Creating, editing, renewing, transferring, deleting and restoring a number.

A form is acted on before the number is read for the page, so that one that is sent twice gets its
first answer even though the number is gone.
"""

import secrets
from collections.abc import Sequence
from dataclasses import replace

from fastapi import Response

from enumreg.conditions import INVALID_VALUE, NO_SUCH_PATH, Refused
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.versions import version_of
from enumreg_web.console import lookups, number_forms
from enumreg_web.console.forms import Form
from enumreg_web.console.rendering import spaced, url
from enumreg_web.console.routing import Pages
from enumreg_web.console.visits import Visit
from enumreg_web.models import number_requests as given
from enumreg_web.models.name_servers import NewHost
from enumreg_web.models.numbers import ListedNumber
from enumreg_web.models.values import Search
from enumreg_web.operations import checks, hosts, numbers, routes

ANSWERS = {"approve": "approved", "reject": "rejected", "cancel": "cancelled"}
SUGGESTED_ROUTES = 200

pages = Pages()


@pages.form("/console/numbers/new")
async def create(visit: Visit) -> Response:
    initial = {"mode": "route", "add_hosts": "on", **number_forms.FIRST_NAPTR}
    form = visit.form(initial | visit.query.filled("number", "route"))
    if visit.posted:
        with form.catching():
            new = given.NewNumber.read(
                {"number": _number_in(visit, form), "tokens": form.tokens()}
                | number_forms.content_in(form)
                | form.filled("period_months", "auth_info")
            )
            await _add_hosts(visit, form, new.hosts)
            return _done(visit, await numbers.create(visit.changer, new), "is registered")
    names = await _route_names(visit)
    if not (names or visit.posted):
        form.values["mode"] = "naptrs"
    return visit.page("number_form.html", form=form, number=None, routes=names)


@pages.form("/console/numbers/transfer")
async def request_transfer(visit: Visit) -> Response:
    form = visit.form(visit.query.filled("number"))
    if visit.posted:
        with form.catching():
            asked = given.TransferRequest.read(
                {"tokens": form.tokens()} | form.filled("auth_info", "period_months")
            )
            outcome = await numbers.request_transfer(visit.changer, _number_in(visit, form), asked)
            waits = outcome.transfer.status == "pending"
            return _done(visit, outcome, "is requested" if waits else "is yours now")
    return visit.page("number_transfer.html", form=form)


@pages.form("/console/numbers/{name}/edit")
async def edit(visit: Visit, name: str) -> Response:
    current = (await numbers.get(visit.caller, name)).number
    form = visit.form(number_forms.fields_of(current))
    if visit.posted:
        with form.catching():
            change = given.NumberChange.read(number_forms.change_in(form, current))
            if not change.model_fields_set and form["version"] == version_of(current.meta):
                return visit.go(url("numbers", current.e164), "Nothing was changed.")
            await _add_hosts(visit, form, change.hosts)
            return _done(visit, await numbers.update(visit.changer, name, change), "is saved")
    number, names = ListedNumber.of(current), await _route_names(visit)
    return visit.page("number_form.html", form=form, number=number, routes=names)


@pages.form("/console/numbers/{name}/renew")
async def renew(visit: Visit, name: str) -> Response:
    form = visit.form()
    if visit.posted:
        with form.catching():
            renewal = given.Renewal.read({"tokens": form.tokens()} | form.filled("period_months"))
            return _done(visit, await numbers.renew(visit.changer, name, renewal), "is renewed")
    return await _ask(visit, "number_renew.html", form, name)


@pages.form("/console/numbers/{name}/delete")
async def delete(visit: Visit, name: str) -> Response:
    form = visit.form()
    if visit.posted:
        with form.catching():
            outcome = await numbers.delete(visit.changer, name)
            return visit.go(url("numbers"), f"{spaced(outcome.key)} is deleted.", outcome.warnings)
    return await _ask(visit, "number_delete.html", form, name)


@pages.form("/console/numbers/{name}/restore")
async def restore(visit: Visit, name: str) -> Response:
    form = visit.form()
    if visit.posted:
        with form.catching():
            tokens = given.Restoration.read({"tokens": form.tokens()}).tokens
            return _done(visit, await numbers.restore(visit.changer, name, tokens), "is restored")
    return await _ask(visit, "number_restore.html", form, name)


@pages.button("/console/numbers/{name}/transfer/{answer}")
async def answer_transfer(visit: Visit, name: str, answer: str) -> Response:
    if answer not in ANSWERS:
        raise Refused(NO_SUCH_PATH(f"a transfer's answers are {', '.join(ANSWERS)}"))
    outcome = await numbers.answer_transfer(visit.changer, name, answer)
    text = f"The transfer of {spaced(outcome.key)} is {ANSWERS[answer]}."
    return visit.go(url("numbers", outcome.key), text, outcome.warnings)


def _number_in(visit: Visit, form: Form) -> str:
    """A change does not guess at a country, as the lookup does."""
    try:
        return numbers.spelt(form["number"][: lookups.MAX_TYPED])
    except Refused as refused:
        raise Refused(INVALID_VALUE(f"number: {refused.cause.details}")) from None


def _done(visit: Visit, outcome: Outcome, what: str) -> Response:
    return visit.go(url("numbers", outcome.key), f"{spaced(outcome.key)} {what}.", outcome.warnings)


async def _ask(visit: Visit, template: str, form: Form, name: str) -> Response:
    current = (await numbers.get(visit.caller, name)).number
    form.values.setdefault("version", version_of(current.meta))
    zone = visit.registry.plan.zone_named(current.kind)
    return visit.page(template, form=form, number=ListedNumber.of(current), zone=zone)


async def _route_names(visit: Visit) -> list[str]:
    found = await routes.search(visit.caller, Search(limit=SUGGESTED_ROUTES))
    return [route.name for route in found.routes]


async def _add_hosts(visit: Visit, form: Form, names: Sequence[str]) -> None:
    if form["add_hosts"]:
        for each in await checks.hosts(visit.registry, sorted({name.lower() for name in names})):
            if each.available:
                # Each command needs a request id of its own.
                caller = replace(visit.caller, idempotency_key=f"console-{secrets.token_hex(12)}")
                await hosts.create(caller, NewHost(name=each.name))
