"""PostgreSQL servers that replicate synchronously, from the sandbox's binaries."""

import asyncio
import os
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress

import asyncpg

from enumreg.runtime.storage.database import OUTAGES
from enumreg.sandbox import stores
from enumreg.sandbox.home import POSTGRES
from enumreg.sandbox.processes import Child
from tests.support.waiting import eventually

SETTINGS = stores.POSTGRES_SETTINGS | {
    "shared_buffers": "32MB",
    "synchronous_standby_names": "standby",
    "wal_keep_size": "256MB",
    "wal_retrieve_retry_interval": "500ms",
}


class Server:
    """`place` gives the context in which it is started."""

    def __init__(self, home, name, host, port, place=nullcontext):
        self.name, self.address = name, f"{host}:{port}"
        self.url = f"postgresql://{POSTGRES}:{home.password(POSTGRES)}@{self.address}/{POSTGRES}"
        self._home, self._data, self._place = home, home.folder / name, place
        settings = SETTINGS | {"listen_addresses": host, "port": port}
        options = [f"--{name}={value}" for name, value in settings.items()]
        command = [stores.postgres_program("postgres"), "-D", self._data, *options]
        log = home.folder / "logs" / f"{name}.log"
        self._child = Child(name, command, log, {"LC_ALL": "C"}, self._data)

    @property
    def pid(self):
        return self._child.pid

    def create(self):
        stores.postgres(self._home).data_folder.rename(self._data)
        (self._data / "pg_hba.conf").write_text("host all,replication all all scram-sha-256\n")
        self.start()

    def clone(self, primary):
        """Become its standby, from nothing."""
        shutil.rmtree(self._data, ignore_errors=True)
        backup = [stores.postgres_program("pg_basebackup"), "--checkpoint=fast", "--no-sync"]
        subprocess.run([*backup, "-d", primary.url, "-D", self._data], check=True, timeout=120)
        self.follow(primary)

    def follow(self, primary):
        (self._data / "standby.signal").touch()
        source = f"primary_conninfo = '{primary.url}?application_name=standby'\n"
        (self._data / "postgresql.auto.conf").write_text(source)
        self.start()

    def start(self):
        with self._place():
            self._child.start()
        eventually(lambda: self.try_sql("SELECT 1") or not self._child.running, 90)
        assert self._child.running, self._child.last_words()

    def stop(self, how=signal.SIGQUIT):
        """SIGQUIT is as good as a crash; SIGTERM is a smart shutdown, which waits for clients."""
        if self._child.running:
            os.kill(self.pid, how)
            eventually(lambda: not self._child.running, 60)

    def promote(self):
        assert self.sql("SELECT pg_promote()")[0][0]

    def wait_for_standby(self):
        in_step = (
            "SELECT FROM pg_stat_replication WHERE sync_state = 'sync' AND state = 'streaming'"
        )
        eventually(lambda: self.sql(in_step), 90)

    @contextmanager
    def stalled(self):
        """This standby takes in nothing for the length of the block."""
        [[pid]] = eventually(lambda: self.sql("SELECT pid FROM pg_stat_wal_receiver"))
        os.kill(pid, signal.SIGSTOP)
        try:
            yield
        finally:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)

    def sql(self, statement, *arguments):
        async def run():
            connection = await asyncpg.connect(self.url, ssl=False, timeout=20)
            try:
                return await connection.fetch(statement, *arguments)
            finally:
                connection.terminate()

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, run()).result()

    def try_sql(self, statement):
        """No rows while it is down."""
        with suppress(*OUTAGES):
            return self.sql(statement)
        return []
