"""The UDP and TCP sockets (RFC 7766), with bounds on what a client can tie up."""

import asyncio
import logging
from collections import Counter
from contextlib import aclosing, suppress
from typing import Any

from enumreg.runtime.addresses import listening_socket, plain_host
from enumreg_zone.serving.datagrams import DatagramSocket, Send
from enumreg_zone.serving.exchange import MAX_REQUEST_OCTETS
from enumreg_zone.serving.responder import Responder

MAX_DATAGRAMS = 256
# For listed addresses and for all others apart, so that strangers cannot shut secondaries out.
MAX_CONNECTIONS = 128
# A full transfer holds a snapshot, which keeps PostgreSQL from cleaning up.
MAX_REPLY_SECONDS = 3600
DRAIN_SECONDS = 5

log = logging.getLogger(__name__)


class Listener:
    def __init__(self, responder: Responder, idle_seconds: float) -> None:
        self._responder = responder
        self._idle_seconds = idle_seconds
        self._datagrams: set[asyncio.Task[None]] = set()
        self._connections: dict[asyncio.Task[Any], bool] = {}
        self._idle: set[asyncio.Task[Any]] = set()

    async def start(self, address: str) -> None:
        self._tcp = await asyncio.start_server(
            self._connected, sock=listening_socket(address), limit=MAX_REQUEST_OCTETS
        )
        self._udp = DatagramSocket(address, self._datagram_received)

    async def stop(self) -> None:
        """Replies under way get a moment to finish; a secondary repeats a transfer that is cut."""
        self._tcp.close()
        for task in self._idle:
            task.cancel()
        if busy := {*self._datagrams, *self._connections}:
            await asyncio.wait(busy, timeout=DRAIN_SECONDS)
        self._udp.close()
        for task in (*self._datagrams, *self._connections):
            task.cancel()

    def _datagram_received(self, request: bytes, host: str, send: Send) -> None:
        if len(self._datagrams) < MAX_DATAGRAMS:
            task = asyncio.create_task(self._answer_datagram(request, host, send))
            self._datagrams.add(task)
            task.add_done_callback(self._datagrams.discard)

    async def _answer_datagram(self, request: bytes, host: str, send: Send) -> None:
        try:
            async for reply in self._responder.respond(request, host, over_tcp=False):
                send(reply)
        except Exception:
            log.exception("a request from %s failed", host)

    async def _connected(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task, peer = asyncio.current_task(), writer.get_extra_info("peername")
        listed = bool(peer) and self._responder.is_listed(plain_host(peer[0]))
        if not task or not peer or Counter(self._connections.values())[listed] >= MAX_CONNECTIONS:
            writer.transport.abort()
            return
        self._connections[task] = listed
        # Nothing stays buffered after a drain, so the connection can always be dropped at once.
        writer.transport.set_write_buffer_limits(0)
        try:
            with suppress(OSError, EOFError, asyncio.CancelledError):
                while self._tcp.is_serving() and (request := await self._read(task, reader)):
                    await self._reply(request, plain_host(peer[0]), writer)
        except Exception:
            log.exception("a request from %s failed", peer[0])
        finally:
            del self._connections[task]
            writer.transport.abort()

    async def _read(self, task: asyncio.Task[Any], reader: asyncio.StreamReader) -> bytes:
        self._idle.add(task)
        try:
            async with asyncio.timeout(self._idle_seconds):
                return await reader.readexactly(int.from_bytes(await reader.readexactly(2)))
        finally:
            self._idle.discard(task)

    async def _reply(self, request: bytes, host: str, writer: asyncio.StreamWriter) -> None:
        replies = self._responder.respond(request, host, over_tcp=True)
        async with asyncio.timeout(MAX_REPLY_SECONDS), aclosing(replies):
            async for reply in replies:
                if writer.is_closing():
                    return
                writer.write(len(reply).to_bytes(2) + reply)
                async with asyncio.timeout(self._idle_seconds):
                    await writer.drain()
        # A client that sends ahead could otherwise keep the loop to itself.
        await asyncio.sleep(0)
