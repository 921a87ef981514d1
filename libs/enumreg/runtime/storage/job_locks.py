"""The advisory locks that give a job one runner.

The holder puts the time of its last success in its `application_name`, as `zone/apply@1900000000`.
A replica that waits for the lock takes that for its own, so every replica shows a hung holder.
"""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, Protocol

from enumreg.runtime import jobs

RETRY_SECONDS = 0.25
SHOW_SECONDS = 1

_NOW = "extract(epoch FROM clock_timestamp())::float8"
_SHOW = f"set_config('application_name', $1 || '@' || round({_NOW} - $2), false)"
# Waiting inside a statement would hold a snapshot, and so keep vacuum from its work.
_TRY = f"SELECT CASE WHEN pg_try_advisory_lock(hashtextextended($1, 0)) THEN {_SHOW} END"
# A holder of release 0.1 shows nothing, and is taken to be well.
_HOLDERS_SILENCE = f"""
    SELECT greatest({_NOW} - max(split_part(application_name, '@', 2)::float8), 0)
    FROM pg_stat_activity WHERE datname = current_database() AND application_name ^@ ($1 || '@')
"""


class Session(Protocol):
    async def value(self, sql: str, *arguments: object) -> Any: ...


@asynccontextmanager
async def held(session: Session, name: str) -> AsyncIterator[None]:
    """Wait for a lock. It lasts as long as the session's connection."""
    job = jobs.current.get()
    while not await session.value(_TRY, name, job.overdue_seconds if job else 0):
        if job:
            job.note_success(seconds_ago=await session.value(_HOLDERS_SILENCE, name))
        await asyncio.sleep(RETRY_SECONDS)
    next_showing = 0.0

    async def show_success() -> None:
        nonlocal next_showing
        if time.monotonic() >= next_showing:
            next_showing = time.monotonic() + SHOW_SECONDS
            await session.value(f"SELECT {_SHOW}", name, 0)

    if job:
        job.on_success = show_success
    try:
        yield
    finally:
        if job:
            job.on_success = None
