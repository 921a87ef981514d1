"""Telling messaging which responses to changes arrived, so that the others become MT000001."""

import logging
from collections.abc import Iterable
from itertools import islice

from enumreg.conditions import Refused
from enumreg.messaging.v1.queue_pb2 import ReportDeliveriesRequest, ReportDeliveriesResponse
from enumreg.runtime import jobs
from enumreg.runtime.rpc.backend import Backend

# A report that finds no room costs a needless or slower late response, never a missing one.
MAX_WAITING = 200_000
BATCH = 5000

log = logging.getLogger(__name__)


class Deliveries:
    def __init__(self, messaging: Backend) -> None:
        self._messaging = messaging
        self._arrived: dict[str, bool] = {}

    def note(self, svtrids: Iterable[str], *, arrived: bool) -> None:
        if len(self._arrived) < MAX_WAITING:
            self._arrived.update(dict.fromkeys(svtrids, arrived))

    async def report(self) -> None:
        """What messaging does not take stays for the next time."""
        while batch := dict(islice(self._arrived.items(), BATCH)):
            request = ReportDeliveriesRequest(
                delivered=[svtrid for svtrid, arrived in batch.items() if arrived],
                lost=[svtrid for svtrid, arrived in batch.items() if not arrived],
            )
            await self._messaging.call(request, ReportDeliveriesResponse)
            for svtrid in batch:
                self._arrived.pop(svtrid, None)
            await jobs.succeeded()

    async def flush(self) -> None:
        try:
            await self.report()
        except Refused as refused:
            log.warning("%d deliveries stay unreported: %s", len(self._arrived), refused)
