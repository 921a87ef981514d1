"""Calling another service: over all its replicas, within a deadline, again if a stream breaks.

Every RPC is safe to repeat, since changes carry a request id.
"""

import asyncio
import itertools
import socket
import time
from collections.abc import AsyncGenerator
from contextlib import suppress
from typing import TypeVar

import grpc
from google.protobuf.message import Message
from prometheus_client import Gauge

from enumreg.conditions import UNAVAILABLE, Refused
from enumreg.rpc.v1.carrier_pb2 import Call
from enumreg.runtime import jobs
from enumreg.runtime.addresses import join_address, split_address
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.rpc import statuses, tls
from enumreg.runtime.rpc.link import RECONNECT_SECONDS, Link
from enumreg.runtime.rpc.methods import method_of
from enumreg.runtime.telemetry import tracing

M = TypeVar("M", bound=Message)

DISCOVERY_SECONDS = 2
# How long a call waits for a replica when none is connected.
PATIENCE_SECONDS = 0.75
RESOLVE_SECONDS = 5
# Pings show only that a replica's process lives. A stream with nothing to say sends heartbeats.
STREAM_SILENCE_SECONDS = 30

REPLICAS = Gauge("enumreg_backend_replicas", "Replicas that this one can call.", ["backend"])


async def resolve(address: str) -> set[str]:
    """Every replica behind a name, as a headless Kubernetes Service lists them."""
    host, port = split_address(address)
    async with asyncio.timeout(RESOLVE_SECONDS):
        found = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
    return {join_address(str(entry[4][0]), port) for entry in found}


class Backend:
    def __init__(
        self, service: str, addresses: str, identity: Mounted[tls.Identity], deadline: float
    ) -> None:
        self._service = service
        self._resolved = {address: set[str]() for address in addresses.split(",")}
        self._identity = identity
        self._deadline = deadline
        self._links: dict[str, Link] = {}
        self._ready: list[Link] = []
        self._connected = asyncio.Event()
        self._ids = itertools.count(1)
        self._take_stock()

    @property
    def available(self) -> bool:
        return bool(self._ready)

    async def call(self, request: Message, response_type: type[M], timeout: float = 0) -> M:
        """Make a unary call. Any failure is a `Refused`; an outage is one with result 2400."""
        timeout = timeout or self._deadline
        method = method_of(type(request))
        call = Call(
            id=next(self._ids),
            method=method.path,
            request=request.SerializeToString(),
            traceparent=tracing.traceparent(),
        )
        reply, deadline = None, time.monotonic() + timeout
        try:
            async with asyncio.timeout(timeout):
                while reply is None:
                    link = await self._pick(call.id)
                    try:
                        reply = await link.send(call, deadline)
                    finally:
                        link.forget(call)
        except TimeoutError:
            details = f"{self._service} did not answer within {timeout:g} s"
            raise Refused(UNAVAILABLE(details)) from None
        if reply.status:
            raise statuses.from_status(reply.status)
        return response_type.FromString(reply.response)

    async def stream(self, request: Message, response_type: type[M]) -> AsyncGenerator[M]:
        """Make a streaming call to one replica. Use `aclosing` if you may stop reading early."""
        link = await self._pick(next(self._ids))
        send: grpc.aio.UnaryStreamMultiCallable[bytes, bytes]
        send = link.channel.unary_stream(method_of(type(request)).path)
        responses = send(request.SerializeToString())
        try:
            while True:
                async with asyncio.timeout(STREAM_SILENCE_SECONDS):
                    data = await responses.read()
                if not isinstance(data, bytes):
                    return
                yield response_type.FromString(data)
        except TimeoutError:
            details = f"{self._service} sent nothing for {STREAM_SILENCE_SECONDS} s"
            raise Refused(UNAVAILABLE(details)) from None
        except grpc.RpcError as error:
            raise statuses.from_error(self._service, error) from None
        except asyncio.CancelledError:
            # gRPC raises this too when the link closes its channel.
            task = asyncio.current_task()
            if task and task.cancelling():
                raise
            raise Refused(UNAVAILABLE(f"the connection to {self._service} closed")) from None
        finally:
            responses.cancel()

    async def discover(self) -> None:
        """Keep a link to each replica, until cancelled."""
        try:
            while True:
                for address in self._resolved:
                    # While a name does not resolve, what it last gave still holds.
                    with suppress(OSError):
                        self._resolved[address] = await resolve(address)
                replicas = set[str]().union(*self._resolved.values())
                for replica in replicas - self._links.keys():
                    link = Link(self._service, replica, self._identity, self._take_stock)
                    self._links[replica] = link
                for replica in self._links.keys() - replicas:
                    await self._links.pop(replica).close()
                await jobs.succeeded()
                await self._rest()
        finally:
            while self._links:
                await self._links.popitem()[1].close()

    async def _rest(self) -> None:
        """Only briefly while there is no replica, so that a waiting call finds the first one."""
        until = time.monotonic() + DISCOVERY_SECONDS
        await asyncio.sleep(RECONNECT_SECONDS)
        while self._ready and time.monotonic() < until:
            await asyncio.sleep(RECONNECT_SECONDS)

    def _take_stock(self) -> None:
        self._ready = [link for link in self._links.values() if link.ready]
        REPLICAS.labels(self._service).set(len(self._ready))
        if self._ready:
            self._connected.set()
        else:
            self._connected.clear()

    async def _pick(self, turn: int) -> Link:
        if not self._ready:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._connected.wait(), PATIENCE_SECONDS)
            if not self._ready:
                raise Refused(UNAVAILABLE(f"{self._service} cannot be reached"))
        return self._ready[turn % len(self._ready)]
