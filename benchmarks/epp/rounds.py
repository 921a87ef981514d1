"""Measuring one round of one command, and summing rounds up as medians."""

import asyncio
import statistics
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import asyncpg

from benchmarks import rig
from benchmarks.epp.sessions import Exchange, Session
from enumreg.sandbox.home import POSTGRES, Home

# Events that are not yet in the log, or that messaging or zone has yet to store.
BEHIND = """
    SELECT EXISTS (SELECT FROM policy.outbox) OR (SELECT max(position) FROM policy.events)
        > least((SELECT position FROM messaging.feed_cursor), (SELECT position FROM zone.feed))
"""


@dataclass(frozen=True)
class Round:
    latencies: list[float]
    seconds: float
    wrong: int = 0
    cpu_seconds: dict[str, float] = field(default_factory=dict)

    @property
    def rate(self) -> float:
        return len(self.latencies) / self.seconds

    def milliseconds(self, quantile: float) -> float:
        return 1000 * sorted(self.latencies)[int(quantile * len(self.latencies))]


async def caught_up(database: "asyncpg.Connection[asyncpg.Record]", seconds: float = 60) -> None:
    async with asyncio.timeout(seconds):
        while await database.fetchval(BEHIND):
            await asyncio.sleep(0.02)


async def connect(folder: Path) -> "asyncpg.Connection[asyncpg.Record]":
    return await asyncpg.connect(Home(folder).database_url(POSTGRES))


async def settle(folder: Path) -> None:
    """After filling, so that no round pays for it."""
    database = await connect(folder)
    await caught_up(database, 1800)
    await database.execute("VACUUM ANALYZE policy.numbers, zone.numbers")
    await database.execute("CHECKPOINT")
    await database.close()


async def measure(
    folder: Path, supplies: Mapping[Session, Iterator[Exchange]], seconds: float
) -> Round:
    """The clock runs until messaging and zone have stored every change."""
    database, pids = await connect(folder), rig.pids(folder)
    await caught_up(database)

    def cpu() -> dict[str, float]:
        return {name: rig.cpu_seconds(pid) for name, pid in pids.items()} | {
            "load": time.process_time()
        }

    latencies: list[float] = []
    before, started_at = cpu(), time.perf_counter()
    work = (each.work(supply, started_at + seconds, latencies) for each, supply in supplies.items())
    wrong = sum(await asyncio.gather(*work))
    await caught_up(database)
    elapsed, after = time.perf_counter() - started_at, cpu()
    await database.close()
    return Round(latencies, elapsed, wrong, {name: after[name] - before[name] for name in after})


def summary(rounds: Sequence[Round], baselines: Sequence[Round]) -> dict[str, str]:
    """A round's share is of the baseline that was measured just before it."""
    median = statistics.median
    shares = [one.rate / base.rate for one, base in zip(rounds, baselines, strict=True)]
    cpu = {
        name: f"{median(1000 * one.cpu_seconds[name] / len(one.latencies) for one in rounds):.3f}"
        for name in rounds[0].cpu_seconds
    }
    return {
        "a second": f"{median(one.rate for one in rounds):.0f}",
        "share": f"{median(shares):.2f}",
        "median ms": f"{median(one.milliseconds(0.5) for one in rounds):.2f}",
        "p99 ms": f"{median(one.milliseconds(0.99) for one in rounds):.1f}",
        "wrong": str(sum(one.wrong for one in rounds)),
        **cpu,
    }
