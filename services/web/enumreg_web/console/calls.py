"""The URI that a call gets. A registrar's regex runs in a process of its own, a few at a time."""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import Iterable
from typing import NamedTuple

from enumreg.dns.outcomes import MAX_RECORDS, Outcome, isolated_outcomes
from enumreg.errors import Failure
from enumreg.registry.v1.records_pb2 import Naptr

# Apart, so that the public cannot keep registrars waiting.
PUBLIC_PROCESSES, REGISTRAR_PROCESSES = 1, 2
PATIENCE_SECONDS = 5
MAX_REMEMBERED = 500

log = logging.getLogger(__name__)


class Call(NamedTuple):
    naptr: Naptr
    uri: str
    problem: str


class Calls:
    def __init__(self) -> None:
        self._public = asyncio.Semaphore(PUBLIC_PROCESSES)
        self._registrars = asyncio.Semaphore(REGISTRAR_PROCESSES)
        self._known = OrderedDict[tuple[str, ...], list[Outcome]]()

    async def to(self, number: str, naptrs: Iterable[Naptr], *, public: bool) -> list[Call]:
        """In the order in which a caller tries them."""
        ordered = sorted(naptrs, key=lambda each: (each.order, each.preference))
        room = self._public if public else self._registrars
        found = await self._outcomes(number, ordered[:MAX_RECORDS], room) if ordered else []
        untried = [Outcome(problem="it could not be tried just now")] * (len(ordered) - len(found))
        return [Call(naptr, *each) for naptr, each in zip(ordered, found + untried, strict=True)]

    async def _outcomes(
        self, number: str, naptrs: list[Naptr], room: asyncio.Semaphore
    ) -> list[Outcome]:
        key = (number, *(text for each in naptrs for text in (each.service, each.regexp)))
        if key in self._known:
            return self._known[key]
        try:
            await asyncio.wait_for(room.acquire(), PATIENCE_SECONDS)
        except TimeoutError:
            return []
        try:
            found = await asyncio.to_thread(isolated_outcomes, naptrs, number)
        except Failure as failure:
            log.warning("%s", failure)
            return []
        finally:
            room.release()
        self._known[key] = found
        if len(self._known) > MAX_REMEMBERED:
            self._known.popitem(last=False)
        return found
