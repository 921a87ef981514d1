"""A sandbox to measure, and what its processes cost. This reads /proc, so it needs Linux."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from enumreg.sandbox import description

ENUMREG = (sys.executable, "-m", "enumreg")
TICKS = os.sysconf("SC_CLK_TCK")


@contextmanager
def running(*command: str, **environment: str) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(120)
            finally:
                process.kill()


@contextmanager
def sandbox(folder: Path | None = None, **environment: str) -> Iterator[Path]:
    """Its folder: a temporary one unless given."""
    with tempfile.TemporaryDirectory(prefix="enumreg-bench-") as scratch:
        folder = folder or Path(scratch, "sandbox")
        command = (*ENUMREG, "sandbox", "--dir", str(folder), "--free-ports")
        with running(*command, **environment):
            wait((folder / description.FILE_NAME).exists, 150, "the sandbox")
            yield folder


def wait(done: Callable[[], object], seconds: float, what: str, every: float = 0.25) -> None:
    give_up_at = time.monotonic() + seconds
    while not done():
        if time.monotonic() > give_up_at:
            sys.exit(f"gave up waiting for {what}")
        time.sleep(every)


def pids(folder: Path) -> dict[str, int]:
    info = description.read(folder)
    return {name: each["pid"] for name, each in (info["services"] | info["stores"]).items()}


def megabytes(pid: int, field: str = "VmRSS") -> float:
    """Resident memory; `VmHWM` is its peak."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6


def cpu_seconds(pid: int) -> float:
    """With that of its children, living and dead."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    seconds = sum(map(int, fields[11:15])) / TICKS
    for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
        with suppress(OSError):
            seconds += cpu_seconds(int(child))
    return seconds


def seconds_to_run(*command: str, **environment: str) -> float:
    started_at = time.perf_counter()
    subprocess.run(command, env=os.environ | environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started_at


def print_table(rows: list[dict[str, str]]) -> None:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    widths = [max(len(column), *(len(row.get(column, "")) for row in rows)) for column in columns]
    for row in [dict(zip(columns, columns, strict=True)), *rows]:
        cells = (row.get(c, "").rjust(width) for c, width in zip(columns, widths, strict=True))
        print("  ".join(cells), flush=True)
