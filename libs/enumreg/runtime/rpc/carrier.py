"""The server's end of a carrier stream: many calls in, their replies out as they finish."""

import asyncio
import time

import grpc

from enumreg.conditions import UNAVAILABLE, Refused
from enumreg.rpc.v1.carrier_pb2 import Call, CarryRequest, CarryResponse, Reply
from enumreg.runtime.batching import Outbox
from enumreg.runtime.rpc import statuses
from enumreg.runtime.rpc.routes import Router


class Carrier:
    def __init__(
        self,
        router: Router,
        callers: frozenset[str],
        stream: "grpc.aio.ServicerContext[bytes, bytes]",
    ) -> None:
        self._router = router
        self._callers = callers
        self._stream = stream
        self._replies: Outbox[Reply] = Outbox()
        self._running: set[asyncio.Task[None]] = set()
        self._draining = False

    def drain(self) -> None:
        self._draining = True
        self._replies.wake()

    async def run(self) -> None:
        """Serve until the client has closed its end and every call is answered."""
        reader = asyncio.create_task(self._read())
        reader.add_done_callback(lambda _: self._replies.wake())
        # The first, empty response tells the client that it was admitted.
        self._replies.wake()
        try:
            while self._replies or not reader.done():
                response = CarryResponse(replies=await self._replies.take())
                response.draining, response.clock = self._draining, time.monotonic()
                await self._stream.write(response.SerializeToString())
            reader.result()
        finally:
            reader.cancel()

    async def _read(self) -> None:
        while isinstance(data := await self._stream.read(), bytes):
            for call in CarryRequest.FromString(data).calls:
                task = asyncio.create_task(self._answer(call))
                self._running.add(task)
                task.add_done_callback(self._running.discard)
        if self._running:
            await asyncio.wait(self._running)

    async def _answer(self, call: Call) -> None:
        timeout = call.deadline - time.monotonic() if call.deadline else None
        try:
            if timeout is not None and timeout <= 0:
                raise Refused(UNAVAILABLE("the call's deadline passed before it could begin"))
            response = await self._router.answer(
                call.method, self._callers, call.request, call.traceparent, timeout
            )
            self._replies.put(Reply(id=call.id, response=response))
        except Refused as refused:
            status = statuses.to_status(refused).SerializeToString()
            self._replies.put(Reply(id=call.id, status=status))
