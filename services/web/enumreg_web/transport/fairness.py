"""Senders take turns, as over EPP. HTTP has no sessions to limit, so each has a few seats too."""

import asyncio
from weakref import WeakValueDictionary

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from enumreg.conditions import RATE_EXCEEDED, Refused
from enumreg.frontends import turns
from enumreg.frontends.counters import origin_of

SEATS = 4
# A request stays in line also if its client has gone.
MAX_WAITING = 250
# A request that takes longer is waiting for its client or a backend, and gives its seat up.
SEAT_SECONDS = 1
# A byte of JSON or HTML takes so many times the work of one of EPP's.
DENSITY = 4
MAX_BOOKING_SECONDS = 1


class _Seats(asyncio.Semaphore):
    _in_line = 0

    async def take(self) -> None:
        if self._in_line >= MAX_WAITING:
            raise Refused(RATE_EXCEEDED(f"{MAX_WAITING} of your requests are waiting their turn"))
        self._in_line += 1
        try:
            await self.acquire()
        finally:
            self._in_line -= 1


class Fairness:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._turns = turns.Turns()
        self._seats = WeakValueDictionary[str, _Seats]()
        # By a hash of the credentials that worked before. This admits nobody.
        self._registrars: dict[int, str] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        credentials = hash(headers.get("authorization") or headers.get("cookie"))
        sender = self._registrars.get(credentials) or origin_of(scope["client"][0])
        seats = self._seats.setdefault(sender, _Seats(SEATS))
        size, seated = 0, True

        def stand_up() -> None:
            nonlocal seated
            if seated:
                seated = False
                seats.release()

        async def read() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            return message

        async def write(message: Message) -> None:
            nonlocal size
            size += len(message.get("body", b""))
            await send(message)

        await seats.take()
        lapse = None
        try:
            await self._turns.wait(sender)
            self._book(sender, turns.NAME * scope["query_string"].count(b"&"))
            lapse = asyncio.get_running_loop().call_later(SEAT_SECONDS, stand_up)
            await self._app(scope, read, write)
        finally:
            self._book(sender, turns.price_of(DENSITY * size))
            if lapse:
                lapse.cancel()
            stand_up()
            self._learn(credentials, scope["state"]["log"].get("registrar"))

    def _book(self, sender: str, seconds: float) -> None:
        self._turns.book(sender, min(seconds, MAX_BOOKING_SECONDS))

    def _learn(self, credentials: int, registrar: str | None) -> None:
        if registrar and credentials != hash(None):
            if len(self._registrars) >= turns.MAX_SENDERS:
                self._registrars.clear()
            self._registrars[credentials] = registrar
