"""The EPP port, and all the connections to it."""

import asyncio
import time
from collections import Counter
from contextlib import suppress

from enumreg.conditions import TOO_MANY_SESSIONS
from enumreg.frontends.networks import parse_networks
from enumreg.runtime.addresses import listening_socket
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.service import GRACE_SECONDS
from enumreg_frontend.frontend import Frontend
from enumreg_frontend.transport.connection import Connection
from enumreg_frontend.transport.proxy import Origin
from enumreg_frontend.transport.tls import Credentials, TlsChannel

SWEEP_SECONDS = 0.2
BACKLOG = 1024


class Listener:
    _server: asyncio.Server

    def __init__(self, frontend: Frontend, credentials: Mounted[Credentials]) -> None:
        self.frontend = frontend
        self._credentials = credentials
        self._proxies = parse_networks(frontend.settings.proxy_networks)
        self._connections: set[Connection] = set()
        # Oldest first.
        self._anonymous: dict[Connection, None] = {}

    async def start(self) -> None:
        port = listening_socket(self.frontend.settings.epp_address)
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(
            lambda: Connection(self), sock=port, backlog=BACKLOG
        )

    def new_channel(self) -> TlsChannel:
        return TlsChannel(self._credentials.get().context)

    def admit(self, connection: Connection, peer: tuple[str, int] | None) -> Origin:
        if len(self._anonymous) >= self.frontend.settings.max_anonymous_connections:
            self._make_room()
        self._connections.add(connection)
        self._anonymous[connection] = None
        return Origin(peer, self._proxies)

    def logged_in(self, connection: Connection) -> None:
        self._anonymous.pop(connection, None)

    def release(self, connection: Connection) -> None:
        self._anonymous.pop(connection, None)
        self._connections.discard(connection)

    async def sweep(self) -> None:
        now = time.monotonic()
        for connection in list(self._connections):
            connection.tick(now)

    async def drain(self) -> None:
        """Take no more commands, and answer those that are running."""
        self._server.close()
        with suppress(TimeoutError):
            async with asyncio.timeout(GRACE_SECONDS):
                while self._connections:
                    for connection in list(self._connections):
                        connection.finish()
                    await asyncio.sleep(SWEEP_SECONDS / 4)

    def _make_room(self) -> None:
        """The address with the most connections loses its oldest, so a flood shuts nobody out."""
        counts = Counter(each.origin.address for each in self._anonymous)
        busiest = counts.most_common(1)[0][0]
        oldest = next(each for each in self._anonymous if each.origin.address == busiest)
        del self._anonymous[oldest]
        oldest.dismiss(TOO_MANY_SESSIONS("too many connections are waiting to log in"))
