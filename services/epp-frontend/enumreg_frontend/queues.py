"""Registrars' poll queues. Messaging pushes their state, so `msgQ` costs a command no call."""

from contextlib import aclosing

from enumreg.messaging.v1 import queue_pb2
from enumreg.messaging.v1.queue_pb2 import QueueState
from enumreg.runtime import jobs
from enumreg.runtime.rpc.backend import Backend


def count_and_id(state: QueueState, in_parts: bool) -> tuple[int, int]:
    """The queue's length and its oldest message, as a session sees them."""
    if in_parts:
        return state.count + state.extra_parts, state.oldest_part_id or state.oldest_id
    return state.count, state.oldest_id


def queue_xml(state: QueueState, in_parts: bool) -> str:
    count, oldest_id = count_and_id(state, in_parts)
    return f'<msgQ count="{count}" id="{oldest_id}"/>' if count else ""


class Queues:
    def __init__(self, messaging: Backend) -> None:
        self._messaging = messaging
        self._states: dict[str, QueueState] = {}
        self._watching = False

    def waiting_for(self, registrar: str) -> QueueState | None:
        """None if the queue is empty, or if messaging is not there to keep it current."""
        state = self._states.get(registrar)
        return state if state and state.count else None

    async def peek(self, registrar: str) -> queue_pb2.PeekResponse:
        before = self._states.get(registrar)
        request = queue_pb2.PeekRequest(registrar=registrar)
        response = await self._messaging.call(request, queue_pb2.PeekResponse)
        self._learn(registrar, response.queue, before)
        return response

    async def dequeue(self, registrar: str, message_id: int, request_id: str) -> QueueState:
        before = self._states.get(registrar)
        request = queue_pb2.DequeueRequest(
            registrar=registrar, id=message_id, request_id=request_id
        )
        response = await self._messaging.call(request, queue_pb2.DequeueResponse)
        self._learn(registrar, response.queue, before)
        return response.queue

    async def watch(self) -> None:
        request = queue_pb2.WatchQueuesRequest()
        stream = self._messaging.stream(request, queue_pb2.WatchQueuesResponse)
        try:
            async with aclosing(stream):
                async for response in stream:
                    self._watching = True
                    self._states.update({state.registrar: state for state in response.queues})
                    await jobs.succeeded()
        finally:
            self._watching = False
            self._states.clear()

    def _learn(self, registrar: str, state: QueueState, before: QueueState | None) -> None:
        """The next response must not lag behind this one; but a push meanwhile may be newer."""
        if self._watching and self._states.get(registrar) is before:
            self._states[registrar] = state
