"""A replica's copy of the accreditation, so that verifying a token takes no SQL."""

import asyncio
import time
from uuid import UUID

from enumreg import clock
from enumreg.conditions import UNAVAILABLE, Refused
from enumreg.numbers.plan import Plan
from enumreg.runtime.service import CERTIFICATE_EXPIRY
from enumreg.runtime.storage.database import Database
from enumreg.tokens.standing import state_of
from enumreg_verifier.accreditation import Accreditation
from enumreg_verifier.store import accreditation as store

# A revocation holds on every replica within this time, since none answers from an older copy.
MAX_AGE_SECONDS = 2
POLL_SECONDS = 0.4
PATIENCE_SECONDS = 2


class Mirror:
    def __init__(self, database: Database, plan: Plan) -> None:
        self._database = database
        self._plan = plan
        self._copy = Accreditation(plan)
        self._edition: UUID | None = None
        # The copy has every change that was committed before this moment.
        self._as_of = float("-inf")
        self._turn = asyncio.Lock()
        self._gauges: set[str] = set()

    async def recent(self) -> Accreditation:
        """A copy that is younger than the bound, or else a refusal with 2400."""
        while time.monotonic() - self._as_of >= MAX_AGE_SECONDS:
            await self.latest()
        return self._copy

    async def latest(self) -> Accreditation:
        """A copy with every change made before this call. Callers that wait share one look."""
        asked_at = time.monotonic()
        try:
            async with asyncio.timeout(PATIENCE_SECONDS), self._turn:
                if self._as_of < asked_at:
                    await self._catch_up()
        except TimeoutError:
            details = "token-verifier cannot confirm its accreditations: its database is too slow"
            raise Refused(UNAVAILABLE(details)) from None
        return self._copy

    async def poll(self) -> None:
        await self.latest()
        self._report_expiry()

    async def _catch_up(self) -> None:
        started_at = time.monotonic()
        async with self._database.session() as session:
            if await store.edition(session) != self._edition:
                async with session.transaction("ISOLATION LEVEL REPEATABLE READ READ ONLY"):
                    edition = await store.edition(session)
                    self._copy, self._edition = await store.load(session, self._plan), edition
        self._as_of = started_at

    def _report_expiry(self) -> None:
        now = clock.now()
        ends = {
            f"entity/{each.entity}/{each.fingerprint[:16]}": each.active_until.seconds
            for each in self._copy.certificates.values()
            if state_of(each, now) == "active"
        }
        for label in self._gauges - ends.keys():
            CERTIFICATE_EXPIRY.remove(label)
        for label, end in ends.items():
            CERTIFICATE_EXPIRY.labels(label).set(end)
        self._gauges = set(ends)
