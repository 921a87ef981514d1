"""The operator's changes to registrars' objects. The registrars hear of each by poll message."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from enumreg.conditions import INVALID_VALUE, Refused, require
from enumreg.policy.v1 import operator_pb2 as api
from enumreg.registry.v1.commands_pb2 import (
    ACTION_DELETE,
    ACTION_TRANSFER,
    ACTION_UPDATE,
    Command,
    Outcome,
)
from enumreg.registry.v1.notices_pb2 import Change, Notice
from enumreg.registry.v1.objects_pb2 import Contact, Number
from enumreg_policy.reads import Reads
from enumreg_policy.rules import numbers, statuses, transfers, views
from enumreg_policy.rules.text import plain_text
from enumreg_policy.runner import Runner, new_request_id
from enumreg_policy.steps import handover, removal
from enumreg_policy.store.numbers import Numbers
from enumreg_policy.store.objects import key_in_table
from enumreg_policy.transaction import TYPES, Object, Transaction

BATCH = 200


class Interventions:
    def __init__(self, runner: Runner, reads: Reads) -> None:
        self._runner = runner
        self._reads = reads

    async def hold_number(self, request: api.HoldNumberRequest) -> api.HoldNumberResponse:
        async def hold(tx: Transaction, number: Number) -> Outcome:
            require(numbers.not_cooling_down(number))
            statuses.put(number.meta, statuses.SERVER_HOLD, request.held, request.reason)
            tx.touch(number.meta)
            await tx.numbers.save(number)
            _tell_sponsor(tx, "update", number, request.reason)
            return tx.record(ACTION_UPDATE, number, reason=request.reason)

        return api.HoldNumberResponse(outcome=await self._intervene(request, hold))

    async def remove_number(self, request: api.RemoveNumberRequest) -> api.RemoveNumberResponse:
        """On a number that is already cooling down, this ends the cooldown."""

        async def remove(tx: Transaction, number: Number) -> Outcome:
            [outcome] = await removal.remove(tx, [number], ACTION_DELETE, tx.today, request.reason)
            _tell_sponsor(tx, "delete", number, request.reason)
            return outcome

        return api.RemoveNumberResponse(outcome=await self._intervene(request, remove))

    async def move_objects(self, request: api.MoveObjectsRequest) -> api.MoveObjectsResponse:
        losing = await self._reads.registrar(request.from_registrar)
        gaining = await self._reads.registrar(request.to_registrar)
        if losing.id == gaining.id:
            raise Refused(INVALID_VALUE("the two registrars are the same"))
        async with self._reads.database.session() as session:
            kinds = await Numbers(session).count_by_kind(losing.id)
            counts = {f"{t.noun}s": await t.store(session).count(losing.id) for t in TYPES.values()}
        require(
            plain_text("the reason", request.reason),
            *(numbers.may_provision(gaining, kind) for kind in kinds),
        )
        # Numbers go last, so that none is ever left with a set that its former sponsor controls.
        for kind, info in () if request.dry_run else TYPES.items():
            moved, after = 0, ""
            while keys := await self._runner.run_job(partial(_move_batch, request, kind, after)):
                moved, after = moved + len(keys), keys[-1]
            counts[f"{info.noun}s"] = moved
        return api.MoveObjectsResponse(**counts)

    async def _intervene(
        self, request: Any, act: Callable[[Transaction, Number], Awaitable[Outcome]]
    ) -> Outcome:
        require(plain_text("the reason", request.reason))
        e164 = self._reads.plan.number_of(request.number)

        async def work(tx: Transaction) -> Outcome:
            return await act(tx, await tx.numbers.lock(e164))

        command = Command(request_id=request.request_id or new_request_id())
        fingerprint = type(request).__name__.encode() + request.SerializeToString()
        return await self._runner.run_command(command, fingerprint, work)


async def _move_batch(
    request: api.MoveObjectsRequest, kind: type[Object], after: str, tx: Transaction
) -> list[str]:
    batch = await tx.store_of(kind).lock_sponsored(request.from_registrar, after, BATCH)
    for subject in batch:
        if isinstance(subject, Number | Contact):
            handover.call_off(tx, subject)
        transfers.request(subject.meta, request.to_registrar, tx.now)
        transfers.settle(subject.meta, transfers.SERVER_APPROVED, tx.now)
        outcome = tx.record(ACTION_TRANSFER, subject, reason=request.reason)
        await tx.store_of(kind).save(subject)
        if isinstance(subject, Number):
            tx.notify(Notice(registrar=request.from_registrar, transfer=outcome))
            _tell_sponsor(tx, "transfer", subject, request.reason)
    return list(map(key_in_table, batch))


def _tell_sponsor(tx: Transaction, operation: str, number: Number, reason: str) -> None:
    change = Change(
        operation=operation,
        number=views.for_others(number),
        who="operator",
        reason=reason,
        at=tx.timestamp,
        request_id=tx.command.request_id,
    )
    tx.notify(Notice(registrar=number.meta.sponsor, change=change))
