"""The job that keeps history and the ledger to ENUMREG_RETENTION_DAYS.

An entry goes once the one after it is that old, so history can still show how each object stood at
any moment since. Each entry is looked at once.
"""

from datetime import UTC, date, timedelta
from itertools import takewhile

from enumreg import clock
from enumreg.policy.v1.operator_pb2 import HistoryEntry
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.runtime import jobs
from enumreg.runtime.storage.database import Database, Session
from enumreg_policy.store import retention
from enumreg_policy.store.numbers import Numbers
from enumreg_policy.transaction import REMOVALS


async def prune(database: Database, days: int) -> None:
    async with database.exclusive("retention") as session:
        first_day = clock.today() - timedelta(days)
        # The ledger goes first, since erasure finds its rows through the history.
        while await retention.drop_charges(session, first_day):
            await jobs.succeeded()
        while await _prune_history(session, first_day):
            await jobs.succeeded()


async def _prune_history(session: Session, first_day: date) -> bool:
    entries = (await retention.next_entries(session)).items()
    old = dict(takewhile(lambda each: each[1].at.ToDatetime(UTC).date() < first_day, entries))
    if old:
        removals = {id: e for id, e in old.items() if e.outcome.action in REMOVALS}
        # A deleted number may stay for a while, and erasure finds it through its history.
        staying = await Numbers(session).find({e.number.e164 for e in removals.values()} - {""})
        roids = {number.meta.roid for number in staying}
        stubs = {id: _stub(e) for id, e in removals.items() if e.outcome.roid not in roids}
        async with session.transaction():
            await retention.drop_superseded(session, old)
            await retention.replace(session, stubs)
    return bool(old)


def _stub(entry: HistoryEntry) -> HistoryEntry:
    """Enough that the roid is never used again, and that erasure finds its way among copies."""
    was, roid = entry.outcome, entry.outcome.roid
    outcome = Outcome(object_type=was.object_type, action=was.action, roid=roid, key=roid)
    stub = HistoryEntry(at=entry.at, outcome=outcome)
    stub.command.registrar = entry.command.registrar
    if entry.HasField("contact"):
        stub.contact.meta.roid, stub.contact.copied_from = roid, entry.contact.copied_from
    return stub
