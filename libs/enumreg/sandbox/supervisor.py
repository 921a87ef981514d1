"""Starts the sandbox's processes, restarts any that dies, and stops them all."""

import asyncio
import fcntl
import json
import signal
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from enumreg.errors import Failure
from enumreg.runtime import names
from enumreg.runtime.storage import migrations
from enumreg.runtime.storage.database import OUTAGES
from enumreg.sandbox import description, stores
from enumreg.sandbox.home import LOCK, Home, require_nothing_to_overwrite
from enumreg.sandbox.processes import Child
from enumreg.sandbox.seed import seed, seed_api_keys
from enumreg.setup.private_files import write_atomically

START_SECONDS = 120
RESTART_SECONDS = 0.5


class Supervisor:
    def __init__(self, folder: Path, free_ports: bool) -> None:
        require_nothing_to_overwrite(folder)
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._lock = (folder / LOCK).open("w")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Failure(f"a sandbox is already running in {folder}") from None
        self._description = folder / description.FILE_NAME
        self._description.unlink(missing_ok=True)
        self._home = Home(folder)
        self._home.choose_ports(free_ports)
        self._home.furnish_web()
        self._home.copy_profiles()
        self._children: dict[str, Child] = {}
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        for signum in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(signum, lambda *_: self._stopping.set())
        return self

    def __exit__(self, *_: object) -> None:
        self._description.unlink(missing_ok=True)
        # Callers first, so that what is under way can finish.
        for group in ([names.FRONTEND, names.WEB], names.SCHEMAS, self._children):
            children = [self._children[name] for name in group if name in self._children]
            for child in children:
                child.interrupt()
            for child in children:
                child.wait(20)

    def start(self) -> bool:
        """Bring everything up. Returns False if a signal came first."""
        home = self._home
        self._launch(stores.valkey(home))
        self._launch(stores.postgres(home))
        if not self._wait_until(self._database_is_set_up, "PostgreSQL"):
            return False
        for service, role in names.SCHEMAS.items():
            migrations.migrate(service, home.database_url(role))
        for service in names.PACKAGES:
            command = [sys.executable, "-m", "enumreg", "serve", service]
            log = home.folder / "logs" / f"{service}.log"
            self._launch(Child(service, command, log, home.environment(service)))
        for service in names.PACKAGES:
            with home.connect(service) as client:
                if not self._wait_until(client.is_serving, service):
                    return False
        if not home.seeded:
            seed(home)
            home.mark_seeded()
        seed_api_keys(home)
        self._publish()
        return True

    def watch(self) -> None:
        while not self._stopping.wait(RESTART_SECONDS):
            for child in self._children.values():
                child.trim_log()
                if not child.running:
                    print(f"{child.name} stopped; starting it again (see {child.log})", flush=True)
                    child.start()
                    self._publish()

    def _launch(self, child: Child) -> None:
        self._children[child.name] = child
        child.start()

    def _database_is_set_up(self) -> bool:
        try:
            asyncio.run(stores.create_roles(self._home))
        except OUTAGES:
            return False
        return True

    def _wait_until(self, ready: Callable[[], bool], what: str) -> bool:
        give_up_at = time.monotonic() + START_SECONDS
        while not ready():
            for child in self._children.values():
                if not child.running:
                    raise Failure(f"{child.name} could not start; {child.last_words()}")
            if time.monotonic() > give_up_at:
                raise Failure(f"{what} did not become ready; see {self._home.folder / 'logs'}")
            if self._stopping.wait(0.05):
                return False
        return not self._stopping.is_set()

    def _publish(self) -> None:
        pids = {name: child.pid for name, child in self._children.items()}
        content = json.dumps(self._home.describe(pids), indent=2) + "\n"
        write_atomically(self._description, content.encode())
