"""Slowing down password guessing, by address.

Nobody is ever locked out: a lock on a registrar would let anyone shut it out, and one on an address
would do the same to its neighbours. An address has two password checks at a time, so a flood cannot
take up policy's hashing; once it has failed too often, each failure keeps its turn for a second.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from weakref import WeakValueDictionary

from enumreg.conditions import BAD_CREDENTIALS, OVERLOADED, TOO_MANY_LOGINS, Refused
from enumreg.frontends.counters import Counters, origin_of

TURNS = 2
WINDOW_SECONDS = 60
PENALTY_SECONDS = 1
PATIENCE_SECONDS = 30


class LoginGate:
    def __init__(self, counters: Counters, max_failures: int) -> None:
        self._counters = counters
        self._max_failures = max_failures
        self._turns = WeakValueDictionary[str, asyncio.Semaphore]()

    @asynccontextmanager
    async def turn(self, address: str) -> AsyncIterator[None]:
        """Check a password inside this."""
        origin = origin_of(address)
        turns = self._turns.setdefault(origin, asyncio.Semaphore(TURNS))
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                await turns.acquire()
        except TimeoutError:
            raise Refused(OVERLOADED(f"too many logins from {origin} are waiting")) from None
        penalty = 0
        try:
            yield
        except Refused as refused:
            if refused.has(BAD_CREDENTIALS) and await self._counters.exceeds(
                f"failed-logins:{origin}", self._max_failures, WINDOW_SECONDS
            ):
                penalty = PENALTY_SECONDS
                details = f"more than {self._max_failures} from {origin} within a minute"
                raise Refused(TOO_MANY_LOGINS(details), *refused.conditions) from None
            raise
        finally:
            asyncio.get_running_loop().call_later(penalty, turns.release)
