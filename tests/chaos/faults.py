"""Killing, pausing and restarting the processes of one sandbox, by their ids."""

import itertools
import os
import signal
import time
from contextlib import contextmanager, suppress
from typing import NamedTuple

from enumreg.runtime import names
from enumreg.runtime.storage.database import OUTAGES
from enumreg.sandbox.home import POSTGRES, VALKEY
from tests.support.waiting import eventually

TARGETS = (*names.PACKAGES, POSTGRES, VALKEY)
KINDS = ("kill", "pause", "restart")
ROUND = len(TARGETS) * len(KINDS)
# Longer than a call's deadline, and than gRPC's keep-alive takes to give up on a peer.
LONG_PAUSES = (6, 10)


class Fault(NamedTuple):
    kind: str
    target: str
    seconds: float


def schedule(random):
    """Rounds in which each target meets each kind. In one of five, the pauses are long."""
    for round in itertools.count(1):
        pairs = list(itertools.product(KINDS, TARGETS))
        random.shuffle(pairs)
        for kind, target in pairs:
            seconds = random.choice(LONG_PAUSES) if round % 5 == 2 else random.uniform(0.05, 0.6)
            yield Fault(kind, target, seconds if kind == "pause" else 0)


class Saboteur:
    def __init__(self, sandbox):
        self._sandbox = sandbox

    def inflict(self, fault):
        """It waits for the target to be up, but not for the others, so outages overlap."""
        if fault.kind == "pause":
            with self.paused(fault.target):
                time.sleep(fault.seconds)
            return
        pids = self._processes(fault.target)
        if fault.kind == "kill":
            _send(pids, signal.SIGKILL)
        else:
            # To PostgreSQL, SIGTERM means waiting for every client to leave.
            _send(pids[:1], signal.SIGINT if fault.target == POSTGRES else signal.SIGTERM)
        eventually(lambda: self._sandbox.pid(fault.target) != pids[0], 90)

    @contextmanager
    def paused(self, target):
        pids = self._processes(target)
        try:
            _send(pids, signal.SIGSTOP)
            yield
        finally:
            _send(pids, signal.SIGCONT)

    def _processes(self, target):
        """The main one first."""
        if target in names.PACKAGES:
            eventually(self._sandbox.rpc(target).is_serving, 90)
        others = eventually(self._database_processes, 90) if target == POSTGRES else []
        return [self._sandbox.pid(target), *others]

    def _database_processes(self):
        with suppress(*OUTAGES):
            sql = "SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()"
            return [row[0] for row in self._sandbox.sql(sql)]


def _send(pids, signum):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, signum)
