"""Connections to the primary, and the watch that ends those which lead nowhere.

The kernel notices a peer that is gone. It cannot notice a server that is frozen, demoted, shutting
down or replaced, nor one behind a proxy. So every few seconds a new connection asks whoever is the
primary by then what has become of ours.
"""

import asyncio
import logging
import socket
import time
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any, cast

import asyncpg

from enumreg.runtime import failures
from enumreg.runtime.addresses import SILENCE_OPTIONS, give_up_on_silence
from enumreg.runtime.storage import urls

CHECK_SECONDS = 5
# While something is amiss.
RECHECK_SECONDS = 1
# How long a statement may go without the server showing that it works on it, and how long at all.
UNSEEN_SECONDS = 15
STATEMENT_SECONDS = 30 * 60

OUTAGES = (
    OSError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.IdleInTransactionSessionTimeoutError,
    asyncpg.InsufficientResourcesError,
    asyncpg.ReadOnlySQLTransactionError,
)
# The URL can change these.
_DEFAULTS = {
    # A replica that vanishes must not keep its locks, nor a backend wait on for one that left.
    "tcp_keepalives_idle": str(SILENCE_OPTIONS["TCP_KEEPIDLE"]),
    "tcp_keepalives_interval": str(SILENCE_OPTIONS["TCP_KEEPINTVL"]),
    "tcp_keepalives_count": str(SILENCE_OPTIONS["TCP_KEEPCNT"]),
    "tcp_user_timeout": str(SILENCE_OPTIONS["TCP_USER_TIMEOUT"]),
    "client_connection_check_interval": "1s",
    "lock_timeout": "60s",
}
# It cannot change these. `Connection.note_warning` needs its warning.
_FIXED = {"timezone": "UTC", "jit": "off", "client_min_messages": "warning"}
# Not in the start-up packet, where PgBouncer refuses them.
_SET_UP = """
    SELECT pg_postmaster_start_time(), pg_backend_pid(), current_setting('transaction_read_only'),
           count(set_config(name, value, false))
    FROM unnest($1::text[], $2::text[]) AS setting (name, value)
"""
_BACKENDS = """
    SELECT pid, state = 'active' AS active, wait_event = 'SyncRep' AS waits_for_standby,
           state_change > now() - interval '5s' AS lately_used
    FROM pg_stat_activity WHERE pid = ANY ($1)
"""

log = logging.getLogger(__name__)

if TYPE_CHECKING:
    _Connection = asyncpg.Connection[asyncpg.Record]
else:
    _Connection = asyncpg.Connection


class ReadOnlyServer(ConnectionError):
    """It is a standby, or a primary that was demoted."""


class Connection(_Connection):
    # With the process id, this tells a backend from those of any other server.
    server_started_at: datetime
    backend_pid: int
    # Of the statement under way; 0 if there is none. It stays if the statement is abandoned.
    waiting_since = 0.0
    seen_working_at = 0.0
    # A commit has returned without the standby's word.
    unconfirmed = False

    @property
    def is_abandoned(self) -> bool:
        return bool(self.waiting_since) and self.is_closed()

    def note_warning(self, _: object, warning: Any) -> None:
        """If someone cancels a commit's wait for the standby, PostgreSQL only warns."""
        if warning.server_source_function == "SyncRepWaitForLSN":
            self.unconfirmed = True


