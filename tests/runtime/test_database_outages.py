"""A real primary with a synchronous standby, and what can befall them."""

import asyncio
import ctypes
import os
import signal
import socket
import struct
from contextlib import suppress
from functools import partial

import pytest

from enumreg.conditions import Refused
from enumreg.runtime import names
from enumreg.runtime.storage import connections, migrations
from enumreg.sandbox.home import Home
from enumreg.sandbox.ports import HOST, free_port
from tests.chaos.postgres import Server
from tests.support.policy import Policy, unique
from tests.support.waiting import eventually

SO_ATTACH_FILTER, BPF_RETURN = 26, 6
WAITING = "SELECT pid FROM pg_stat_activity WHERE wait_event = $1"
INSERT = "INSERT INTO keys VALUES ($1)"


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    """The primary first."""
    home = Home(tmp_path_factory.mktemp("servers"))
    home.choose_ports(any_free=True)
    pair = [Server(home, name, HOST, home.port(name)) for name in (names.POLICY, names.ZONE)]
    try:
        pair[0].create()
        pair[1].clone(pair[0])
        pair[0].sql("CREATE TABLE keys (key text PRIMARY KEY)")
        yield pair
    finally:
        for server in pair:
            server.stop()


@pytest.fixture
def primary(servers):
    servers[0].wait_for_standby()
    return servers[0]


@pytest.fixture(autouse=True)
def _quick_watch(monkeypatch):
    monkeypatch.setattr(connections, "CHECK_SECONDS", 0.1)
    monkeypatch.setattr(connections, "RECHECK_SECONDS", 0.1)


async def until(check):
    return await asyncio.to_thread(eventually, check)


def socket_of(session):
    return session.connection._transport.get_extra_info("socket")


def deafen(session):
    """The kernel drops whatever arrives on its socket, and so acknowledges nothing."""
    code = ctypes.create_string_buffer(struct.pack("HBBI", BPF_RETURN, 0, 0, 0))
    program = struct.pack("HP", 1, ctypes.addressof(code))
    socket_of(session).setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, program)


async def insert(database, key):
    async with database.transaction() as session:
        await session.execute(INSERT, key)


async def test_both_ends_give_up_on_silence_by_default(primary, open_database):
    async with (await open_database(primary.url)).dedicated() as session:
        assert socket_of(session).getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert socket_of(session).getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == 10_000
        assert await session.value("SHOW tcp_user_timeout") == "10000"


async def test_a_statement_fails_when_packets_vanish(primary, open_database, monkeypatch):
    monkeypatch.setattr(connections, "CHECK_SECONDS", 3600)
    database = await open_database(f"{primary.url}?tcp_user_timeout=500")
    async with asyncio.timeout(30), database.session() as session:
        deafen(session)
        with pytest.raises(Refused, match="cannot be reached"):
            await session.value("SELECT 1")
    assert await database.value("SELECT 1") == 1


async def test_a_replica_that_vanishes_during_an_answer_loses_its_lock(primary, open_database):
    vanishing = await open_database(f"{primary.url}?options=--tcp_user_timeout=500")
    async with vanishing.exclusive("job") as session:
        await session.listen("news", lambda *_: None)
        deafen(session)
        # With data in flight the server sends no keepalive probes.
        primary.sql("NOTIFY news")
        async with asyncio.timeout(30), (await open_database(primary.url)).exclusive("job"):
            assert not primary.sql(
                "SELECT FROM pg_locks WHERE pid = $1", session.connection.backend_pid
            )


async def test_a_slow_statement_is_awaited_but_a_frozen_server_is_not(
    primary, open_database, monkeypatch
):
    database = await open_database(primary.url)
    async with asyncio.timeout(30), database.session() as session:
        sleeping = asyncio.create_task(session.execute("SELECT pg_sleep(0.5)"))
        await until(lambda: session.connection.seen_working_at > session.connection.waiting_since)
        await sleeping
        monkeypatch.setattr(connections, "UNSEEN_SECONDS", 0.2)
        frozen = [primary.pid, session.connection.backend_pid]
        try:
            for pid in frozen:
                os.kill(pid, signal.SIGSTOP)
            with pytest.raises(Refused, match="cannot be reached"):
                await session.value("SELECT 1")
        finally:
            for pid in frozen:
                os.kill(pid, signal.SIGCONT)


async def test_an_abandoned_backend_stops_waiting_for_its_lock(primary, open_database):
    database, key = await open_database(primary.url), unique()
    async with database.transaction() as holder:
        await holder.execute(INSERT, key)
        waiter = asyncio.create_task(insert(database, key))
        await until(lambda: primary.sql(WAITING, "transactionid"))
        waiter.cancel()
        await until(lambda: not primary.sql(WAITING, "transactionid"))


