"""An import's batch is one transaction, with one event for all that it publishes.

It is checked as a command is. It may also state an object's past, and some findings only warn.
"""

import asyncio
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial

from enumreg import conditions
from enumreg.conditions import Refused, is_error, require
from enumreg.numbers.plan import Place, Plan
from enumreg.policy.v1 import bulk_pb2 as api
from enumreg.policy.v1.bulk_pb2 import ImportObjectsRequest, ImportObjectsResponse, ImportResult
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Contact, Host, Nsset, Number, Route
from enumreg.registry.v1.tokens_pb2 import TokenFacts
from enumreg_policy.operator import updating
from enumreg_policy.operator.additions import TURN, Additions
from enumreg_policy.operator.comparison import differences
from enumreg_policy.rules import (
    added,
    at_most,
    contacts,
    hostnames,
    import_updates,
    imports,
    naptrs,
    numbers,
    overlays,
    routes,
    tokens,
)
from enumreg_policy.rules.text import plain_text
from enumreg_policy.runner import Runner
from enumreg_policy.steps import checks, routing
from enumreg_policy.store import journal, registrars
from enumreg_policy.store.objects import askable
from enumreg_policy.store.tokens import BulkSpending
from enumreg_policy.transaction import TYPES, Object, Transaction, key_of

MAX_OBJECTS = 20_000
_KINDS = list(TYPES)


class _RolledBack(Exception):
    """Ends a dry run. Its argument is the response."""


async def get_plan(plan: Plan, request: api.GetPlanRequest) -> api.GetPlanResponse:
    profiles = (zone.model_dump_json(exclude_unset=True) for zone in plan.zones)
    return api.GetPlanResponse(profiles=profiles)


async def import_objects(runner: Runner, request: ImportObjectsRequest) -> ImportObjectsResponse:
    require(
        at_most(MAX_OBJECTS, request.objects, "objects in one call"),
        plain_text("the reason", request.reason),
        (
            conditions.VALUE_MISSING("an object is empty")
            for each in request.objects
            if not each.WhichOneof("object")
        ),
    )
    try:
        return await runner.run_job(partial(_import, request))
    except _RolledBack as dry_run:
        return ImportObjectsResponse(results=dry_run.args[0])


async def _import(original: ImportObjectsRequest, tx: Transaction) -> ImportObjectsResponse:
    # The objects are reshaped in place, and a contended transaction starts again.
    request = ImportObjectsRequest.FromString(original.SerializeToString())
    objects: list[Object] = [each.ListFields()[0][1] for each in request.objects]
    results = [ImportResult()] * len(objects)
    batch = _Batch(tx, request)
    await batch.read(objects)
    for place in sorted(range(len(objects)), key=lambda place: batch.turn_of(objects[place])):
        try:
            results[place] = await batch.take(objects[place], request.objects[place].fields)
        except Refused as refused:
            if refused.result == 2400:
                raise
            results[place] = ImportResult(conditions=filter(is_error, refused.conditions))
        if not place % TURN:
            await asyncio.sleep(0)
    if request.dry_run:
        raise _RolledBack(results)
    await batch.write()
    if not any(each.created or each.updated for each in results):
        await tx.session.wait_for_standby()
    return ImportObjectsResponse(results=results)