class Connections:
    """All that one process has to one schema."""

    def __init__(self, url: str, schema: str, statement_seconds: float = STATEMENT_SECONDS) -> None:
        # A commit that we gave up on still waits for the standby.
        self.standby_is_stalled = False
        self._url = urls.parse(url)
        self._dsns = list(self._url.dsns)
        self._settings = {"application_name": f"enumreg-{schema}", **_DEFAULTS}
        self._settings |= self._url.server_settings | _FIXED | {"search_path": schema}
        self._statement_seconds = statement_seconds
        self._known: set[Connection] = set()
        self._watch: asyncio.Task[None] | None = None

    @property
    def abandoned(self) -> int:
        """How many backends may still be at work on a statement that nobody waits for."""
        return sum(each.is_abandoned for each in self._known)

    def start_watching(self) -> None:
        self._watch = asyncio.create_task(self._keep_watch())

    def close(self) -> None:
        if self._watch:
            self._watch.cancel()
        while self._known:
            self._known.pop().terminate()

    async def open(self, tuning: Mapping[str, str]) -> Connection:
        """End it with `terminate`, which neither waits for the server nor cancels anything."""
        connection = await self._to_primary(self._settings | dict(tuning))
        self._known.add(connection)
        return connection

    async def _to_primary(self, settings: dict[str, str]) -> Connection:
        """The host that was the primary last time goes first, and its error is the one raised."""
        errors = []
        for dsn in list(self._dsns):
            try:
                async with asyncio.timeout(self._url.connect_seconds):
                    connection = await self._connect(dsn, settings)
            except OUTAGES as error:
                errors.append(error)
            else:
                self._dsns.sort(key=dsn.__ne__)
                return connection
        raise errors[0]

    async def _connect(self, dsn: str, settings: dict[str, str]) -> Connection:
        connection = await asyncpg.connect(dsn, connection_class=Connection)
        try:
            # asyncpg has no option for this, and no public way to its socket.
            tcp = cast(Any, connection)._transport.get_extra_info("socket")
            if tcp.family != socket.AF_UNIX:
                give_up_on_silence(tcp, self._url.socket_options)
            [row] = await connection.fetch(_SET_UP, list(settings), list(settings.values()))
            connection.server_started_at, connection.backend_pid, read_only, _ = row
            if read_only == "on":
                raise ReadOnlyServer("the server is read-only, and a primary is needed")
            connection.add_log_listener(connection.note_warning)
        except BaseException:
            connection.terminate()
            raise
        return connection

    async def _keep_watch(self) -> None:
        due_at = time.monotonic() + CHECK_SECONDS
        while True:
            await asyncio.sleep(RECHECK_SECONDS)
            self._known = {c for c in self._known if c.waiting_since or not c.is_closed()}
            if self._known and (self.abandoned or time.monotonic() >= due_at):
                if await self._check(list(self._known)):
                    due_at = time.monotonic() + CHECK_SECONDS
                self._end_overdue()

    async def _check(self, ours: list[Connection]) -> bool:
        """Whether there was an answer."""
        abandoned = {each for each in ours if each.is_abandoned}
        try:
            server, backends = await self._ask_primary([each.backend_pid for each in ours])
        except (asyncpg.CannotConnectNowError, ReadOnlyServer) as error:
            self._end(ours, str(error))
        except (asyncpg.TooManyConnectionsError, asyncpg.InvalidAuthorizationSpecificationError):
            # It is alive, and those that it has let in are as good as they were.
            for each in ours:
                each.seen_working_at = time.monotonic()
            return True
        except (*OUTAGES, asyncpg.PostgresError) as error:
            log.debug("the database cannot be checked: %r", error)
        except Exception as error:
            failures.count_and_log("checking the database", error)
        else:
            found = {c: backends.get(c.backend_pid) for c in ours if c.server_started_at == server}
            self._end([c for c in ours if not found.get(c)], "the primary does not know them")
            self._note({c: row for c, row in found.items() if row}, abandoned)
            return True
        return False

    async def _ask_primary(self, pids: list[int]) -> tuple[datetime, dict[int, asyncpg.Record]]:
        connection = await self._to_primary(self._settings)
        try:
            async with asyncio.timeout(self._url.connect_seconds):
                rows = await connection.fetch(_BACKENDS, pids)
        finally:
            connection.terminate()
        return connection.server_started_at, {row["pid"]: row for row in rows}

    def _note(self, backends: dict[Connection, asyncpg.Record], abandoned: set[Connection]) -> None:
        for connection, backend in backends.items():
            if backend["active"] or backend["lately_used"]:
                connection.seen_working_at = time.monotonic()
        lingering = {each for each in abandoned & backends.keys() if backends[each]["active"]}
        self._known -= abandoned - lingering
        stalled = any(backends[each]["waits_for_standby"] for each in lingering)
        if stalled and not self.standby_is_stalled:
            log.warning("commits are waiting for the database's synchronous standby")
        self.standby_is_stalled = stalled

    def _end_overdue(self) -> None:
        now = time.monotonic()
        overdue = [
            each
            for each in self._known
            if each.waiting_since
            and (
                now - max(each.waiting_since, each.seen_working_at) > UNSEEN_SECONDS
                or now - each.waiting_since > self._statement_seconds
            )
        ]
        self._end(overdue, "they got no answer")

    def _end(self, connections: list[Connection], reason: str) -> None:
        if still_open := [each for each in connections if not each.is_closed()]:
            log.warning("closing %d database connections: %s", len(still_open), reason)
        for each in still_open:
            each.terminate()
