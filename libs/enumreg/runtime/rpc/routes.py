"""From a call to its handler: the caller list, the trace, and failures as refusals."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from google.protobuf.message import DecodeError, Message

from enumreg import conditions
from enumreg.conditions import Refused
from enumreg.runtime.rpc.methods import Method
from enumreg.runtime.telemetry import tracing

MAX_CALLS_IN_FLIGHT = 2048

log = logging.getLogger(__name__)

Handler = Callable[[Any], Awaitable[Message]] | Callable[[Any], AsyncIterator[Message]]

_callers: ContextVar[frozenset[str]] = ContextVar("callers")


def callers() -> frozenset[str]:
    """The names in the certificate that the running unary call came with."""
    return _callers.get()


@dataclass(frozen=True, slots=True)
class Route:
    method: Method
    request_type: type[Message]
    handler: Callable[[Any], Any]

    def admit(self, callers: frozenset[str], payload: bytes) -> Message:
        check_caller(self.method, callers)
        try:
            return self.request_type.FromString(payload)
        except DecodeError:
            details = f"the request is not a {self.request_type.__name__}"
            raise Refused(conditions.PARSE_ERROR(details)) from None


def check_caller(method: Method, callers: frozenset[str]) -> None:
    if callers.isdisjoint(method.callers):
        allowed = ", ".join(sorted(method.callers))
        raise Refused(conditions.CALLER_DENIED(f"{method.name} is for {allowed}"))


def as_refusal(error: Exception, method: Method) -> Refused:
    if isinstance(error, Refused):
        return error
    if isinstance(error, TimeoutError):
        return Refused(conditions.UNAVAILABLE(f"{method.name} took too long"))
    log.error("%s failed", method.name, exc_info=error)
    return Refused(conditions.INTERNAL_ERROR(f"{method.name} failed; the operator's log has more"))


class Router:
    def __init__(self) -> None:
        self.routes: dict[str, Route] = {}
        self._in_flight = 0

    async def answer(
        self,
        path: str,
        callers: frozenset[str],
        payload: bytes,
        traceparent: str,
        timeout: float | None,
    ) -> bytes:
        """Run one unary call, however it arrived. Any failure is a `Refused`."""
        route = self.routes.get(path)
        if route is None or route.method.streams:
            raise Refused(conditions.UNKNOWN_COMMAND(f"this service has no unary RPC {path}"))
        if self._in_flight >= MAX_CALLS_IN_FLIGHT:
            raise Refused(conditions.OVERLOADED("too many calls are under way; try again shortly"))
        with tracing.resume(traceparent, route.method.name):
            self._in_flight += 1
            _callers.set(callers)
            try:
                request = route.admit(callers, payload)
                async with asyncio.timeout(timeout):
                    response: Message = await route.handler(request)
                return response.SerializeToString()
            except Exception as error:
                raise as_refusal(error, route.method) from None
            finally:
                self._in_flight -= 1
