"""A light EPP client: frames are made beforehand, and an answer is checked by what it must hold."""

import asyncio
import functools
import ssl
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

from enumreg.epp import framing
from enumreg.epp import namespaces as ns
from enumreg.sandbox.description import Description

SUCCESS = b'<result code="1000">'


class Exchange(NamedTuple):
    frame: bytes
    expected: bytes
    result: bytes = SUCCESS


def exchange(command: str, expected: str = "", result: int = 1000) -> Exchange:
    document = (
        f'<?xml version="1.0" encoding="UTF-8"?><epp xmlns="{ns.EPP}">'
        f"<command>{command}<clTRID>bench-0001</clTRID></command></epp>"
    )
    code = f'<result code="{result}">'
    return Exchange(framing.frame(document.encode()), expected.encode(), code.encode())


@functools.cache
def _trusting(ca_file: str) -> ssl.SSLContext:
    return ssl.create_default_context(cafile=ca_file)


class Session(asyncio.Protocol):
    def __init__(self) -> None:
        self._received = b""
        self._answer: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()

    @classmethod
    async def open(
        cls, info: Description, registrar: str, password: str, objects: Sequence[str]
    ) -> "Session":
        connect = asyncio.get_running_loop().create_connection
        tls = _trusting(info["epp"]["ca_file"])
        _, session = await connect(cls, "127.0.0.1", info["epp"]["port"], ssl=tls)
        await session._answer
        login = exchange(
            f"<login><clID>{registrar}</clID><pw>{password}</pw>"
            "<options><version>1.0</version><lang>en</lang></options>"
            f"<svcs>{''.join(f'<objURI>{uri}</objURI>' for uri in objects)}</svcs></login>"
        )
        await session.must(login)
        return session

    def send(self, frame: bytes) -> asyncio.Future[bytes]:
        self._answer = asyncio.get_running_loop().create_future()
        self._transport.write(frame)
        return self._answer

    async def work(self, supply: Iterator[Exchange], until: float, latencies: list[float]) -> int:
        """One command at a time. Only a correct answer counts; returns how many were wrong."""
        wrong = 0
        while (sent_at := time.perf_counter()) < until and (job := next(supply, None)):
            answer = await self.send(job.frame)
            if job.result in answer and job.expected in answer:
                latencies.append(time.perf_counter() - sent_at)
            else:
                wrong += 1
        return wrong

    async def must(self, *jobs: Exchange) -> None:
        for job in jobs:
            if job.result not in (answer := await self.send(job.frame)):
                raise RuntimeError(f"{job.frame[4:200]!r} got {answer.decode()}")

    def close(self) -> None:
        self._transport.close()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._received += data
        if len(self._received) >= max(int.from_bytes(self._received[:4]), 4):
            answer, self._received = self._received[4:], b""
            self._answer.set_result(answer)

    def connection_lost(self, _: Exception | None) -> None:
        if not self._answer.done():
            self._answer.set_exception(ConnectionError("the frontend closed the session"))
