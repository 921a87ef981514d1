"""The client's end of a carrier stream to one replica. It reconnects for as long as it lives."""

import asyncio
import contextvars
import logging
import math
import time
from collections.abc import Callable

import grpc

from enumreg.rpc.v1.carrier_pb2 import Call, CarryRequest, CarryResponse, Reply
from enumreg.runtime.batching import Outbox
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.rpc import tls
from enumreg.runtime.rpc.methods import method_of

RECONNECT_SECONDS = 0.2
CONNECT_SECONDS = 3
# A message costs more than a call in it. So while a replica has this many calls to answer, and more
# would only queue there, the next ones gather for this long.
BUSY_CALLS, PACE_SECONDS = 8, 0.003

log = logging.getLogger(__name__)

# None: the stream broke, and the call may or may not have run.
Pending = asyncio.Future[Reply | None]


class Link:
    def __init__(
        self,
        service: str,
        address: str,
        identity: Mounted[tls.Identity],
        on_change: Callable[[], None],
    ) -> None:
        self.ready = False
        self.channel: grpc.aio.Channel
        self._service = service
        self._address = address
        self._identity = identity
        self._on_change = on_change
        self._calls: Outbox[Call] = Outbox()
        self._pending: dict[int, Pending] = {}
        # The replica's clock is at least this far ahead of ours.
        self._ahead = -math.inf
        self._task = asyncio.create_task(self._keep_connected(), context=contextvars.Context())

    def send(self, call: Call, deadline: float) -> Pending:
        call.deadline = deadline + self._ahead
        pending = self._pending[call.id] = asyncio.get_running_loop().create_future()
        self._calls.put(call)
        return pending

    def forget(self, call: Call) -> None:
        self._pending.pop(call.id, None)

    async def close(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _keep_connected(self) -> None:
        while True:
            # A new channel each time picks up new certificates and skips gRPC's long back-off.
            credentials = tls.channel_credentials(self._identity.get())
            options = tls.channel_options(self._service)
            self.channel = grpc.aio.secure_channel(self._address, credentials, options)
            try:
                await self._carry()
            except (grpc.RpcError, TimeoutError):
                if self.ready:
                    log.warning("lost %s at %s", self._service, self._address)
            finally:
                self._set_ready(False)
                for pending in self._pending.values():
                    if not pending.done():
                        pending.set_result(None)
                self._calls, self._pending = Outbox(), {}
                await self.channel.close()
            await asyncio.sleep(RECONNECT_SECONDS)

    async def _carry(self) -> None:
        carry: grpc.aio.StreamStreamMultiCallable[bytes, bytes]
        carry = self.channel.stream_stream(method_of(CarryRequest).path)
        stream, self._ahead = carry(), -math.inf
        async with asyncio.timeout(CONNECT_SECONDS):
            data = await stream.read()
        writer = asyncio.create_task(self._write(stream))
        try:
            while isinstance(data, bytes):
                response = CarryResponse.FromString(data)
                self._ahead = max(self._ahead, response.clock - time.monotonic())
                self._set_ready(not response.draining)
                if response.draining:
                    self._calls.wake()
                for reply in response.replies:
                    pending = self._pending.pop(reply.id, None)
                    if pending and not pending.done():
                        pending.set_result(reply)
                data = await stream.read()
        finally:
            writer.cancel()

    async def _write(self, stream: "grpc.aio.StreamStreamCall[bytes, bytes]") -> None:
        try:
            while self.ready or self._calls:
                if calls := await self._calls.take():
                    await stream.write(CarryRequest(calls=calls).SerializeToString())
                    if len(self._pending) >= BUSY_CALLS:
                        await asyncio.sleep(PACE_SECONDS)
            await stream.done_writing()
        except (grpc.RpcError, asyncio.InvalidStateError):
            return  # The reader sees the same failure, and deals with it.

    def _set_ready(self, ready: bool) -> None:
        if ready != self.ready:
            self.ready = ready
            self._on_change()
