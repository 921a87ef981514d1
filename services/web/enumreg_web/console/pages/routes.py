"""Routes."""

from functools import partial

from fastapi import Response

from enumreg.conditions import ALREADY_EXISTS, NO_SUCH_ROUTE, VALUE_MISSING, Refused
from enumreg.versions import version_of
from enumreg_web.console import listing, number_forms
from enumreg_web.console.forms import Form
from enumreg_web.console.rendering import url
from enumreg_web.console.routing import Pages
from enumreg_web.console.visits import Visit
from enumreg_web.models.number_requests import NumberFilter
from enumreg_web.models.records import Route, RouteContent
from enumreg_web.models.values import Search
from enumreg_web.operations import numbers, routes

SOME_NUMBERS = 12

pages = Pages()


@pages.view("/console/routes")
async def list_routes(visit: Visit) -> Response:
    form, found = visit.query, listing.Listed([], "")
    with form.catching():
        wanted = Search.read(form.filled("text", "after"))
        found = await listing.fill(partial(routes.search, visit.caller), wanted, "routes")
    shown = [Route.of(each) for each in found.rows]
    return visit.page("routes.html", form=form, routes=shown, next=found.next)


# Not under /routes, where `new` could be a route's name.
@pages.form("/console/new-route")
async def create(visit: Visit) -> Response:
    form = visit.form(number_forms.FIRST_NAPTR)
    if visit.posted:
        with form.catching():
            content = _content_in(form)
            await _require_new(visit, form["name"], content)
            outcome = await routes.put(visit.changer, form["name"], content)
            text = f"The route {outcome.key} is created."
            return visit.go(url("routes", outcome.key), text, outcome.warnings)
    return visit.page("route_form.html", form=form, route=None)


@pages.view("/console/routes/{name}")
async def show_route(visit: Visit, name: str) -> Response:
    route = await routes.get(visit.caller, name)
    users = await numbers.search(visit.caller, NumberFilter(route=route.name, limit=SOME_NUMBERS))
    return visit.page("route.html", route=Route.of(route), users=users)


@pages.form("/console/routes/{name}/edit")
async def edit(visit: Visit, name: str) -> Response:
    route = await routes.get(visit.caller, name)
    ttl = str(route.ttl) if route.HasField("ttl") else ""
    initial = {"ttl": ttl, "version": version_of(route.meta)}
    form = visit.form(initial | number_forms.naptr_fields(route.naptrs))
    if visit.posted:
        with form.catching():
            outcome = await routes.put(visit.changer, route.name, _content_in(form))
            text = f"The route {route.name} is saved. Its numbers follow."
            return visit.go(url("routes", route.name), text, outcome.warnings)
    return visit.page("route_form.html", form=form, route=Route.of(route))


@pages.form("/console/routes/{name}/delete")
async def delete(visit: Visit, name: str) -> Response:
    form = visit.form()
    if visit.posted:
        with form.catching():
            outcome = await routes.delete(visit.changer, name)
            return visit.go(url("routes"), f"The route {outcome.key} is deleted.", outcome.warnings)
    route = await routes.get(visit.caller, name)
    form.values.setdefault("version", version_of(route.meta))
    back = url("routes", route.name)
    return visit.page("delete.html", form=form, kind="route", name=route.name, back=back)


def _content_in(form: Form) -> RouteContent:
    return RouteContent.read({"naptrs": number_forms.naptrs_in(form)} | form.filled("ttl"))


async def _require_new(visit: Visit, name: str, content: RouteContent) -> None:
    """Saving would replace a route of that name. One that is the same is a form sent twice."""
    if not name:
        raise Refused(VALUE_MISSING("name is required"))
    try:
        present = Route.of(await routes.get(visit.caller, name))
    except Refused as refused:
        if refused.has(NO_SUCH_ROUTE):
            return
        raise
    if present.model_dump(include=set(RouteContent.model_fields)) != content.model_dump():
        raise Refused(ALREADY_EXISTS("name: you have a route of this name; edit that one"))
