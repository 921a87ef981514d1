"""Every request passes here, for its trace, its limits, its log line and its count."""

import asyncio
import logging
import time
from http import HTTPMethod

from prometheus_client import Counter, Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from enumreg.conditions import BODY_TOO_LARGE, BODY_TOO_SLOW, INTERNAL_ERROR, OVERLOADED, Refused
from enumreg.frontends.networks import parse_networks
from enumreg.runtime.failures import count_and_log
from enumreg.runtime.telemetry import tracing
from enumreg_web.settings import Settings
from enumreg_web.transport import proxies
from enumreg_web.transport.fairness import Fairness
from enumreg_web.transport.problems import problem

MEGABYTE = 2**20
MAX_BODY_BYTES = MEGABYTE
# A response may set its own.
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}

REQUESTS = Counter("enumreg_http_requests_total", "HTTP requests.", ["route", "status"])
SECONDS = Histogram(
    "enumreg_http_request_seconds",
    "The time from a request's head to the end of its response.",
    ["route"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10),
)

log = logging.getLogger(__name__)


class Gate:
    """A handler tells it things through `request.state`.

    `max_body_bytes` allows a larger body. `log` is a dictionary of fields for the log line.
    """

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._in_turn = Fairness(self._run)
        self._settings = settings
        self._proxies = parse_networks(settings.trusted_proxies)
        self._running = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started_at, status = time.perf_counter(), 0
        scope["state"].update(max_body_bytes=MAX_BODY_BYTES, log={})

        async def respond(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                for name, value in {**HEADERS, "Request-Id": tracing.svtrid()}.items():
                    headers.setdefault(name, value)
            await send(message)

        with tracing.start_trace("HTTP") as span:
            try:
                proxies.see_through(scope, self._proxies)
                await self._in_turn(scope, receive, respond)
            except ClientDisconnect:
                status = 499
            except Exception as error:
                if not isinstance(error, Refused):
                    count_and_log("answering a request", error)
                    cause = "the registry's staff can find the cause by the request id"
                    error = Refused(INTERNAL_ERROR(cause))
                if not status:
                    await problem(error)(scope, receive, respond)
            route = _route_of(scope)
            REQUESTS.labels(route, status).inc()
            SECONDS.labels(route).observe(time.perf_counter() - started_at)
            span.rename(route)
            span.set("http.response.status_code", status)
            span.set("http.registrar", scope["state"]["log"].get("registrar", ""))
            _log(scope, route, status)

    async def _run(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._running >= self._settings.max_running_commands:
            raise Refused(OVERLOADED("too many requests are running; send it again"))
        self._running += 1
        try:
            await self._app(scope, self._bounded(scope, receive), send)
        finally:
            self._running -= 1

    def _bounded(self, scope: Scope, receive: Receive) -> Receive:
        began_at, size, complete = asyncio.get_running_loop().time(), 0, False
        stated = int(Headers(scope=scope).get("content-length", 0))

        async def bounded() -> Message:
            nonlocal size, complete
            if complete:
                return await receive()
            seconds, most = self._settings.request_seconds, scope["state"]["max_body_bytes"]
            if stated <= most:
                try:
                    async with asyncio.timeout_at(began_at + seconds * (1 + size // MEGABYTE)):
                        message = await receive()
                except TimeoutError:
                    raise Refused(BODY_TOO_SLOW(f"a megabyte may take {seconds:g} s")) from None
                size += len(message.get("body", b""))
                complete = not message.get("more_body")
                if size <= most:
                    return message
            raise Refused(BODY_TOO_LARGE(f"this body may have {most:,} bytes"))

        return bounded


def _route_of(scope: Scope) -> str:
    """The path's pattern, since the path itself may name a person."""
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "OTHER"
    return f"{method} {getattr(scope.get('route'), 'path', 'unknown')}"


def _log(scope: Scope, route: str, status: int) -> None:
    noteworthy = scope["method"] not in ("GET", "HEAD") or status >= 400
    level = logging.WARNING if status >= 500 else logging.INFO if noteworthy else logging.DEBUG
    fields = {"status": status, "address": (scope["client"] or [""])[0], **scope["state"]["log"]}
    log.log(level, "%s %d", route, status, extra=fields)
