"""What an operator may write in ENUMREG_DATABASE_URL, and put between us and PostgreSQL."""

import asyncio
import socket
from urllib.parse import parse_qs, urlsplit

import pytest

from enumreg.conditions import Refused
from enumreg.errors import StartupError
from enumreg.runtime import names
from enumreg.runtime.settings import DatabaseSettings
from enumreg.runtime.storage import migrations, urls
from enumreg.sandbox.home import DATABASE, POSTGRES
from enumreg.sandbox.ports import HOST, free_port, is_free
from enumreg.sandbox.processes import Child
from tests.support.needs import program
from tests.support.policy import Policy
from tests.support.waiting import eventually

SHOW = "SELECT current_setting($1)"


@pytest.mark.parametrize(
    ("rest", "places"),
    [
        ("u:p@a,b:6,[::1]:7/d", [("a", ""), ("b", "6"), ("[::1]", "7")]),
        ("u:p@a,b/d?port=6", [("a", "6"), ("b", "6")]),
        ("/d?host=a,::1&port=6,7", [("a", "6"), ("[::1]", "7")]),
        ("%2Frun%2Fpostgresql:6/d", [("/run/postgresql", "6")]),
        ("/d?host=/run/postgresql", [("/run/postgresql", "")]),
        ("", [("", "")]),
    ],
)
def test_each_host_is_tried_by_itself(rest, places):
    queries = [parse_qs(urlsplit(dsn).query) for dsn in urls.parse(f"postgres://{rest}").dsns]
    assert [(q.get("host", [""])[0], q.get("port", [""])[0]) for q in queries] == places


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("a/d?connect_timeout=soon", "connect_timeout must be a whole number"),
        ("a/d?channel_binding=require", "channel_binding must be disable or prefer"),
        ("a/d?target_session_attrs=standby", "target_session_attrs must be any or primary"),
        ("a/d?require_auth=md5", "require_auth is not supported"),
        ("a/d?options=-B%2010", "must be like -c name=value"),
        ("a,b,c/d?port=1,2", "2 ports for 3 hosts"),
        ("u:sec/ret@a/d", "percent-encode"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(monkeypatch, rest, cause):
    monkeypatch.setenv("ENUMREG_DATABASE_URL", f"postgresql://{rest}")
    with pytest.raises(StartupError, match=f"^ENUMREG_DATABASE_URL: .*{cause}") as refused:
        DatabaseSettings.load()
    assert "sec" not in str(refused.value)


async def test_libpqs_options_have_their_effect(sandbox, open_database):
    options = (
        "connect_timeout=20&keepalives=1&keepalives_idle=7&application_name=mine&sslsni=1"
        "&client_encoding=UTF8&channel_binding=prefer&gssencmode=disable&work_mem=9MB"
        "&target_session_attrs=read-write&options=-c%20lock_timeout%3D7s%20--search-path=x"
    )
    database = await open_database(f"{sandbox.home.database_url(POSTGRES)}&{options}")
    wanted = {"application_name": "mine", "work_mem": "9MB", "lock_timeout": "7s"}
    wanted["search_path"] = "public"
    assert {name: await database.value(SHOW, name) for name in wanted} == wanted
    async with database.session() as session:
        tcp = session.connection._transport.get_extra_info("socket")
        assert tcp.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) == 7


async def test_a_silent_first_host_is_passed_and_then_no_longer_first(sandbox, open_database):
    with socket.create_server((HOST, 0)) as silent:
        first = f"@{HOST}:{silent.getsockname()[1]},"
        url = sandbox.home.database_url("zone").replace("@", first)
        database = await open_database(url)
        migrating = asyncio.to_thread(migrations.migrate, names.ZONE, url)
        assert await asyncio.gather(database.value("SELECT 1"), migrating) == [1, []]
        async with database.dedicated():
            silent.setblocking(False)
            silent.accept()[0].close()
            silent.accept()[0].close()
            with pytest.raises(BlockingIOError):
                silent.accept()


async def test_a_host_that_is_silent_and_alone_is_named_as_that(sandbox, open_database):
    with socket.create_server((HOST, 0)) as silent:
        url = f"postgresql://u@{HOST}:{silent.getsockname()[1]}/d?connect_timeout=1"
        with pytest.raises(Refused, match="TimeoutError"):
            await (await open_database(url)).value("SELECT 1")
        with pytest.raises(StartupError, match="does not answer"):
            await asyncio.to_thread(migrations.migrate, names.ZONE, url)


@pytest.fixture
def pooled_url(sandbox, tmp_path):
    """Policy's URL through a PgBouncer in session mode, with nothing else configured."""
    home, port, folder = sandbox.home, free_port(), tmp_path / "pgbouncer"
    folder.mkdir()
    (folder / "users").write_text(f'"policy" "{home.password("policy")}"\n')
    (folder / "ini").write_text(
        f"[databases]\n{DATABASE} = host={HOST} port={home.port(POSTGRES)}\n"
        f"[pgbouncer]\nlisten_addr = {HOST}\nlisten_port = {port}\nunix_socket_dir =\n"
        f"pool_mode = session\nauth_type = scram-sha-256\nauth_file = {folder / 'users'}\n"
    )
    command = [program("pgbouncer"), folder / "ini"]
    pooler = Child("pgbouncer", command, tmp_path / "log", data_folder=folder)
    pooler.start()
    try:
        eventually(lambda: not is_free(port) or not pooler.running)
        assert pooler.running, pooler.last_words()
        yield home.database_url("policy").replace(home.address(POSTGRES), f"{HOST}:{port}")
    finally:
        pooler.wait(0)


async def test_settings_locks_and_notifications_pass_pgbouncer(pooled_url, open_database):
    database = await open_database(f"{pooled_url}&options=--work_mem=9MB", enable_seqscan="off")
    wanted = {"search_path": "public", "jit": "off", "enable_seqscan": "off", "work_mem": "9MB"}
    assert {name: await database.value(SHOW, name) for name in wanted} == wanted
    # The second time shows that the pooler gave the lock back.
    for _ in range(2):
        async with asyncio.timeout(30), database.exclusive("pooled") as session:
            heard = asyncio.Event()
            await session.listen("pooled", lambda *_, heard=heard: heard.set())
            await database.rows("NOTIFY pooled")
            await heard.wait()


def test_policy_migrates_and_serves_through_pgbouncer(sandbox, pooled_url):
    assert migrations.migrate(names.POLICY, pooled_url) == []
    with (
        sandbox.replica(names.POLICY, database_url=pooled_url) as replica,
        sandbox.rpc_to(replica, names.INTERNAL) as client,
    ):
        roid = Policy(sandbox, client=client).new_nsset()
    assert sandbox.sql("SELECT FROM policy.nssets WHERE roid = $1", roid)
