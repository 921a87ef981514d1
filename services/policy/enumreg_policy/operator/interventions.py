"""The operator's changes to registrars' objects. The registrars hear of each by poll message."""

from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Any

from enumreg.conditions import INVALID_VALUE, Refused, require
from enumreg.policy.v1 import operator_pb2 as api
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.registry.v1.commands_pb2 import (
    ACTION_DELETE,
    ACTION_TRANSFER,
    ACTION_UPDATE,
    Command,
    Outcome,
)
from enumreg.registry.v1.notices_pb2 import Notice
from enumreg.registry.v1.objects_pb2 import Contact, Number, Route
from enumreg.runtime.rpc.backend import Backend
from enumreg_policy.reads import Reads
from enumreg_policy.rules import numbers, periods, statuses, transfers
from enumreg_policy.rules.text import plain_text
from enumreg_policy.runner import Runner, new_request_id
from enumreg_policy.steps import (
    copies,
    dependents,
    handover,
    nesting,
    notices,
    removal,
    restoring,
    routing,
)
from enumreg_policy.steps.evidence import Presented
from enumreg_policy.store.numbers import Numbers
from enumreg_policy.store.objects import key_in_table
from enumreg_policy.transaction import TYPES, Object, Transaction

BATCH = 200


class Interventions:
    def __init__(self, runner: Runner, reads: Reads, verifier: Backend | None) -> None:
        self._runner = runner
        self._reads = reads
        self._verifier = verifier

    async def hold_number(self, request: api.HoldNumberRequest) -> api.HoldNumberResponse:
        wanted = {statuses.SERVER_HOLD: request.held}
        hold = partial(_set_statuses, wanted=wanted, reason=request.reason)
        return api.HoldNumberResponse(outcome=await self._intervene(request, hold))

    async def lock_number(self, request: api.LockNumberRequest) -> api.LockNumberResponse:
        liftable = (*statuses.SERVER_LOCKS, *statuses.CLIENT_LOCKS)
        for given, known in ((request.add, statuses.SERVER_LOCKS), (request.remove, liftable)):
            if unknown := set(given).difference(known):
                raise Refused(INVALID_VALUE(f"{unknown.pop()!r} is none of {', '.join(known)}"))
        outcome = await self._intervene(request, partial(_lock, request=request))
        return api.LockNumberResponse(outcome=outcome)

    async def remove_number(self, request: api.RemoveNumberRequest) -> api.RemoveNumberResponse:
        """A number that is already deleted goes for good, and its place is free."""

        async def remove(tx: Transaction, number: Number) -> Outcome:
            [outcome] = await removal.remove(tx, [number], ACTION_DELETE, tx.today, request.reason)
            notices.tell_of_intervention(tx, "delete", number, request.reason)
            return outcome

        return api.RemoveNumberResponse(outcome=await self._intervene(request, remove))

    async def undelete_number(
        self, request: api.UndeleteNumberRequest
    ) -> api.UndeleteNumberResponse:
        objections = await restoring.recheck_token(self._reads, self._verifier, request.number)

        async def restore(tx: Transaction, number: Number) -> Outcome:
            outcome = await restoring.restore(tx, number, objections, Presented(), request.reason)
            notices.tell_of_intervention(tx, "restore", number, request.reason)
            return outcome

        return api.UndeleteNumberResponse(outcome=await self._intervene(request, restore))

    async def move_objects(self, request: api.MoveObjectsRequest) -> api.MoveObjectsResponse:
        losing = await self._reads.registrar(request.from_registrar)
        gaining = await self._reads.registrar(request.to_registrar)
        if losing.id == gaining.id:
            raise Refused(INVALID_VALUE("the two registrars are the same"))
        require(plain_text("the reason", request.reason))
        if request.number:
            await self._runner.run_job(partial(_move_number, request, gaining))
            return api.MoveObjectsResponse(numbers=1)
        async with self._reads.database.session() as session:
            kinds = await Numbers(session).count_by_kind(losing.id)
            counts = {f"{t.noun}s": await t.store(session).count(losing.id) for t in TYPES.values()}
        require(*(numbers.may_provision(gaining, kind) for kind in kinds))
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
            tx.mark_as_the_operators()
            number = await tx.numbers.lock(e164)
            periods.follow_zone(number, tx.plan)
            return await act(tx, number)

        command = Command(request_id=request.request_id or new_request_id())
        fingerprint = type(request).__name__.encode() + request.SerializeToString()
        return await self._runner.run_command(command, fingerprint, work)


async def _move_batch(
    request: api.MoveObjectsRequest, kind: type[Object], after: str, tx: Transaction
) -> list[str]:
    batch = await tx.store_of(kind).lock_sponsored(request.from_registrar, after, BATCH)
    for subject in batch:
        await _move(tx, subject, request)
    return list(map(key_in_table, batch))


async def _move_number(
    request: api.MoveObjectsRequest, gaining: Registrar, tx: Transaction
) -> None:
    number = await tx.numbers.lock(tx.plan.number_of(request.number))
    require(
        numbers.sponsored_by(number, Registrar(id=request.from_registrar)),
        numbers.may_provision(gaining, number.kind),
    )
    if not request.dry_run:
        await _move(tx, number, request)


async def _move(tx: Transaction, subject: Object, request: api.MoveObjectsRequest) -> None:
    if isinstance(subject, Number | Contact):
        handover.call_off(tx, subject)
    if isinstance(subject, Route):
        await routing.free_name(tx, subject, request.to_registrar)
    transfers.complete(subject.meta, request.to_registrar, tx.now)
    if isinstance(subject, Number):
        periods.follow_zone(subject, tx.plan)
        await copies.make_independent(tx, subject)
    await tx.store_of(type(subject)).save(subject)
    outcome = tx.record(ACTION_TRANSFER, subject, reason=request.reason)
    if isinstance(subject, Number):
        tx.notify(Notice(registrar=request.from_registrar, transfer=outcome))
        notices.tell_of_intervention(tx, "transfer", subject, request.reason)


async def _set_statuses(
    tx: Transaction, number: Number, wanted: Mapping[str, bool], reason: str
) -> Outcome:
    # One that can be restored comes back with its statuses.
    require(() if number.restorable_until else numbers.not_cooling_down(number))
    for value, present in wanted.items():
        statuses.put(number.meta, value, present, reason)
    tx.touch(number.meta)
    await tx.numbers.save(number)
    notices.tell_of_intervention(tx, "update", number, reason)
    notes = await nesting.spares_inner(tx, number, "each has statuses of its own")
    return tx.record(ACTION_UPDATE, number, notes, reason)


async def _lock(tx: Transaction, number: Number, request: api.LockNumberRequest) -> Outcome:
    # A change to its set, hosts or contacts that is under way ends first.
    await tx.contacts.refer_to(numbers.contacts_of(number))
    await tx.routes.refer_to([number.route_roid])
    await tx.hosts.refer_to(await dependents.name_servers_of(tx, number))
    if "serverTransferProhibited" in request.add:
        handover.call_off(tx, number)
    wanted = dict.fromkeys(request.remove, False) | dict.fromkeys(request.add, True)
    return await _set_statuses(tx, number, wanted, request.reason)
