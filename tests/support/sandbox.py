"""A real sandbox, run as a user would run it, with handles for breaking it."""

import asyncio
import os
import signal
import subprocess
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import asyncpg

from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.runtime.telemetry.span_files import read_spans
from enumreg.sandbox import description
from enumreg.sandbox.home import POSTGRES, Home
from enumreg.sandbox.ports import HOST, free_port
from enumreg.sandbox.processes import Child
from tests.support.waiting import eventually

ENUMREG = [sys.executable, "-m", "enumreg"]
LISTENERS = ("GRPC", "HTTP", "EPP", "FINGER", "DNS", "SITE")


def _variables(settings):
    """`max_sessions=2` is ENUMREG_MAX_SESSIONS=2; a name in capitals stands as it is."""
    return {k if k.isupper() else f"ENUMREG_{k.upper()}": str(v) for k, v in settings.items()}


class Sandbox:
    def __init__(self, folder, **settings):
        self.folder = folder
        self.settings = _variables(settings)
        self.process = None
        self._clients = {}

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        output = self.folder / "output.log"
        command = [*ENUMREG, "sandbox", "--dir", self.folder, "--free-ports"]
        child = Child("sandbox", command, output, os.environ | self.settings)
        self.process = child
        child.start()
        ready = self.folder / description.FILE_NAME
        eventually(lambda: ready.exists() or not child.running, 150)
        assert child.running, output.read_text()
        self.home = Home(self.folder)
        return self

    def stop(self):
        """Returns the exit status."""
        while self._clients:
            self._clients.popitem()[1].close()
        self.process.interrupt()
        return self.process.wait(90)

    @property
    def info(self):
        return description.read(self.folder)

    def password(self, registrar):
        return self.home.password(registrar)

    def rpc(self, service, identity=names.OPERATOR):
        """A gRPC client that calls as `identity`."""
        if (service, identity) not in self._clients:
            client = DirectClient(service, self.home.address(service), self.home.identity(identity))
            self._clients[service, identity] = client
        return self._clients[service, identity]

    def rpc_to(self, replica, identity=names.OPERATOR):
        """A client for one extra replica; close it after use."""
        return DirectClient(replica.name, replica.address(), self.home.identity(identity))

    def sql(self, statement, *arguments):
        """Run a statement as the superuser. Name tables with their schema."""

        async def run():
            connection = await asyncpg.connect(self.home.database_url(POSTGRES))
            try:
                return await connection.fetch(statement, *arguments)
            finally:
                await connection.close()

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, run()).result()

    @contextmanager
    def holding(self, statement, *arguments):
        """Keep a statement's locks for the length of the block."""
        with ThreadPoolExecutor(1) as thread, closing(asyncio.new_event_loop()) as loop:

            def run(step):
                return thread.submit(loop.run_until_complete, step).result()

            connection = run(asyncpg.connect(self.home.database_url(POSTGRES)))
            try:
                run(connection.execute("BEGIN"))
                run(connection.execute(statement, *arguments))
                yield
            finally:
                run(connection.close())

    def cli(self, *arguments, check=True, input=None, **settings):
        """Run `enumreg ARGUMENTS` against this sandbox."""
        environment = os.environ | _variables({"sandbox": self.folder, **settings})
        done = subprocess.run(
            [*ENUMREG, *map(str, arguments)],
            env=environment,
            input=input,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    def spans(self, svtrid):
        return read_spans(self.folder / "traces", svtrid[-32:])

    def metrics(self, service):
        url = f"http://{self.home.address(f'{service}-http')}/metrics"
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
            return response.read().decode()

    def pid(self, name):
        info = self.info
        return (info["services"] | info["stores"])[name]["pid"]

    def restart(self, name, signum=signal.SIGKILL):
        """Kill a process, and wait until the sandbox has it back."""
        pid = self.pid(name)
        os.kill(pid, signum)
        eventually(lambda: self.pid(name) != pid)
        self.wait_until_serving()

    def wait_until_serving(self):
        for service in names.PACKAGES:
            eventually(self.rpc(service).is_serving, 60)

    @contextmanager
    def without(self, name):
        """The service or store is dead for the length of the block."""
        pid = self.pid(name)
        os.kill(self.process.pid, signal.SIGSTOP)
        try:
            os.kill(pid, signal.SIGKILL)
            yield
        finally:
            os.kill(self.process.pid, signal.SIGCONT)
            eventually(lambda: self.pid(name) != pid)
            self.wait_until_serving()

    @contextmanager
    def replica(self, service, **settings):
        """One more replica of a service, on ports of its own and with these settings."""
        environment = self.home.environment(service) | self.settings
        ports = []
        for name in (f"ENUMREG_{listener}_ADDRESS" for listener in LISTENERS):
            if name in environment:
                ports.append(free_port(ports))
                environment[name] = f"{HOST}:{ports[-1]}"
        environment |= _variables(settings)
        log = self.folder / "logs" / f"{service}-{ports[0]}.log"
        replica = Replica(service, [*ENUMREG, "serve", service], log, environment)
        replica.start()
        try:
            with self.rpc_to(replica) as client:
                eventually(lambda: client.is_serving() or not replica.running, 60)
            assert replica.running, replica.last_words()
            yield replica
        finally:
            replica.interrupt()
            replica.wait(30)


class Replica(Child):
    def address(self, listener="grpc"):
        return self.environment[f"ENUMREG_{listener.upper()}_ADDRESS"]

    def port(self, listener="grpc"):
        return int(self.address(listener).rpartition(":")[2])