async def test_a_stalled_standby_costs_few_backends_and_no_reads(servers, primary, open_database):
    database, keys = await open_database(primary.url, size=3), [unique() for _ in range(3)]
    count = "SELECT count(*) FROM keys WHERE key = ANY ($1)"
    with servers[1].stalled():
        commits = [asyncio.create_task(insert(database, key)) for key in keys]
        await until(lambda: len(primary.sql(WAITING, "SyncRep")) == 3)
        for commit in commits:
            commit.cancel()
        await until(lambda: database._connections.standby_is_stalled)
        with pytest.raises(Refused, match="standby"):
            await insert(database, unique())
        # They were not cancelled, so nobody can see them.
        assert await database.value(count, keys) == 0
        for _ in range(12):
            with suppress(Refused, TimeoutError):
                await asyncio.wait_for(database.rows(INSERT, unique()), 0.15)
        assert 3 <= len(primary.sql(WAITING, "SyncRep")) <= 6
    await until(lambda: not database._connections.abandoned)
    await insert(database, unique())
    assert await database.value(count, keys) == 3


async def test_a_commit_whose_wait_another_cancels_is_not_acknowledged(
    servers, primary, open_database
):
    database = await open_database(f"{primary.url}?client_min_messages=error")
    with servers[1].stalled():
        commit = asyncio.create_task(insert(database, unique()))
        [[pid]] = await until(lambda: primary.sql(WAITING, "SyncRep"))
        primary.sql("SELECT pg_cancel_backend($1)", pid)
        with pytest.raises(Refused, match="standby"):
            await commit


@pytest.mark.slow
def test_a_repeat_is_not_acknowledged_while_the_standby_lacks_it(sandbox, servers, primary):
    migrations.migrate(names.POLICY, primary.url)
    with (
        sandbox.replica(names.POLICY, database_url=primary.url) as replica,
        sandbox.rpc_to(replica) as operator,
        sandbox.rpc_to(replica, names.INTERNAL) as client,
    ):
        registrar = Policy(sandbox, client=operator).new_registrar().registrar
        policy, command = Policy(sandbox, registrar, client), {"request_id": unique()}

        def create():
            with suppress(Refused):
                return policy.create_nsset(command, hostnames=["a.example.net", "b.example.net"])

        servers[1].stop()
        try:
            client.call = partial(client.call, timeout=3)
            assert not create()
            primary.stop()
            primary.start()
            [[roid]] = primary.sql("SELECT roid FROM policy.nssets")
            eventually(client.is_serving)
            assert not create()
        finally:
            servers[1].start()
        assert eventually(create).roid == roid


async def test_a_primary_that_turns_read_only_loses_every_session(primary, open_database):
    database = await open_database(primary.url)
    async with database.exclusive("job") as holder, database.dedicated() as listener:
        await listener.listen("news", lambda *_: None)
        try:
            primary.sql("ALTER SYSTEM SET default_transaction_read_only = on")
            primary.sql("SELECT pg_reload_conf()")
            await until(lambda: holder.connection.is_closed() and listener.connection.is_closed())
            with pytest.raises(Refused, match="ReadOnlyServer"):
                await database.value("SELECT 1")
        finally:
            primary.sql("ALTER SYSTEM RESET default_transaction_read_only")
            primary.sql("SELECT pg_reload_conf()")
    await until(lambda: primary.sql("SHOW transaction_read_only")[0][0] == "off")


async def test_sessions_leave_a_server_whose_address_has_moved(sandbox, primary, open_database):
    """It still answers them, and takes itself for the primary."""
    target, port = [primary.address], free_port()

    async def pipe(reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)
        writer.close()

    async def forward(reader, writer):
        far_reader, far_writer = await asyncio.open_connection(*target[0].split(":"))
        await asyncio.gather(pipe(reader, far_writer), pipe(far_reader, writer))

    role, password = "zone", sandbox.home.password("zone")
    primary.sql(f"CREATE ROLE {role} LOGIN PASSWORD '{password}'")
    proxy = await asyncio.start_server(forward, HOST, port)
    try:
        database = await open_database(f"postgresql://{role}:{password}@{HOST}:{port}/postgres")
        async with database.exclusive("job") as holder:
            before = await database.value("SHOW port")
            target[0] = sandbox.home.address("postgres")
            await until(holder.connection.is_closed)
        await until(lambda: all(each.is_closed() for each in database._idle))
        assert await database.value("SHOW port") != before
    finally:
        proxy.close()


async def test_a_switchover_is_not_held_up_and_writes_follow_it(servers, primary, open_database):
    old, new = servers
    database = await open_database(primary.url.replace(old.address, f"{old.address},{new.address}"))
    await insert(database, unique())
    async with database.exclusive("job"):
        await asyncio.to_thread(old.stop, signal.SIGTERM)
    old.follow(new)
    with pytest.raises(Refused, match="ReadOnlyServer"):
        await insert(database, unique())
    new.promote()
    servers.reverse()
    await insert(database, key := unique())
    assert new.sql("SELECT FROM keys WHERE key = $1", key)
