"""One EPP connection (RFC 5734): frames in, one at a time, and their responses out.

It has no timer, and a task only while it has frames to answer. The listener calls `tick`.
"""

import asyncio
import contextvars
import logging
import math
import time
from typing import Protocol, cast

from enumreg.conditions import BAD_FRAME, Refused
from enumreg.epp import framing
from enumreg.epp.framing import HEADER_BYTES
from enumreg.frontends.turns import price_of
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg_frontend import dispatch
from enumreg_frontend.frontend import Frontend
from enumreg_frontend.greeting import greeting
from enumreg_frontend.session import Session
from enumreg_frontend.transport import receipts
from enumreg_frontend.transport.proxy import Origin
from enumreg_frontend.transport.tls import TlsChannel

MAX_FRAME_BYTES_BEFORE_LOGIN = 32 * 1024
# Closing a socket that has unread input resets it, which can destroy the last response.
LINGER_SECONDS = 2

log = logging.getLogger(__name__)


class Owner(Protocol):
    frontend: Frontend

    def admit(self, connection: "Connection", peer: tuple[str, int] | None) -> Origin: ...
    def new_channel(self) -> TlsChannel: ...
    def logged_in(self, connection: "Connection") -> None: ...
    def release(self, connection: "Connection") -> None: ...


