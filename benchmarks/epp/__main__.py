"""Measure EPP commands against a new sandbox: `make bench ARGS=--help`."""

import argparse
import asyncio
import resource
import statistics
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import uvloop

from benchmarks import rig
from benchmarks.epp import baseline, rounds
from benchmarks.epp.ietf_load import IetfLoad
from benchmarks.epp.json_load import JsonLoad
from benchmarks.epp.nl_load import NlLoad
from benchmarks.epp.rounds import Round
from benchmarks.epp.sessions import Exchange, Session
from enumreg.runtime import names
from enumreg.sandbox.ports import HOST, free_port


class Load(Protocol):
    commands: tuple[str, ...]
    default_size: int

    def __init__(self, folder: Path) -> None: ...

    async def prepare(self, size: int, count: int, /) -> list[Session]:
        """Fill the registry, and log in."""

    def supply(self, name: str, session: int, baseline_calls: float, /) -> Iterator[Exchange]:
        """A session's commands for one round, in which the baseline would make so many calls."""


LOADS: dict[str, type[Load]] = {"ietf": IetfLoad, "json": JsonLoad, "nl": NlLoad}
SETTINGS = {
    "OTEL_TRACES_SAMPLER": "parentbased_traceidratio",
    "OTEL_TRACES_SAMPLER_ARG": "0.01",
    "ENUMREG_MAX_SESSIONS": "10000",
    # Out of reach, but counted in Valkey as in production.
    "ENUMREG_MAX_COMMANDS_PER_SECOND": "1000000",
}
BASELINE_IN_FLIGHT = 32


async def measure_all(
    folder: Path, echo: str, sessions: list[Session], load: Load, options: argparse.Namespace
) -> list[dict[str, str]]:
    """Commands take turns, so that a slow minute on the machine falls on all alike."""
    measured = defaultdict[tuple[str, int], list[tuple[Round, Round]]](list)
    commands = [name for name in load.commands if name in (options.commands or load.commands)]
    for _ in range(options.rounds + 1):
        for name in commands:
            base = Round(*await baseline.measure(echo, BASELINE_IN_FLIGHT, options.seconds / 2))
            measured["baseline", BASELINE_IN_FLIGHT].append((base, base))
            for count in sorted(options.sessions, reverse=True):
                seconds = options.seconds / (1 if count == max(options.sessions) else 2)
                calls = base.rate * seconds
                supplies = {sessions[n]: load.supply(name, n, calls) for n in range(count)}
                one = await rounds.measure(folder, supplies, seconds)
                if one.latencies:
                    measured[name, count].append((one, base))
        measured["baseline", 1].append((Round(*await baseline.measure(echo, 1, 1)), base))
    # The first round warms up.
    return [
        {"command": name, "sessions": str(count)} | rounds.summary(*zip(*pairs[1:], strict=True))
        for (name, count), pairs in sorted(measured.items())
    ]


async def run(folder: Path, echo: str, name: str, options: argparse.Namespace) -> None:
    load, pids = LOADS[name](folder), rig.pids(folder)
    for size in options.numbers or [load.default_size]:
        sessions = await load.prepare(size, max(options.sessions))
        await rounds.settle(folder)
        print(f"\n{name}, {size:,} numbers. The columns after `wrong` are ms of CPU a command.")
        rig.print_table(await measure_all(folder, echo, sessions, load, options))
        sizes = (f"{each} {rig.megabytes(pids[each]):.0f}" for each in names.PACKAGES)
        print("MB:", ", ".join(sizes))
        for session in sessions:
            session.close()
    if isinstance(load, NlLoad) and options.idle:
        idle: list[Session] = []
        while len(idle) < options.idle:
            idle += await asyncio.gather(*(load.log_in() for _ in range(4)))
        print(f"\n{len(idle)} idle sessions: {rig.megabytes(pids[names.FRONTEND]):.0f} MB")
        for session in idle:
            session.close()


def print_start_times() -> None:
    for arguments in (["--help"], ["client", "--help"], ["client", "checknumber", "--help"]):
        times = [rig.seconds_to_run(*rig.ENUMREG, *arguments) for _ in range(9)]
        print(f"enumreg {' '.join(arguments)}: {statistics.median(times):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loads", nargs="+", choices=LOADS, default=list(LOADS))
    parser.add_argument("--numbers", type=int, nargs="+", help="registry sizes")
    parser.add_argument("--sessions", type=int, nargs="+", default=[1, 32])
    known = sorted({*IetfLoad.commands, *NlLoad.commands})
    parser.add_argument("--commands", nargs="+", choices=known)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=4, help="a round's length")
    parser.add_argument("--idle", type=int, default=2000, help="sessions to hold open at the end")
    parser.add_argument("--dir", type=Path, help="a sandbox to keep, or to use again")
    options = parser.parse_args()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
    echo = f"{HOST}:{free_port()}"
    with rig.running(sys.executable, "-m", baseline.__name__, echo):
        for name in options.loads:
            with rig.sandbox(options.dir, **SETTINGS) as folder:
                uvloop.run(run(folder, echo, name, options))
    print_start_times()


main()
