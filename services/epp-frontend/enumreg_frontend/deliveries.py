"""Telling messaging which responses to transforms arrived, so that the others become MT000001."""

import logging
from itertools import islice

from enumreg.conditions import Refused
from enumreg.messaging.v1.queue_pb2 import ReportDeliveriesRequest, ReportDeliveriesResponse
from enumreg.registry.v1.notices_pb2 import LateRefusal
from enumreg.runtime import jobs
from enumreg.runtime.rpc.backend import Backend

# A report that finds no room costs a needless or slower late response, never a missing one.
MAX_WAITING = 200_000
BATCH = 5000
# Refusals are kept whole, and their details quote what was sent, so they have bounds of their own.
MAX_WAITING_REFUSALS = 5000
REFUSAL_BATCH = 25
MAX_CONDITIONS = 25
MAX_DETAILS = 500

log = logging.getLogger(__name__)


class Deliveries:
    def __init__(self, messaging: Backend) -> None:
        self._messaging = messaging
        self._arrived: dict[str, bool] = {}
        self._lost_refusals: dict[str, LateRefusal] = {}

    def note(self, svtrid: str, *, arrived: bool) -> None:
        if len(self._arrived) < MAX_WAITING:
            self._arrived[svtrid] = arrived

    def note_lost_refusal(self, refusal: LateRefusal) -> None:
        svtrid = refusal.command.request_id
        if len(self._lost_refusals) >= MAX_WAITING_REFUSALS:
            log.warning("the refusal %s gets no MT000001: too many wait for messaging", svtrid)
            return
        del refusal.conditions[MAX_CONDITIONS:]
        for condition in refusal.conditions:
            condition.details = condition.details[:MAX_DETAILS]
        self._lost_refusals[svtrid] = refusal

    async def report(self) -> None:
        """What messaging does not take stays for the next time."""
        while self._arrived or self._lost_refusals:
            batch = dict(islice(self._arrived.items(), BATCH))
            refusals = dict(islice(self._lost_refusals.items(), REFUSAL_BATCH))
            request = ReportDeliveriesRequest(
                delivered=[svtrid for svtrid, arrived in batch.items() if arrived],
                lost=[svtrid for svtrid, arrived in batch.items() if not arrived],
                lost_refusals=refusals.values(),
            )
            await self._messaging.call(request, ReportDeliveriesResponse)
            for svtrid in batch:
                self._arrived.pop(svtrid, None)
            for svtrid in refusals:
                self._lost_refusals.pop(svtrid, None)
            await jobs.succeeded()

    async def flush(self) -> None:
        try:
            await self.report()
        except Refused as refused:
            waiting = len(self._arrived) + len(self._lost_refusals)
            log.warning("%d deliveries stay unreported: %s", waiting, refused)
