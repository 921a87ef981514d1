"""Running a file's rows: a few at a time, in turn with other batches, at a measured pace."""

import asyncio
import time
from bisect import bisect_left, insort
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import dataclass, field, replace

from enumreg import conditions
from enumreg.conditions import Refused, is_error
from enumreg.policy.v1.keys_pb2 import AuthenticateResponse
from enumreg.registry.v1 import conditions_pb2
from enumreg.runtime.telemetry import tracing
from enumreg_web.batches import sheet
from enumreg_web.models.answers import Condition
from enumreg_web.models.batches import RowResult
from enumreg_web.operations.caller import Caller

AT_ONCE = 16
PAUSE_SECONDS = 0.25
# How long a service may be away before the batch gives up.
PATIENCE_SECONDS = 60


@dataclass(slots=True)
class _Step:
    row: sheet.Row
    number: str = ""
    # None once the row has its result.
    command: sheet.Command | None = None
    conditions: list[conditions_pb2.Condition] = field(default_factory=list)

    def result(self) -> RowResult:
        return RowResult(
            row=self.row.place,
            action=self.row.action,
            number=self.number or sheet.as_written(self.row),
            result="refused" if any(map(is_error, self.conditions)) else "ok",
            conditions=[Condition.of(each) for each in self.conditions],
        )


class Rows:
    """`caller` has the file's fingerprint, and says whether this is a dry run."""

    def __init__(self, caller: Caller, batch_id: str, packed: bytes, turn: asyncio.Lock) -> None:
        self._caller = caller
        self._batch_id = batch_id
        self._packed = packed
        self._turn = turn
        # Half of the registrar's rate stays free for its other commands.
        self._limit = caller.registry.settings.rate_limit
        self._share = (self._limit + 1) // 2
        self._places: dict[str, int] = {}
        self._sorted: list[str] = []

    async def run(self) -> AsyncIterator[list[RowResult]]:
        """Results in the order of the file. Raises `Refused` if it cannot go on."""
        for steps in self._groups():
            for step in steps:
                if step.command and self._limit:
                    await self._keep_pace()
            await self._run_until_answered(steps)
            yield [step.result() for step in steps]

    def _groups(self) -> Iterator[list[_Step]]:
        """Rows that can run together, since none is about a number inside another's."""
        group: list[_Step] = []
        for row in sheet.rows_of(self._packed):
            step = self._step(row)
            full = len(group) == min(AT_ONCE, self._share or AT_ONCE)
            if full or any(_overlap(step.number, other.number) for other in group):
                yield group
                group = []
            group.append(step)
        yield group

    def _step(self, row: sheet.Row) -> _Step:
        step = _Step(row)
        try:
            number = step.number = sheet.number_in(row, self._caller.registry.plan)
            # Else a batch that is sent again could run a refused row after a later one.
            if (earlier := self._places.setdefault(number, row.place)) != row.place:
                raise Refused(conditions.REPEATED_IN_BATCH(f"row {earlier} is about {number}"))
            step.command = sheet.command_of(row, number)
            if self._caller.dry_run:
                step.conditions += self._dependence(number)
        except Refused as refused:
            step.conditions += refused.conditions
        return step

    def _dependence(self, number: str) -> Iterator[conditions_pb2.Condition]:
        after = bisect_left(self._sorted, number)
        near = (*(number[:end] for end in range(len(number))), *self._sorted[after : after + 1])
        insort(self._sorted, number)
        if other := next((n for n in near if n in self._places and _overlap(n, number)), None):
            cause = f"a dry run does not see what row {self._places[other]} does to {other}"
            yield conditions.DEPENDS_ON_ROW(cause)

    async def _keep_pace(self) -> None:
        counters, registrar = self._caller.registry.counters, self._caller.registrar
        while True:
            try:
                if not await counters.exceeds(f"batch-rows:{registrar}", self._share, seconds=1):
                    return await counters.count_command(registrar, self._limit)
            except Refused:
                pass
            await asyncio.sleep(PAUSE_SECONDS)

    async def _run_until_answered(self, steps: Sequence[_Step]) -> None:
        give_up_at = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                async with self._turn:
                    return await self._run_together(steps)
            except Refused as refused:
                if refused.result != 2400 or time.monotonic() > give_up_at:
                    raise
            await asyncio.sleep(PAUSE_SECONDS)

    async def _run_together(self, steps: Sequence[_Step]) -> None:
        """The key is checked each time, so that a revocation or suspension ends the batch."""
        account = await self._caller.ask(self._caller.credentials, AuthenticateResponse)
        replace(self._caller, account=account).require_active()
        for outage in await asyncio.gather(*map(self._run_one, steps)):
            if outage:
                raise outage

    async def _run_one(self, step: _Step) -> Refused | None:
        """The refusal, if the row must be sent again."""
        if step.command is None:
            return None
        # A registrar's own keys have no spaces.
        key = f"batch {self._batch_id} row {step.row.place}"
        with tracing.start_trace("batch row"):
            try:
                outcome = await step.command(replace(self._caller, idempotency_key=key))
                step.conditions += outcome.warnings
            except Refused as refused:
                if refused.result == 2400 and not refused.has(conditions.INTERNAL_ERROR):
                    return refused
                step.conditions[:0] = refused.conditions
        step.command = None
        return None


def _overlap(one: str, other: str) -> bool:
    return bool(one and other) and (one.startswith(other) or other.startswith(one))
