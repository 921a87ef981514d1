"""Filling in the listings' columns for the rows that release 0.1 wrote."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

import asyncpg

from enumreg.conditions import UNAVAILABLE, Refused
from enumreg.runtime import jobs
from enumreg.runtime.storage.database import Database, Session
from enumreg_policy.store.listing_columns import fill_history, fill_numbers

Fill = Callable[[Session], Awaitable[bool]]

# What one listing does itself, before it leaves the rest to the job.
BATCHES_IN_A_CALL = 10
PAUSE_SECONDS = 0.02


async def run(database: Database) -> None:
    for fill in (fill_numbers, fill_history):
        while not await _batch(database, fill):
            await jobs.succeeded()
            await asyncio.sleep(PAUSE_SECONDS)


async def complete(database: Database, fill: Fill) -> None:
    """A listing that rests on those columns is whole, or is refused."""
    for _ in range(BATCHES_IN_A_CALL):
        if await _batch(database, fill):
            return
    details = "what was stored before the upgrade is still being indexed; try again later"
    raise Refused(UNAVAILABLE(details))


async def _batch(database: Database, fill: Fill) -> bool:
    with suppress(asyncpg.DeadlockDetectedError):
        async with database.transaction() as session:
            return await fill(session)
    return False
