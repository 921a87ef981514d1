"""The daily job: warnings, expiry and the end of cooldowns. And transfers that nobody answered.

Each batch is one transaction that also moves its numbers' `due_on`, so a run that is cut short or
comes days late neither misses nor repeats anything.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import partial

from enumreg import clock, conditions
from enumreg.conditions import Refused
from enumreg.policy.v1.operator_pb2 import RunExpiryRequest, RunExpiryResponse
from enumreg.registry.v1.commands_pb2 import ACTION_END_COOLDOWN, ACTION_EXPIRE
from enumreg.registry.v1.notices_pb2 import Expiry, Notice
from enumreg.registry.v1.objects_pb2 import DIALECT_IETF, Contact, Number
from enumreg_policy.reads import Reads
from enumreg_policy.rules import periods, transfers, views
from enumreg_policy.runner import Runner
from enumreg_policy.steps import handover, removal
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
            await self._approve_transfers(now)
            if not await jobs.is_done(session, JOB, now.date()):
                log.info("daily job done", extra=await self._run(now.date()))
                await jobs.mark_done(session, JOB, now.date())

    async def run_expiry(self, request: RunExpiryRequest) -> RunExpiryResponse:
        now = clock.now()
        day = periods.read_day("as_of", request.as_of) if request.as_of else now.date()
        if day > now.date() and not self._is_sandbox:
            raise Refused(
                conditions.OUT_OF_RANGE(f"{day} is in the future; only a sandbox runs ahead")
            )
        async with self._reads.database.exclusive(JOB):
            approved = await self._approve_transfers(now + (day - now.date()))
            done = await self._run(day)
        return RunExpiryResponse(
            warned=done["warned"],
            expired=done["expired"],
            cooldowns_ended=done["freed"],
            transfers_approved=approved,
        )

    async def _run(self, day: date) -> Counter[str]:
        done = Counter[str]()
        while batch := await self._runner.run_job(partial(_one_batch, day=day)):
            done += batch
        return done

    async def _approve_transfers(self, moment: datetime) -> int:
        async def one_batch(tx: Transaction) -> int:
            due: Sequence[Number | Contact] = await tx.numbers.lock_transfers_due(moment, 50)
            due = due or await tx.contacts.lock_transfers_due(moment, 50)
            for subject in due:
                await handover.settle(tx, subject, transfers.SERVER_APPROVED)
            return len(due)

        total = 0
        while count := await self._runner.run_job(one_batch):
            total += count
        return total


async def _one_batch(tx: Transaction, day: date) -> Counter[str]:
    due = await tx.numbers.lock_due(day, BATCH)
    freed = [number for number in due if number.cooldown_ends_on]
    live = [(n, periods.warning_for(n, day)) for n in due if not n.cooldown_ends_on]
    expired = [number for number, days_left in live if not days_left]
    warned = [number for number, days_left in live if days_left]
    _notify(tx, live)
    await tx.numbers.put_off(warned, day + timedelta(1))
    await removal.remove(tx, expired, ACTION_EXPIRE, day)
    await removal.remove(tx, freed, ACTION_END_COOLDOWN, day)
    return +Counter(warned=len(warned), expired=len(expired), freed=len(freed))


def _notify(tx: Transaction, numbers: Sequence[tuple[Number, int]]) -> None:
    """One list a registrar and message type (manual, 6.4.3); RFC 8590 has one object a message."""
    lists = defaultdict[tuple[str, int, str], list[Number]](list)
    for number, days_left in numbers:
        alone = number.e164 if number.dialect == DIALECT_IETF else ""
        lists[number.meta.sponsor, days_left, alone].append(views.for_others(number))
    for (registrar, days_left, _), listed in lists.items():
        listed.sort(key=lambda number: number.e164)
        request_id = tx.command.request_id
        expiry = Expiry(days_left=days_left, numbers=listed, at=tx.timestamp, request_id=request_id)
        tx.notify(Notice(registrar=registrar, expiry=expiry))
