"""The daily job: warnings, expiry and freeing what was deleted. And unanswered transfers.

Each batch is one transaction that also moves its numbers' `due_on`, so a run that is cut short or
comes days late neither misses nor repeats anything.
"""

import logging
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import partial

from enumreg import clock, conditions
from enumreg.conditions import Refused
from enumreg.policy.v1.operator_pb2 import RunExpiryRequest, RunExpiryResponse
from enumreg.registry.v1.commands_pb2 import ACTION_END_COOLDOWN, ACTION_EXPIRE, ACTION_UPDATE
from enumreg.registry.v1.objects_pb2 import Contact, Number
from enumreg.runtime.jobs import succeeded
from enumreg_policy.reads import Reads
from enumreg_policy.rules import periods
from enumreg_policy.rules.statuses import must_stay
from enumreg_policy.rules.transfers import SERVER_APPROVED, SERVER_CANCELLED
from enumreg_policy.runner import Runner, Work
from enumreg_policy.steps import handover, notices, removal
from enumreg_policy.store import jobs
from enumreg_policy.transaction import Transaction

JOB = "expiry"
BATCH = 500

log = logging.getLogger(__name__)


class Lifecycle:
    def __init__(self, runner: Runner, reads: Reads, is_sandbox: bool) -> None:
        self._runner = runner
        self._reads = reads
        self._is_sandbox = is_sandbox

    async def run_when_due(self) -> None:
        """Every replica calls this often; whoever has the lock does what is left to do."""
        async with self._reads.database.exclusive(JOB) as session:
            now = clock.now()
            await self._until_done(partial(_settle_transfers, now))
            if not await jobs.is_done(session, JOB, now.date()):
                done = await self._until_done(partial(_one_batch, now.date()))
                log.info("daily job done", extra=done)
                await jobs.mark_done(session, JOB, now.date())

    async def run_expiry(self, request: RunExpiryRequest) -> RunExpiryResponse:
        now = clock.now()
        day = periods.read_day("as_of", request.as_of) if request.as_of else now.date()
        if day > now.date() and not self._is_sandbox:
            raise Refused(
                conditions.OUT_OF_RANGE(f"{day} is in the future; only a sandbox runs ahead")
            )
        async with self._reads.database.exclusive(JOB):
            settled = await self._until_done(partial(_settle_transfers, now + (day - now.date())))
            done = await self._until_done(partial(_one_batch, day))
        return RunExpiryResponse(
            warned=done["warned"],
            expired=done["expired"],
            cooldowns_ended=done["freed"],
            transfers_approved=settled[SERVER_APPROVED],
        )

    async def _until_done(self, one_batch: Work[Counter[str]]) -> Counter[str]:
        done = Counter[str]()
        while batch := await self._runner.run_job(one_batch):
            done += batch
            await succeeded()
        return done


async def _one_batch(day: date, tx: Transaction) -> Counter[str]:
    due = await tx.numbers.lock_due(day, BATCH)
    deleted = [number for number in due if number.cooldown_ends_on]
    freed = [number for number in deleted if number.cooldown_ends_on < day.isoformat()]
    cooling = [number for number in deleted if number.cooldown_ends_on >= day.isoformat()]
    in_use = [number for number in due if not number.cooldown_ends_on]
    spared = await _drop_dates(tx, in_use)
    live = [(number, periods.warning_for(number, day)) for number in in_use if number.expires_on]
    # What the operator holds or locks is not let go by an expiry either.
    kept = [number for number, days_left in live if not days_left and must_stay(number.meta)]
    live = [(n, days_left) for n, days_left in live if days_left or not must_stay(n.meta)]
    expired = [number for number, days_left in live if not days_left]
    warned = [number for number, days_left in live if days_left]
    await tx.numbers.put_off([*warned, *kept], day + timedelta(1))
    await removal.remove(tx, expired, ACTION_EXPIRE, day)
    await removal.remove(tx, freed, ACTION_END_COOLDOWN, day)
    await removal.stop_keeping(tx, cooling)
    notices.tell_of_expiry(tx, live)
    counts = Counter(warned=len(warned), expired=len(expired), freed=len(freed), kept=len(kept))
    return counts + Counter(cooling=len(cooling), spared=spared)


async def _drop_dates(tx: Transaction, numbers: Sequence[Number]) -> int:
    """Of those whose zone has come to know no expiry."""
    for number in numbers:
        periods.follow_zone(number, tx.plan)
    lasting = [number for number in numbers if not number.expires_on]
    await tx.numbers.put_off(lasting, periods.NEVER)
    for number in lasting:
        await tx.numbers.save(number)
        tx.record_side_effect(ACTION_UPDATE, number, "numbers in its zone do not expire")
    return len(lasting)


async def _settle_transfers(moment: datetime, tx: Transaction) -> Counter[str]:
    due: Sequence[Number | Contact] = await tx.numbers.lock_transfers_due(moment, 50)
    # One at a time, since each can rewrite many numbers.
    due = due or await tx.contacts.lock_transfers_due(moment, 1)
    for subject in due:
        if isinstance(subject, Number):
            periods.follow_zone(subject, tx.plan)
        barred = await handover.can_approve(tx, subject)
        await handover.settle(tx, subject, SERVER_CANCELLED if barred else SERVER_APPROVED)
    return Counter(subject.meta.transfer.status for subject in due)
