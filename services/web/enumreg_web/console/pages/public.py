"""What needs no key: the lookup, signing in, and the static files."""

import re

from fastapi import Response

from enumreg.conditions import NO_SUCH_PATH, Refused
from enumreg_web.console import lookups
from enumreg_web.console.rendering import STATIC
from enumreg_web.console.routing import SIGN_IN, Needs, Pages
from enumreg_web.console.sessions import Session
from enumreg_web.console.visits import Visit
from enumreg_web.operations.caller import authenticate, credentials_of

_OWN_PAGE = re.compile(r"/console(/[!-~]*)?")
_NO_PAGE = NO_SUCH_PATH("the console has no page at this address")

pages = Pages()


@pages.view("/", Needs.NOTHING)
async def lookup(visit: Visit) -> Response:
    form, caller, found, calls = visit.query, visit.signed_in, None, []
    if form["number"]:
        if not caller:
            await visit.registry.count_public_request(visit.address)
        with form.catching():
            registrar = caller.registrar if caller else ""
            found = await lookups.look_up(visit.registry, form["number"], registrar)
    if found and found.records:
        calls = await visit.console.calls.to(found.number, found.records.naptrs, public=not caller)
    return visit.page("lookup.html", form=form, found=found, calls=calls)


@pages.form(SIGN_IN, Needs.NOTHING)
async def sign_in(visit: Visit) -> Response:
    form, cookies = visit.form(visit.query.filled("next")), visit.console.cookies
    onward = form["next"] if _OWN_PAGE.fullmatch(form["next"]) else "/console"
    if visit.posted:
        await visit.registry.count_public_request(visit.address)
        with form.catching():
            credentials = credentials_of(form["key"], visit.address)
            caller = await authenticate(visit.registry, credentials)
            visit.request.state.log.update(registrar=caller.registrar, key=caller.account.key.id)
            response = visit.go(onward)
            cookies.write(visit.request, response, Session(digest=credentials.digest.hex()))
            return response
    elif visit.signed_in:
        return visit.go(onward)
    is_new = visit.session is None
    visit.session = visit.session or Session()
    response = visit.page("sign_in.html", form=form)
    if is_new:
        cookies.write(visit.request, response, visit.session)
    return response


@pages.button("/console/sign-out", Needs.KEY)
async def sign_out(visit: Visit) -> Response:
    assert visit.session
    await visit.console.sign_outs.add(visit.session)
    response = visit.go("/", "You are signed out.")
    visit.console.cookies.remove(visit.request, response, Session)
    return response


@pages.router.get("/console/static/{name}")
async def static(name: str, v: str = "") -> Response:
    if not (found := STATIC.get(name)):
        raise Refused(_NO_PAGE)
    # During an upgrade, a replica may be asked for another release's file.
    kept = "max-age=31536000, immutable" if found.url.endswith(f"={v}") else "no-store"
    return Response(found.content, headers={"Cache-Control": kept}, media_type=found.media_type)


@pages.view("/console/{rest:path}", Needs.NOTHING)
async def elsewhere(visit: Visit, rest: str) -> Response:
    if not rest:
        return visit.go("/console")
    raise Refused(_NO_PAGE)
