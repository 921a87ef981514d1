"""What all the requests of a replica share."""

from dataclasses import dataclass

from enumreg.conditions import RATE_EXCEEDED, Refused
from enumreg.frontends.counters import Counters, origin_of
from enumreg.frontends.redis_store import RedisStore
from enumreg.numbers.plan import Plan
from enumreg.runtime.rpc.backend import Backend
from enumreg_web.settings import Settings

PUBLIC_WINDOW_SECONDS = 10


class TooOften(Refused):
    """A refusal that says when to come back."""

    def __init__(self, details: str, seconds: int) -> None:
        super().__init__(RATE_EXCEEDED(details))
        self.seconds = seconds


@dataclass(frozen=True, slots=True)
class Registry:
    settings: Settings
    plan: Plan
    policy: Backend
    verifier: Backend
    messaging: Backend
    zone: Backend
    shared: RedisStore
    counters: Counters

    async def count_public_request(self, address: str) -> None:
        """Call it first for whatever needs no key."""
        limit, origin, seconds = (
            self.settings.public_limit,
            origin_of(address),
            PUBLIC_WINDOW_SECONDS,
        )
        if limit and await self.counters.exceeds(f"public:{origin}", limit, seconds):
            raise TooOften(f"the limit is {limit} requests in {seconds} s from {origin}", seconds)