class Connection(asyncio.Protocol):
    _transport: asyncio.Transport
    origin: Origin

    def __init__(self, owner: Owner) -> None:
        self._owner = owner
        self._settings = owner.frontend.settings
        self._session = Session(owner.frontend)
        self._receipts = receipts.Receipts(owner.frontend.deliveries)
        self._tls = owner.new_channel()
        self._input = bytearray()
        self._frame_limit = min(self._settings.max_frame_bytes, MAX_FRAME_BYTES_BEFORE_LOGIN)
        self._worker: asyncio.Task[None] | None = None
        # The client takes no more output for now.
        self._blocked = False
        self._reading = True
        # No further frame is answered.
        self._ending = False
        self._said_farewell = False
        self._lost = False
        self._login_by = time.monotonic() + self._settings.login_seconds
        self._deadline = math.inf

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.origin = self._owner.admit(self, transport.get_extra_info("peername"))

    def data_received(self, data: bytes) -> None:
        if self._said_farewell:
            return
        had, was_established = len(self._input), self._tls.established
        try:
            self._tls.decrypt(self.origin.consume(data), self._input)
        except ValueError as error:
            log.info("connection refused: %s", error, extra={"address": self.origin.address})
            self._write(self._tls.pending())
            self._session.client_left = self._said_farewell = True
            self.finish()
            return
        # Otherwise whatever TLS has to say goes out with the response.
        if not was_established or len(self._input) == had:
            self._write(self._tls.pending())
        if self._ending:
            self._input.clear()
        elif self._tls.established and not was_established:
            self._session.address = self.origin.address
            self._session.fingerprint = self._tls.fingerprint
            self._send(greeting(self._settings.epp_server_id))
        if not had and self._input and self._worker is None and not self._blocked:
            self._deadline = time.monotonic() + self._settings.frame_seconds
            # The client goes on to its next command, so it has had its answers.
            if self._receipts and receipts.all_acknowledged(self._transport):
                self._receipts.close(arrived=True)
        if self._tls.peer_closed:
            self._session.client_left = True
        self._advance()

    def eof_received(self) -> bool:
        self._session.client_left = True
        self._advance()
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self._session.client_left = self._lost = True
        self._blocked = False
        self._receipts.close(arrived=False)
        self._advance()

    def pause_writing(self) -> None:
        self._blocked = True

    def resume_writing(self) -> None:
        self._blocked = False
        self._advance()

    def tick(self, now: float) -> None:
        if self._receipts:
            quiet = receipts.QUIET_SECONDS_WHEN_CLOSING if self._ending else receipts.QUIET_SECONDS
            self._receipts.settle(self._transport, quiet)
        if self._worker and (self._session.registrar or now < self._login_by):
            return
        if self._ending:
            if now > self._deadline:
                self._transport.abort()
            self._advance()
        elif now > self._login_by:
            self.dismiss(BAD_FRAME(f"no login within {self._settings.login_seconds:g} s"))
        elif now > self._deadline:
            self._time_out()

    def finish(self) -> None:
        """Close, after answering the command that is running."""
        if not self._ending:
            self._ending = True
            self._deadline = time.monotonic() + LINGER_SECONDS
            self._input.clear()
        self._advance()

    def dismiss(self, reason: Condition) -> None:
        """Close, and say why if the client is in a state to hear it."""
        if self._tls.established and not (self._ending or self._worker):
            self._send(dispatch.dismissal(self._session, reason))
        self._session.client_left |= not self._session.registrar
        self.finish()

    def _time_out(self) -> None:
        seconds = self._settings.frame_seconds
        if self._blocked:
            log.info("the client takes no responses", extra={"address": self.origin.address})
            self._ending = True
            self._transport.abort()
        elif self._input:
            self.dismiss(BAD_FRAME(f"the frame was not complete within {seconds:g} s"))
        else:
            self.finish()

    def _advance(self) -> None:
        """Do whatever the connection's state now allows."""
        reading = len(self._input) < self._frame_limit
        if reading != self._reading and not self._transport.is_closing():
            self._reading = reading
            (self._transport.resume_reading if reading else self._transport.pause_reading)()
        if self._worker:
            return
        if self._ending:
            self._wind_up()
        elif self._blocked:
            return
        elif self._has_frame():
            loop = asyncio.get_running_loop()
            self._worker = loop.create_task(self._work(), context=contextvars.Context())
        elif self._session.client_left:
            self.finish()

    def _wind_up(self) -> None:
        self._session.end()
        if self._lost:
            self._owner.release(self)
        elif not (self._receipts or self._transport.is_closing()):
            # Not sooner: a client that leaves this unread resets the connection.
            if not self._said_farewell:
                self._said_farewell = True
                self._write(self._tls.farewell() if self._tls.established else b"")
                if not self._session.client_left:
                    self._transport.write_eof()
            if self._session.client_left:
                self._transport.close()

    def _has_frame(self) -> bool:
        """A header that is past the limit counts too: it is refused at once."""
        if len(self._input) < HEADER_BYTES:
            return False
        length = int.from_bytes(self._input[:HEADER_BYTES])
        return len(self._input) >= length or length > self._frame_limit

    async def _work(self) -> None:
        try:
            await self._answer_frame()
            while self._has_frame() and not (self._ending or self._blocked):
                # Commands that need no backend would otherwise keep the loop to themselves.
                await asyncio.sleep(0)
                await self._answer_frame()
        finally:
            self._worker = None
            if self._ending:
                self._deadline = time.monotonic() + LINGER_SECONDS
                self._input.clear()
            elif self._input or self._blocked:
                self._deadline = time.monotonic() + self._settings.frame_seconds
            else:
                self._deadline = time.monotonic() + self._settings.idle_seconds
            self._advance()

    async def _answer_frame(self) -> None:
        await self._session.wait_for_turn()
        if self._ending:
            return
        try:
            end = HEADER_BYTES + framing.body_length(self._input[:HEADER_BYTES], self._frame_limit)
        except Refused as refused:
            self._send(dispatch.dismissal(self._session, refused.cause))
            self._ending = True
            return
        document = bytes(self._input[HEADER_BYTES:end])
        del self._input[:end]
        self._session.book(price_of(len(document), document.count(b"<")))
        answer = await dispatch.answer(self._session, document)
        self._session.book(price_of(len(answer.document)))
        if answer.change or answer.refusal:
            self._receipts.expect(answer, self._session.client_left)
        self._send(answer.document)
        self._ending |= answer.closing
        if self._session.registrar and self._login_by < math.inf:
            self._login_by, self._frame_limit = math.inf, self._settings.max_frame_bytes
            self._owner.logged_in(self)

    def _send(self, document: str) -> None:
        if not self._said_farewell:
            self._write(self._tls.encrypt(framing.frame(document.encode())))

    def _write(self, data: bytes) -> None:
        if data and not self._transport.is_closing():
            self._transport.write(data)
