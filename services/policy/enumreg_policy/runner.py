"""The one runner of changes: it owns the transaction, the retries and the idempotency."""

import asyncio
import hashlib
import random
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import asyncpg

from enumreg import conditions
from enumreg.conditions import Refused, require
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.registry.v1.commands_pb2 import Command, Outcome
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.storage.database import Session
from enumreg.runtime.storage.group_commit import Disbanded, GroupCommit
from enumreg_policy.reads import Reads
from enumreg_policy.rules.text import plain_text
from enumreg_policy.store import journal
from enumreg_policy.store.objects import Contended
from enumreg_policy.store.roids import Roids
from enumreg_policy.store.tables import REQUEST_INDEX
from enumreg_policy.transaction import Transaction

T = TypeVar("T")
Work = Callable[[Transaction], Awaitable[T]]

ATTEMPTS = 5
NOBODY = Registrar()


class _Rehearsed(Exception):
    """Rolls a dry run back."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


def new_request_id() -> str:
    return f"JOB-{secrets.token_hex(12)}"


class Runner:
    def __init__(self, reads: Reads, roids: Roids, verdict_keys: Mounted[list[bytes]]) -> None:
        self.committed = asyncio.Event()
        self._reads = reads
        self._database = reads.database
        self._begin = partial(Transaction, plan=reads.plan, roids=roids, verdict_keys=verdict_keys)
        self._group_commit = GroupCommit(reads.database)

    async def run_command(
        self, command: Command, fingerprint: bytes, work: Work[Outcome], shared: bool = False
    ) -> Outcome:
        """Run a change at most once for its request id. `fingerprint` tells requests apart."""
        require(
            plain_text("the request id", command.request_id, 64),
            plain_text("the clTRID", command.cltrid, 64),
        )
        if not command.request_id:
            raise Refused(conditions.VALUE_MISSING("a command needs a request id"))
        digest = hashlib.sha256(fingerprint).digest()[:16]
        dry_run = command.guards.dry_run
        if command.HasField("guards"):
            command = Command.FromString(command.SerializeToString())
            command.ClearField("guards")
        try:
            registrar = await self._active(command.registrar) if command.registrar else NOBODY
            if dry_run:
                return await self._rehearse(command, registrar, work)
            return await self._commit(self._journalled(command, registrar, work, digest), shared)
        except Refused as refused:
            # A repeat is refused because of its own first run, or else stopped by the index.
            if refused.result == 2400 or not (first := await self._first(command, digest)):
                raise
        except asyncpg.UniqueViolationError as error:
            repeated = getattr(error, "constraint_name", "") == REQUEST_INDEX
            if not repeated or not (first := await self._first(command, digest)):
                raise
        return first

    async def run_job(self, work: Work[T]) -> T:
        """Run a change that the registry or its operator makes, such as one batch of many."""
        command = Command(request_id=new_request_id())
        return await self._commit(self._journalled(command, NOBODY, work))

    async def _rehearse(
        self, command: Command, registrar: Registrar, work: Work[Outcome]
    ) -> Outcome:
        async def change(session: Session) -> Outcome:
            raise _Rehearsed(await work(self._begin(session, command, registrar)))

        try:
            return await self._commit(change)
        except _Rehearsed as rehearsed:
            return rehearsed.outcome

    def _journalled(
        self, command: Command, registrar: Registrar, work: Work[T], digest: bytes = b""
    ) -> Callable[[Session], Awaitable[T]]:
        async def change(session: Session) -> T:
            tx = self._begin(session, command, registrar)
            result = await work(tx)
            outcome = result if digest and isinstance(result, Outcome) else None
            await tx.write_journal(outcome, digest)
            return result

        return change

    async def _commit(self, change: Callable[[Session], Awaitable[T]], shared: bool = False) -> T:
        if shared:
            with suppress(Disbanded, Contended):
                result = await self._group_commit.run(change)
                self.committed.set()
                return result
        for attempt in range(ATTEMPTS):
            try:
                async with self._database.transaction() as session:
                    result = await change(session)
            except (asyncpg.DeadlockDetectedError, asyncpg.SerializationError, Contended):
                await asyncio.sleep(random.uniform(0, 0.01 * attempt))
            else:
                self.committed.set()
                return result
        raise Refused(conditions.OVERLOADED("too many commands contend for these objects"))

    async def _active(self, registrar_id: str) -> Registrar:
        registrar = await self._reads.registrar(registrar_id)
        if registrar.suspended:
            raise Refused(conditions.SUSPENDED(f"{registrar_id} can query, but change nothing"))
        return registrar

    async def _first(self, command: Command, digest: bytes) -> Outcome | None:
        async with self._database.session() as session:
            earlier = await journal.earlier_outcome(session, command.request_id)
            if earlier:
                await session.wait_for_standby()
        if earlier and earlier[1] != digest:
            raise Refused(conditions.REQUEST_ID_REUSED(f"{command.request_id} was used before"))
        return earlier[0] if earlier else None
