"""Starting batches, following them, and stopping them with the replica."""

import asyncio
import contextvars
import hashlib
import logging
import secrets
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from enumreg import conditions
from enumreg.conditions import Refused
from enumreg.registry.v1 import conditions_pb2
from enumreg.runtime.failures import count_and_log
from enumreg_web.batches import results, sheet
from enumreg_web.batches.results import PART_ROWS, Record
from enumreg_web.batches.rows import Rows
from enumreg_web.batches.shelf import Shelf
from enumreg_web.models.answers import Condition
from enumreg_web.models.batches import Batch, RowResult
from enumreg_web.operations.caller import Caller
from enumreg_web.operations.registry import TooOften

# On one replica, and apart for files that are arriving and batches that run.
MAX_A_REGISTRAR, MAX_ARRIVING, MAX_RUNNING = 2, 4, 16
PREVIEW_SECONDS = 3600
# A running batch that is not heard of for this long has lost its replica.
SILENCE = timedelta(seconds=20)
STOP_SECONDS = 3

_AGAIN = "send the file again, with the same Idempotency-Key"

log = logging.getLogger(__name__)


class Batches:
    def __init__(self, shelf: Shelf) -> None:
        self.shelf = shelf
        self._running: dict[str, tuple[Record, asyncio.Task[None]]] = {}
        self._arriving = Counter[str]()
        # Batches take turns, so that together they cost policy no more than one.
        self._turn = asyncio.Lock()
        self._publishing = asyncio.Lock()
        self._stopping = False

    async def start(
        self, caller: Caller, read: Callable[[], Awaitable[bytes]], *, preview: bool = False
    ) -> Batch:
        """A dry run if the caller says so. `preview` is one that keeps its file for `apply`."""
        caller = replace(caller, dry_run=caller.dry_run or preview)
        with self._arrival(caller):
            packed, count = await asyncio.to_thread(sheet.check_and_pack, content := await read())
            batch = await self._start(caller, packed, count, hashlib.sha256(content).hexdigest())
        if preview:
            await self.shelf.put(caller.registrar, f"{batch.id}:file", packed, PREVIEW_SECONDS)
        return batch

    async def apply(self, caller: Caller, preview_id: str) -> Batch:
        """Run a preview's file, once however often this is asked. It resumes an interrupted run."""
        with self._arrival(caller):
            preview = await self.find(caller, preview_id)
            if not (packed := await self.shelf.get(caller.registrar, f"{preview_id}:file")):
                raise Refused(conditions.NO_SUCH_BATCH("the preview's file is gone; send it again"))
            caller = replace(caller, idempotency_key=f"preview {preview_id}", dry_run=False)
            return await self._start(caller, packed, preview.batch.rows, preview.digest)

    async def find(self, caller: Caller, batch_id: str) -> Record:
        if record := await self._find(caller.registrar, batch_id):
            return record
        cause = f"{caller.registrar} has no batch {batch_id!r}, or its record is gone"
        raise Refused(conditions.NO_SUCH_BATCH(cause))

    async def publish(self) -> None:
        """Tell the other replicas how far each batch is, and that it lives."""
        for record, _ in list(self._running.values()):
            await self._publish(record)

    async def stop(self) -> None:
        self._stopping = True
        if tasks := [task for _, task in self._running.values()]:
            for late in (await asyncio.wait(tasks, timeout=STOP_SECONDS))[1]:
                late.cancel()
            await asyncio.wait(tasks)

    @contextmanager
    def _arrival(self, caller: Caller) -> Iterator[None]:
        caller.require_full_key()
        caller.require_active()
        _require_room(self._arriving, caller.registrar, MAX_ARRIVING)
        self._arriving[caller.registrar] += 1
        try:
            yield
        finally:
            self._arriving[caller.registrar] -= 1

    async def _start(self, caller: Caller, packed: bytes, count: int, digest: str) -> Batch:
        registrar, now = caller.registrar, datetime.now(UTC)
        own = f"{registrar} {caller.dry_run} {caller.idempotency_key or secrets.token_hex()}"
        batch_id = hashlib.sha256(own.encode()).hexdigest()[:20]
        earlier = await self._find(registrar, batch_id)
        whole = earlier is not None and await results.are_whole(self.shelf, earlier)
        earlier = self._running[batch_id][0] if batch_id in self._running else earlier
        if earlier and earlier.digest != digest:
            raise Refused(conditions.REQUEST_ID_REUSED("this key came with another file before"))
        if earlier and {"running": True, "done": whole}.get(earlier.batch.state):
            return earlier.batch
        if self._stopping:
            raise Refused(conditions.UNAVAILABLE("this replica is stopping; send it again"))
        running = (each for each, _ in self._running.values() if each.batch.state == "running")
        _require_room(Counter(each.registrar for each in running), registrar, MAX_RUNNING)
        batch = Batch(
            id=batch_id,
            state="running",
            dry_run=caller.dry_run,
            rows=count,
            ok=0,
            refused=0,
            cause=None,
            started_at=now,
            updated_at=now,
        )
        record = Record(batch=batch, registrar=registrar, digest=digest, run=secrets.token_hex(8))
        rows = Rows(
            replace(caller, fingerprint=bytes.fromhex(digest)), batch_id, packed, self._turn
        )
        task = asyncio.create_task(self._run(record, rows), context=contextvars.Context())
        self._running[batch_id] = record, task
        await self._publish(record)
        return batch

    async def _run(self, record: Record, rows: Rows) -> None:
        batch, cause = record.batch, None
        waiting, parts = list[RowResult](), 0
        try:
            async for answered in rows.run():
                batch.ok += sum(row.result == "ok" for row in answered)
                batch.refused += sum(row.result == "refused" for row in answered)
                waiting += answered
                if len(waiting) >= PART_ROWS:
                    await results.store_part(self.shelf, record, parts, waiting[:PART_ROWS])
                    waiting, parts = waiting[PART_ROWS:], parts + 1
                if self._stopping and record.answered < batch.rows:
                    raise asyncio.CancelledError
        except Refused as refused:
            cause = refused.cause
        except asyncio.CancelledError:
            cause = conditions.UNAVAILABLE(f"its replica was stopped; {_AGAIN}")
        except Exception as error:
            count_and_log("running a batch", error)
            cause = conditions.INTERNAL_ERROR(f"the operator's log has more; {_AGAIN}")
        await results.store_part(self.shelf, record, parts, waiting)
        _end(batch, cause)
        await self._publish(record)
        # An interrupted one may have been sent again already.
        if self._running.get(batch.id, [None])[0] is record:
            del self._running[batch.id]
        counts = batch.model_dump(include={"id", "dry_run", "rows", "ok", "refused"})
        log.info("batch %s", batch.state, extra={"registrar": record.registrar, **counts})

    async def _publish(self, record: Record) -> None:
        registrar, name = record.registrar, record.batch.id
        # One at a time, so that its end is not overtaken by an earlier state.
        async with self._publishing:
            known = self.shelf.own(registrar, name) is not None
            record.batch.updated_at = datetime.now(UTC)
            await self.shelf.put(registrar, name, record.model_dump_json().encode(), replaces=known)

    async def _find(self, registrar: str, batch_id: str) -> Record | None:
        shared = await self.shelf.shared(registrar, batch_id) if batch_id.isalnum() else None
        if (running := self._running.get(batch_id)) and running[0].registrar == registrar:
            return running[0]
        own = self.shelf.own(registrar, batch_id) if batch_id.isalnum() else None
        found = (Record.model_validate_json(each) for each in (own, shared) if each)
        record = max(found, key=lambda each: each.batch.updated_at, default=None)
        heard_by = datetime.now(UTC) - SILENCE
        if record and record.batch.state == "running" and record.batch.updated_at < heard_by:
            _end(record.batch, conditions.UNAVAILABLE(f"its replica is gone; {_AGAIN}"))
        return record


def _end(batch: Batch, cause: conditions_pb2.Condition | None) -> None:
    batch.state, batch.cause = ("interrupted", Condition.of(cause)) if cause else ("done", None)


def _require_room(batches: Counter[str], registrar: str, most: int) -> None:
    if batches[registrar] >= MAX_A_REGISTRAR:
        raise TooOften(f"{registrar} has {MAX_A_REGISTRAR} batches under way; wait for one", 10)
    if batches.total() >= most:
        raise Refused(conditions.OVERLOADED("too many batches are under way; send it again later"))
