"""Registrars take turns: heavy work books time, and its sender's next request waits that out.

Each price is several times what the work costs, so one sender leaves most of a replica to others.
An ordinary command books nothing. Nothing is refused here.
"""

import asyncio
import time
from dataclasses import dataclass, field

# In seconds.
TAG, BYTE, NAME, REFUSAL = 1e-5, 2e-7, 2e-4, 1e-3
# A request or response of this size, such as a create with its token, is free.
ALLOWANCE = 0.004
# A sender waits once it has booked this far ahead.
CREDIT = 0.02
MAX_SENDERS = 50_000


def price_of(size: int, tags: int = 0) -> float:
    return max(0, size * BYTE + tags * TAG - ALLOWANCE)


@dataclass(slots=True)
class _Account:
    booked_until: float = 0
    queue: asyncio.Lock = field(default_factory=asyncio.Lock)


class Turns:
    """A sender is a registrar or, until it is known, an address."""

    def __init__(self) -> None:
        self._accounts: dict[str, _Account] = {}

    def book(self, sender: str, seconds: float) -> None:
        if not seconds:
            return
        now = time.monotonic()
        if (account := self._accounts.get(sender)) is None:
            if len(self._accounts) >= MAX_SENDERS:
                self._accounts = dict(list(self._accounts.items())[MAX_SENDERS // 2 :])
            account = self._accounts[sender] = _Account()
        account.booked_until = max(account.booked_until, now) + seconds

    async def wait(self, sender: str) -> None:
        """A sender's requests go on one by one, in order, so each sees what the last booked."""
        if account := self._accounts.get(sender):
            async with account.queue:
                while (delay := account.booked_until - CREDIT - time.monotonic()) > 0:
                    await asyncio.sleep(delay)
