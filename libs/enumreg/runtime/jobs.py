"""Background jobs, and how long each has gone without a success.

A job succeeds when it returns. One that runs for long, or for ever, calls `succeeded` after each
step. The ages are worked out when they are read, so a job that hangs cannot freeze them.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextvars import ContextVar

from prometheus_client import Counter, Gauge

from enumreg.conditions import Refused

TOLERATED_SECONDS = 30
MAX_RETRY_SECONDS = 10

log = logging.getLogger(__name__)

LAST_SUCCESS = Gauge(
    "enumreg_job_last_success_timestamp_seconds", "When a background job last succeeded.", ["name"]
)
OVERDUE = Gauge("enumreg_job_overdue_seconds", "How long its next success has been due.", ["name"])
FAILURES = Counter("enumreg_job_failures", "Runs of a background job that failed.", ["name"])


class Job:
    def __init__(self, name: str, run: Callable[[], Awaitable[object]], every: float) -> None:
        self.name = name
        self.due_at = time.monotonic()
        # Why the last run failed, if there has been no success since.
        self.complaint = ""
        # Set while the job holds a lock, to tell the replicas that wait for it.
        self.on_success: Callable[[], Awaitable[None]] | None = None
        self._run = run
        self._every = every
        OVERDUE.labels(name).set_function(lambda: self.overdue_seconds)
        FAILURES.labels(name)

    @property
    def overdue_seconds(self) -> float:
        return max(time.monotonic() - self.due_at, 0)

    @property
    def is_stalled(self) -> bool:
        return self.overdue_seconds > TOLERATED_SECONDS

    def note_success(self, seconds_ago: float = 0) -> None:
        if (moment := time.monotonic() - seconds_ago) > self.due_at:
            self.due_at, self.complaint = moment, ""
            LAST_SUCCESS.labels(self.name).set(time.time() - seconds_ago)

    async def keep_running(self) -> None:
        current.set(self)
        while True:
            try:
                await self._run()
            except Refused as refused:
                if str(refused) != self.complaint:
                    log.warning("%s: %s", self.name, refused)
                await self._after_failure(str(refused))
            except Exception as error:
                log.exception("%s failed", self.name)
                await self._after_failure(f"{type(error).__name__}; the log has more")
            else:
                self.note_success()
                await rest(self._every)

    async def _after_failure(self, complaint: str) -> None:
        self.complaint = complaint
        FAILURES.labels(self.name).inc()
        await asyncio.sleep(min(self._every, MAX_RETRY_SECONDS))


current: ContextVar[Job | None] = ContextVar("job", default=None)


async def succeeded() -> None:
    """The running job has done a step. If it holds a lock, this may use that lock's session."""
    if job := current.get():
        job.note_success()
        if job.on_success:
            await job.on_success()


async def rest(seconds: float) -> None:
    """Sleep, without that counting against the running job."""
    if job := current.get():
        job.due_at += seconds
    await asyncio.sleep(seconds)