class _Batch:
    """Whatever refuses an object does so before any of it is written."""

    def __init__(self, tx: Transaction, request: ImportObjectsRequest) -> None:
        self._tx = tx
        self._request = request
        self._spending = BulkSpending(tx.session)
        self._additions = Additions(tx, request)
        self._new_numbers: set[str] = set()

    async def read(self, objects: Sequence[Object]) -> None:
        """Read and lock all that the objects name, so that checking one takes no statement."""
        tx, session = self._tx, self._tx.session
        contact_names, hosts, sets, route_names = set[str](), set[str](), set[str](), set[str]()
        places: dict[str, Place] = {}
        for each in objects:
            if isinstance(each, Number):
                contact_names.update([each.numberholder.id], (link.id for link in each.contacts))
                hosts.update(each.hostnames)
                sets.add(each.nsset_roid)
                route_names.add(each.route and routes.full_name(each.meta.sponsor, each.route))
                with suppress(Refused):
                    place = self._place(each)
                    places[place.e164] = place
            elif isinstance(each, Nsset):
                contact_names.add(each.contact.id)
                sets.add(each.meta.roid)
            elif isinstance(each, Contact):
                contact_names.update((each.id, each.meta.roid))
            elif isinstance(each, Route):
                route_names.add(routes.full_name(each.meta.sponsor, each.name))
            else:
                hosts.add(each.name)
        hosts = set(map(hostnames.canonical, hosts))
        self._registrars = {each.id: each for each in await registrars.every(session)}
        self._numbers = {each.e164: each for each in await tx.numbers.lock_all(places)}
        await tx.contacts.refer_to(contact_names)
        await tx.hosts.refer_to(hosts)
        await tx.nssets.refer_to(sets)
        await tx.routes.refer_to(route_names)
        self._places = list(places)
        await tx.numbers.neighbours(self._places)
        self._deleted = await journal.ever_used(session, "key", places.keys() - self._numbers)
        await self._spending.read([f for n in objects if isinstance(n, Number) for f in _facts(n)])
        uses_sets = self._request.make_sets or any(n.nsset_roid for n in self._numbers.values())
        roids = askable(each.meta.roid for each in objects)
        await self._additions.read(roids, hosts if uses_sets else ())

    def turn_of(self, given: Object) -> tuple[int, bool]:
        """New numbers come last, so that they are inserted together, into blocks as updated."""
        is_new = isinstance(given, Number) and f"+{given.e164.lstrip('+')}" not in self._numbers
        return _KINDS.index(type(given)), is_new

    async def take(self, given: Object, fields: Collection[str]) -> ImportResult:
        given.meta.has_auth_info = False
        findings = [
            *imports.valid_meta(given.meta, self._registrars, self._tx.roids.suffix),
            *imports.set_statuses(given),
        ]
        place = self._place(given) if isinstance(given, Number) else None
        if place and isinstance(given, Number):
            findings += imports.put_in_place(given, place)
        if (stored := await self._find(given)) is None:
            return await self._create(given, place, findings)
        fields = set(fields or overlays.all_fields(given))
        return await self._update(given, stored, fields, require(findings))

    async def write(self) -> None:
        await self._spending.write()
        await self._additions.write()

    async def _find(self, given: Object) -> Object | None:
        """The object that has its name."""
        tx = self._tx
        match given:
            case Number():
                if given.e164 in self._new_numbers:
                    await self._store_new_numbers()
                return self._numbers.get(given.e164)
            case Contact():
                names = [given.id, given.meta.roid]
            case Host():
                given.name = hostnames.canonical(given.name)
                names = [given.name]
            case Nsset():
                given.contact.roid, names = "", [given.meta.roid]
            case Route():
                names = [routes.full_name(given.meta.sponsor, given.name)]
        return next(iter((await tx.store_of(type(given)).refer_to(names)).values()), None)

    async def _store_new_numbers(self) -> None:
        """One of them is stated again, and is compared as any stored number is."""
        await self.write()
        self._numbers |= {n.e164: n for n in await self._tx.numbers.lock_all(self._new_numbers)}
        self._new_numbers.clear()
        await self._tx.numbers.neighbours(self._places)

    async def _create(
        self, given: Object, place: Place | None, findings: list[Condition]
    ) -> ImportResult:
        tx, checked = self._tx, await self._check(given, None)
        match given:
            case Contact():
                given.id = given.id or given.meta.roid
                checked += [*imports.valid_names(given), *contacts.valid_contact(given)]
            case Host():
                checked += hostnames.valid_hostname(given.name, tx.plan)
            case Nsset() if not given.meta.roid:
                checked.append(imports.SET_WITHOUT_ROID)
            case Route():
                checked += await routing.check_route(tx, given, None)
            case Number() if place:
                checked += filter(None, [place.exclusion])
                checked += imports.set_dates(given, place.zone, tx.today)
                checked += [imports.COMES_BACK] * (given.e164 in self._deleted)
        if given.meta.roid in self._additions.used_roids:
            checked.append(imports.used_roid(given.meta.roid))
        warnings = require(findings, imports.lenient(checked, bool(given.meta.roid)))
        if isinstance(given, Number):
            require(await self._spending.spend(_facts(given), given.e164))
            self._additions.accept_name_servers(given)
            self._new_numbers.add(given.e164)
        await self._additions.accept(given)
        return ImportResult(created=True, conditions=warnings)

    async def _update(
        self, given: Object, stored: Object, fields: Collection[str], notes: list[Condition]
    ) -> ImportResult:
        tx, subject = self._tx, overlays.overlaid(stored, given, fields)
        notes += import_updates.keep_statuses(subject.meta, stored.meta)
        checked: list[Condition] = []
        if isinstance(subject, Number) and isinstance(given, Number) and isinstance(stored, Number):
            await updating.choose_name_servers(tx, subject, given, fields)
            checked += await updating.choose_route(tx, subject, given, fields)
            checked += import_updates.set_dates(subject, stored, given, tx.today)
        checked += await self._check(subject, stored)
        warnings = require(imports.lenient(checked, has_past=False))
        if not (changed := differences(subject, stored)):
            return ImportResult(conditions=notes)
        if not self._request.update:
            details = f"{key_of(stored)} exists, and differs in {', '.join(changed)}"
            raise Refused(
                TYPES[type(given)].exists(f"{details}; it stays as it is without --update")
            )
        require(import_updates.may_update(subject.meta, stored.meta, changed))
        await self.write()
        await updating.lock(tx, stored)
        warnings += require(await updating.check_change(tx, subject, stored))
        if isinstance(subject, Number) and isinstance(stored, Number):
            fresh = tokens.facts_of(added(subject.validations, stored.validations))
            require(await self._spending.spend(fresh, subject.e164))
            self._additions.accept_name_servers(subject)
            self._numbers[subject.e164] = subject
            await self.write()
        await updating.save(tx, subject, stored, self._request.reason)
        result = ImportResult(updated=True, conditions=notes + warnings)
        if self._request.dry_run:
            result.before.CopyFrom(await updating.shown(tx, stored, changed))
            result.after.CopyFrom(await updating.shown(tx, subject, changed))
        return result

    async def _check(self, subject: Object, stored: Object | None) -> list[Condition]:
        """Make it what would be stored, whether it is new or not."""
        tx = self._tx
        match subject:
            case Contact():
                contacts.normalise(subject)
            case Route():
                for naptr in subject.naptrs:
                    naptrs.normalise(naptr)
            case Nsset():
                return await checks.check_nsset(tx, subject, subject.hostnames, subject.contact.id)
            case Number():
                imports.hold_if_disabled(subject)
                had_set = isinstance(stored, Number) and bool(stored.nsset_roid)
                # An unknown sponsor is reported once, by the check of its meta.
                sponsor = self._registrars.get(subject.meta.sponsor, Registrar(kinds=["*"]))
                place = numbers.place_of(subject, tx.plan)
                return [
                    *await self._additions.imply_name_servers(subject, had_set),
                    *await checks.check_number(tx, subject, place, sponsor),
                ]
        return []

    def _place(self, number: Number) -> Place:
        if number.e164.isdigit():
            return self._tx.plan.place_without_plus(number.e164)
        return self._tx.plan.place(number.domain or number.e164, existing=True)


def _facts(number: Number) -> list[TokenFacts]:
    return tokens.facts_of([*number.validations, *number.pending_validations])
