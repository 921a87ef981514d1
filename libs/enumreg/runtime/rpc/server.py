"""The gRPC server: mutual TLS, direct and carried calls, health and reflection."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing
from functools import partial
from typing import Any, NoReturn, TypeAlias

import grpc
from google.protobuf.message import Message
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from enumreg.conditions import UNAVAILABLE, Refused
from enumreg.errors import StartupError
from enumreg.rpc.v1.carrier_pb2 import CarryRequest
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.rpc import statuses, tls
from enumreg.runtime.rpc.carrier import Carrier
from enumreg.runtime.rpc.methods import method_of
from enumreg.runtime.rpc.routes import Handler, Route, Router, as_refusal, check_caller

Context: TypeAlias = "grpc.aio.ServicerContext[bytes, bytes]"
CARRY = method_of(CarryRequest)
# A client that lives but has stopped reading must not hold a snapshot of the database for ever.
UNREAD_SECONDS = 600


class RpcServer:
    _server: grpc.aio.Server

    def __init__(self) -> None:
        self._router = Router()
        self._health = health.aio.HealthServicer()
        self._carriers: set[Carrier] = set()
        self._streams: set[asyncio.Timeout] = set()
        self._names = [""]

    def add(self, request_type: type[Message], handler: Handler) -> None:
        method = method_of(request_type)
        self._router.routes[method.path] = Route(method, request_type, handler)

    async def start(self, address: str, identity: Mounted[tls.Identity]) -> None:
        services: dict[str, dict[str, Any]] = {
            CARRY.service: {CARRY.name: grpc.stream_stream_rpc_method_handler(self._carry)}
        }
        for route in self._router.routes.values():
            services.setdefault(route.method.service, {})[route.method.name] = (
                grpc.unary_stream_rpc_method_handler(partial(self._stream, route))
                if route.method.streams
                else grpc.unary_unary_rpc_method_handler(partial(self._unary, route))
            )
        # Not sooner: one that is never stopped fails noisily while the interpreter exits.
        self._server = grpc.aio.server(options=tls.TRANSPORT_OPTIONS)
        self._server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(*service) for service in services.items()]
        )
        self._names += services
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        listed = [*services, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(listed, self._server)
        try:
            self._server.add_secure_port(address, tls.server_credentials(identity))
        except RuntimeError:
            await self._server.stop(None)
            raise StartupError(f"ENUMREG_GRPC_ADDRESS: cannot listen on {address}") from None
        await self.report(ready=False)
        await self._server.start()

    async def report(self, ready: bool) -> None:
        states = health_pb2.HealthCheckResponse
        for name in self._names:
            await self._health.set(name, states.SERVING if ready else states.NOT_SERVING)

    async def stop(self, grace: float) -> None:
        """Answer the calls that are under way. Streams end at once; their clients resume them."""
        for carrier in self._carriers:
            carrier.drain()
        for stream in self._streams:
            stream.reschedule(0)
        await self._server.stop(grace)

    async def _unary(self, route: Route, payload: bytes, context: Context) -> bytes:
        traceparent = str(dict(context.invocation_metadata() or ()).get("traceparent", ""))
        try:
            return await self._router.answer(
                route.method.path, _callers(context), payload, traceparent, context.time_remaining()
            )
        except Refused as refused:
            await _abort(context, refused)

    async def _stream(self, route: Route, payload: bytes, context: Context) -> None:
        until_stopped = asyncio.timeout(None)
        try:
            request = route.admit(_callers(context), payload)
            async with until_stopped, aclosing(route.handler(request)) as responses:
                self._streams.add(until_stopped)
                try:
                    async for response in responses:
                        async with asyncio.timeout(UNREAD_SECONDS):
                            await context.write(response.SerializeToString())
                finally:
                    self._streams.discard(until_stopped)
        except grpc.aio.InternalError:
            return  # The client went away in the middle of a write.
        except Exception as error:
            if until_stopped.expired():
                await _abort(context, Refused(UNAVAILABLE("this replica is stopping")))
            await _abort(context, as_refusal(error, route.method))

    async def _carry(self, _: AsyncIterator[bytes], context: Context) -> None:
        callers = _callers(context)
        carrier = Carrier(self._router, callers, context)
        self._carriers.add(carrier)
        try:
            check_caller(CARRY, callers)
            await carrier.run()
        except grpc.aio.InternalError:
            return
        except Refused as refused:
            await _abort(context, refused)
        finally:
            self._carriers.discard(carrier)


def _callers(context: Context) -> frozenset[str]:
    return frozenset(name.decode() for name in context.peer_identities() or ())


async def _abort(context: Context, refused: Refused) -> NoReturn:
    status = statuses.to_status(refused, statuses.MAX_DIRECT_BYTES)
    details = ((statuses.DETAILS_KEY, status.SerializeToString()),)
    await context.abort(statuses.GRPC_CODES[status.code], status.message, details)
