"""What every page does first and last: the session, the form's origin, and refusals."""

from collections.abc import Awaitable, Callable
from enum import Enum, auto
from http import HTTPStatus
from typing import TypeVar
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Request, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from enumreg.conditions import INTERNAL_ERROR, PARSE_ERROR, Refused
from enumreg.runtime.failures import count_and_log
from enumreg.runtime.telemetry import tracing
from enumreg_web.console.sessions import Session
from enumreg_web.console.visits import Visit
from enumreg_web.transport.problems import headers_for, status_of

Handler = Callable[..., Awaitable[Response]]
H = TypeVar("H", bound=Handler)

SIGN_IN = "/console/sign-in"


class Needs(Enum):
    NOTHING = auto()
    KEY = auto()
    FULL_KEY = auto()


class Pages:
    """A handler takes the `Visit` and the path's parameters."""

    def __init__(self) -> None:
        self.router = APIRouter(include_in_schema=False)

    def view(self, path: str, needs: Needs = Needs.KEY) -> Callable[[H], H]:
        return self._adder(path, ["GET", "HEAD"], needs)

    def form(self, path: str, needs: Needs = Needs.FULL_KEY) -> Callable[[H], H]:
        """One handler shows the form and takes it."""
        return self._adder(path, ["GET", "POST"], needs)

    def button(self, path: str, needs: Needs = Needs.FULL_KEY) -> Callable[[H], H]:
        return self._adder(path, ["POST"], needs)

    def upload(self, path: str) -> Callable[[H], H]:
        """The handler must call `Visit.receive` itself, once it has room for the file."""
        return self._adder(path, ["POST"], Needs.FULL_KEY, receives=False)

    def _adder(
        self, path: str, methods: list[str], needs: Needs, receives: bool = True
    ) -> Callable[[H], H]:
        def add(handler: H) -> H:
            async def endpoint(request: Request) -> Response:
                return await _answer(Visit(request), handler, needs, receives)

            self.router.add_api_route(path, endpoint, methods=methods, name=handler.__name__)
            return handler

        return add


async def _answer(visit: Visit, handler: Handler, needs: Needs, receives: bool) -> Response:
    try:
        await visit.identify()
        if needs is not Needs.NOTHING and not visit.signed_in:
            return _to_sign_in(visit)
        if needs is Needs.FULL_KEY:
            visit.caller.require_full_key()
        if visit.posted and receives:
            await visit.receive()
        return await handler(visit, **visit.request.path_params)
    except ClientDisconnect:
        raise
    except Refused as error:
        refused = error
    except HTTPException as error:
        refused = Refused(PARSE_ERROR(error.detail))
    except Exception as error:
        count_and_log("answering a request", error)
        refused = Refused(INTERNAL_ERROR("the registry's staff can find the cause by the id below"))
    visit.request.state.log["conditions"] = [each.code for each in refused.conditions]
    status = HTTPStatus(status_of(refused))
    response = visit.page(
        "refused.html", status, refused=refused, code=status, request_id=tracing.svtrid()
    )
    response.headers.update(headers_for(refused))
    return response


def _to_sign_in(visit: Visit) -> Response:
    query = visit.request.scope["query_string"].decode("latin-1")
    asked = {"next": quote(visit.path, "/+") + (f"?{query}" if query else "")}
    asked = ({} if visit.posted else asked) | ({"ended": "1"} if visit.has_ended else {})
    response = visit.go(f"{SIGN_IN}?{urlencode(asked)}".rstrip("?"))
    if visit.has_ended:
        visit.console.cookies.remove(visit.request, response, Session)
    return response
