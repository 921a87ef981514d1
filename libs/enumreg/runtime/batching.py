"""Work that is already waiting shares a message or a query. Nothing here waits for company."""

import asyncio
import contextvars
from collections.abc import Awaitable, Callable, Sequence
from typing import Generic, TypeVar

from google.protobuf.message import Message

from enumreg.conditions import INTERNAL_ERROR, Refused
from enumreg.runtime import failures
from enumreg.runtime.telemetry import tracing

Item = TypeVar("Item")
Answer = TypeVar("Answer")
M = TypeVar("M", bound=Message)

MAX_BATCH_BYTES = 1024 * 1024


class Outbox(Generic[M]):
    """Messages that wait for their stream's writer."""

    def __init__(self) -> None:
        self._waiting: list[M] = []
        self._woken = asyncio.Event()

    def put(self, message: M) -> None:
        self._waiting.append(message)
        self._woken.set()

    def wake(self) -> None:
        self._woken.set()

    def __bool__(self) -> bool:
        return bool(self._waiting)

    async def take(self) -> list[M]:
        """What is waiting, up to about a megabyte. It is empty after a mere `wake`."""
        await self._woken.wait()
        count = size = 0
        while count < len(self._waiting) and size < MAX_BATCH_BYTES:
            size += self._waiting[count].ByteSize()
            count += 1
        taken, self._waiting = self._waiting[:count], self._waiting[count:]
        if not self._waiting:
            self._woken.clear()
        return taken


class Batcher(Generic[Item, Answer]):
    """Answers many callers with one query, which always begins after each of them asked.

    `answer` takes the items and returns their answers in order. If it fails, all of them fail, so
    check each item before it joins.
    """

    def __init__(
        self,
        name: str,
        answer: Callable[[list[Item]], Awaitable[Sequence[Answer]]],
        *,
        max_items: int = 256,
        timeout: float = 5,
    ) -> None:
        self._name = name
        self._answer = answer
        self._max_items = max_items
        self._timeout = timeout
        self._waiting: list[tuple[Item, asyncio.Future[Answer]]] = []
        self._runner: asyncio.Task[None] | None = None

    async def __call__(self, item: Item) -> Answer:
        loop = asyncio.get_running_loop()
        future: asyncio.Future[Answer] = loop.create_future()
        self._waiting.append((item, future))
        if self._runner is None:
            # The query belongs to no one caller's trace; each has a span for its wait instead.
            self._runner = loop.create_task(self._run(), context=contextvars.Context())
        if not tracing.is_sampled():
            return await future
        with tracing.span(self._name):
            return await future

    async def _run(self) -> None:
        try:
            while self._waiting:
                batch = [each for each in self._waiting[: self._max_items] if not each[1].done()]
                del self._waiting[: self._max_items]
                if batch:
                    await self._settle(batch)
        finally:
            self._runner = None

    async def _settle(self, batch: list[tuple[Item, asyncio.Future[Answer]]]) -> None:
        try:
            async with asyncio.timeout(self._timeout):
                answers = await self._answer([item for item, _ in batch])
            for (_, future), answer in zip(batch, answers, strict=True):
                if not future.done():
                    future.set_result(answer)
        except Exception as error:
            if not isinstance(error, Refused | TimeoutError):
                failures.count_and_log(self._name, error)
                error = Refused(INTERNAL_ERROR("a query failed; the operator's log has more"))
            for _, future in batch:
                if not future.done():
                    future.set_exception(error)
