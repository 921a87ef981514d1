"""The site: the JSON API, RDAP and the console, each a router."""

from collections.abc import Iterator
from http import HTTPMethod
from importlib.metadata import version

from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Match
from starlette.types import ASGIApp

from enumreg.conditions import NO_SUCH_PATH, PARSE_ERROR, WRONG_METHOD, Refused
from enumreg_web import api, console, rdap
from enumreg_web.api import description
from enumreg_web.batches.running import Batches
from enumreg_web.operations.registry import Registry
from enumreg_web.transport.gate import Gate
from enumreg_web.transport.problems import problem


def build(registry: Registry, batches: Batches) -> ASGIApp:
    # FastAPI's own pages load their scripts from another host.
    app = FastAPI(
        title="enumreg",
        version=version("enumreg"),
        description=description.SUMMARY,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        # The gate traces each request, without its path.
        telemetry={"tracing": False, "metrics": False, "logs": False},
        exception_handlers={HTTPException: _no_route},
    )
    app.add_middleware(Gate, registry.settings)
    app.state.registry, app.state.batches = registry, batches
    for router in api.ROUTERS:
        app.include_router(router)
    app.state.console = console.Console(registry)
    for router in console.ROUTERS:
        app.include_router(router)
    app.include_router(rdap.router)
    description.name_problems(app.openapi())
    return app


async def _no_route(request: Request, error: HTTPException) -> Response:
    if error.status_code == 404:
        return problem(Refused(NO_SUCH_PATH("/openapi.json lists the paths of the JSON API")))
    if error.status_code != 405:
        return problem(Refused(PARSE_ERROR(error.detail)), error.status_code)
    response = problem(Refused(WRONG_METHOD(f"it does not take {request.method}")))
    response.headers["Allow"] = ", ".join(sorted(_methods_for(request)))
    return response


def _methods_for(request: Request) -> Iterator[str]:
    """Starlette names only those of the first route with this path."""
    for method in HTTPMethod:
        scope = {**request.scope, "method": method.value}
        if any(route.matches(scope)[0] is Match.FULL for route in request.app.routes):
            yield method.value
