"""An import's batch is one transaction, with one event for all that it publishes.

It is checked as a command is. It may also state an object's past, and some findings only warn.
"""

import asyncio
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import count

from enumreg import conditions
from enumreg.conditions import Refused, is_error, require
from enumreg.numbers.plan import Place
from enumreg.policy.v1.bulk_pb2 import ImportObjectsRequest, ImportObjectsResponse, ImportResult
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.registry.v1.commands_pb2 import ACTION_IMPORT
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, Contact, Host, Meta, Nsset, Number
from enumreg.registry.v1.tokens_pb2 import TokenFacts
from enumreg_policy.operator.comparison import differences
from enumreg_policy.rules import at_most, contacts, hostnames, imports, numbers, statuses, tokens
from enumreg_policy.rules.text import plain_text
from enumreg_policy.runner import Runner
from enumreg_policy.steps import checks
from enumreg_policy.store import journal, registrars
from enumreg_policy.store.objects import Contended, askable
from enumreg_policy.store.roids import Letter
from enumreg_policy.store.tokens import BulkSpending
from enumreg_policy.transaction import TYPES, Object, Transaction, key_of

MAX_OBJECTS = 20_000
# Registrars' commands get their turn after this many objects.
TURN = 50
DRAWN_AT_ONCE = 250


class _RolledBack(Exception):
    """Ends a dry run. Its argument is the response."""


async def import_objects(runner: Runner, request: ImportObjectsRequest) -> ImportObjectsResponse:
    require(
        at_most(MAX_OBJECTS, request.objects, "objects in one call"),
        plain_text("the reason", request.reason),
        (
            conditions.VALUE_MISSING("an object is empty")
            for o in request.objects
            if not o.ByteSize()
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
    for place in (p for kind in TYPES for p, each in enumerate(objects) if isinstance(each, kind)):
        results[place] = await batch.take(objects[place])
        if not place % TURN:
            await asyncio.sleep(0)
    if request.dry_run:
        raise _RolledBack(results)
    await batch.write()
    return ImportObjectsResponse(results=results)


class _Batch:
    def __init__(self, tx: Transaction, request: ImportObjectsRequest) -> None:
        self._tx = tx
        self._request = request
        self._spending = BulkSpending(tx.session)
        self._accepted: list[Object] = []
        self._sets: dict[tuple[str, frozenset[str]], str] = {}
        # Hosts and sets that are created only if a number that names them is accepted.
        self._implied: dict[str, Host | Nsset] = {}
        self._made_sets: set[tuple[str, frozenset[str]]] = set()
        self._drawn: dict[Letter, deque[str]] = {each.letter: deque() for each in TYPES.values()}
        self._unnamed = count()

    async def read(self, objects: Sequence[Object]) -> None:
        """Read and lock all that the objects name, so that checking one takes no statement."""
        tx, session = self._tx, self._tx.session
        contact_names, hosts, sets, keys = set[str](), set[str](), set[str](), set[str]()
        for each in objects:
            if isinstance(each, Number):
                contact_names.update([each.numberholder.id], (link.id for link in each.contacts))
                hosts.update(each.hostnames)
                sets.add(each.nsset_roid)
                with suppress(Refused):
                    keys.add(self._place(each).e164)
            elif isinstance(each, Nsset):
                contact_names.add(each.contact.id)
                sets.add(each.meta.roid)
            elif isinstance(each, Contact):
                contact_names.update((each.id, each.meta.roid))
            else:
                hosts.add(each.name)
        hosts = set(map(hostnames.canonical, hosts))
        self._registrars = {each.id: each for each in await registrars.every(session)}
        await tx.contacts.refer_to(contact_names)
        await tx.hosts.refer_to(hosts)
        await tx.nssets.refer_to(sets)
        for nsset in await tx.nssets.made_of(hosts) if self._request.make_sets else ():
            self._remember(nsset)
        present = keys.intersection(await tx.numbers.neighbours(list(keys)))
        self._numbers = {each.e164: each for each in await tx.numbers.find(present)}
        self._deleted = await journal.ever_used(session, "key", keys - present)
        await self._spending.read([f for n in objects if isinstance(n, Number) for f in _facts(n)])
        roids = askable(each.meta.roid for each in objects)
        self._used_roids = await journal.ever_used(session, "roid", roids)
        if not self._request.dry_run and (highest := imports.highest_drawn(roids)):
            await tx.roids.skip_past(session, highest)

    async def take(self, given: Object) -> ImportResult:
        given.meta.has_auth_info = False
        findings = [
            *imports.valid_meta(given.meta, self._registrars, self._tx.roids.suffix),
            *imports.set_statuses(given),
        ]
        try:
            stored, checked = await self._check(given)
        except Refused as refusal:
            if refusal.result == 2400:
                raise
            return ImportResult(conditions=refusal.conditions)
        if stored:
            return _refused(findings) or _refused(checked) or _compared(given, stored)
        findings += checked
        if given.meta.roid in self._used_roids:
            findings.append(imports.used_roid(given.meta.roid))
        if result := _refused(findings):
            return result
        if isinstance(given, Number):
            if result := _refused(await self._spending.spend(_facts(given), given.e164)):
                return result
            findings += [imports.COMES_BACK] * (given.e164 in self._deleted)
            for roid in filter(self._implied.__contains__, (given.nsset_roid, *given.host_roids)):
                self._accepted.append(made := self._implied.pop(roid))
                self._made_sets |= {_content(made)} if isinstance(made, Nsset) else set()
        self._accepted.append(await self._complete(given))
        return ImportResult(created=True, conditions=findings)

    async def write(self) -> None:
        tx = self._tx
        await self._spending.write()
        # No constraint keeps two batches from making one set.
        if self._made_sets:
            await tx.nssets.lock_out_other_imports()
            rivals = await tx.nssets.made_of({name for _, each in self._made_sets for name in each})
            if self._made_sets.intersection(map(_content, rivals)):
                raise Contended
        if not self._accepted:
            await tx.session.wait_for_standby()
        for kind in TYPES:
            await tx.store_of(kind).insert_all([o for o in self._accepted if isinstance(o, kind)])
        for place, each in enumerate(self._accepted):
            tx.record(ACTION_IMPORT, each, reason=self._request.reason)
            if not place % TURN:
                await asyncio.sleep(0)

    async def _check(self, given: Object) -> tuple[Object | None, list[Condition]]:
        """Make it what would be stored. Returns the object that has its name, and the findings."""
        tx = self._tx
        stored: Object | None
        findings: list[Condition] = []
        match given:
            case Contact():
                given.id = given.id or given.meta.roid
                contacts.normalise(given)
                known = await tx.contacts.refer_to([given.id, given.meta.roid])
                if not (stored := next(iter(known.values()), None)):
                    findings += [*imports.valid_names(given), *contacts.valid_contact(given)]
            case Host():
                given.name = hostnames.canonical(given.name)
                if not (stored := (await tx.hosts.refer_to([given.name])).get(given.name)):
                    findings += hostnames.valid_hostname(given.name, tx.plan)
            case Nsset():
                roid, given.contact.roid = given.meta.roid, ""
                stored = (await tx.nssets.refer_to([roid])).get(roid)
                findings += await checks.check_nsset(tx, given, given.hostnames, given.contact.id)
                findings += [] if roid else [imports.SET_WITHOUT_ROID]
            case Number():
                findings += await self._check_number(given)
                if stored := self._numbers.get(given.e164):
                    findings = [f for f in findings if f.code != conditions.NUMBER_EXISTS.code]
        return stored, list(imports.lenient(findings, given.meta))

    def _place(self, number: Number) -> Place:
        if number.e164.isdigit():
            return self._tx.plan.place_without_plus(number.e164)
        return self._tx.plan.place(number.domain or number.e164, existing=True)

    async def _check_number(self, number: Number) -> list[Condition]:
        place = self._place(number)
        numbers.put_in_place(number, place)
        if number.options.disabled:
            statuses.put(number.meta, statuses.CLIENT_HOLD, True)
        number.options.disabled = False
        del number.host_roids[:]
        # An unknown sponsor is reported once, by the check of its meta.
        sponsor = self._registrars.get(number.meta.sponsor, Registrar(kinds=["*"]))
        return [
            *filter(None, [place.exclusion]),
            *await self._imply_name_servers(number),
            *await checks.check_number(self._tx, number, place, sponsor),
            *imports.set_dates(number, self._tx.today),
        ]

    async def _imply_name_servers(self, number: Number) -> list[Condition]:
        tx, meta = self._tx, Meta(sponsor=number.meta.sponsor)
        names, findings = hostnames.distinct(number.hostnames), list[Condition]()
        del number.hostnames[:]
        if names and self._request.make_sets and not number.nsset_roid:
            number.dialect = number.dialect or DIALECT_ENUM_NL
            key = meta.sponsor, frozenset(names)
            if key not in self._sets and not (findings := [*hostnames.valid_set(names, tx.plan)]):
                await self._imply(Nsset(meta=meta, hostnames=names))
            number.nsset_roid = self._sets.get(key, "")
            return findings
        known = await tx.hosts.refer_to(names)
        for name in names:
            if name not in known and (faults := list(hostnames.valid_hostname(name, tx.plan))):
                findings += faults
                continue
            if name not in known:
                await self._imply(Host(meta=meta, name=name))
            number.hostnames.append(name)
        return findings

    async def _imply(self, subject: Host | Nsset) -> None:
        await self._complete(subject)
        self._implied[subject.meta.roid] = subject

    async def _complete(self, subject: Object) -> Object:
        """Fill in what it leaves to the registry, and let later objects refer to it."""
        meta = subject.meta
        meta.roid = meta.roid or await self._new_roid(TYPES[type(subject)].letter)
        meta.created_by = meta.created_by or meta.sponsor
        if not meta.HasField("created_at"):
            meta.created_at.CopyFrom(self._tx.timestamp)
        self._used_roids.add(meta.roid)
        self._remember(subject)
        return subject

    def _remember(self, subject: Object) -> None:
        self._tx.store_of(type(subject)).remember(subject)
        if isinstance(subject, Number):
            self._numbers[subject.e164] = subject
        elif isinstance(subject, Nsset) and not subject.HasField("contact"):
            self._sets.setdefault(_content(subject), subject.meta.roid)

    async def _new_roid(self, letter: Letter) -> str:
        if self._request.dry_run:
            return f"{letter}{next(self._unnamed)}-DRYRUN"
        if not (drawn := self._drawn[letter]):
            wanted = min(len(self._request.objects), DRAWN_AT_ONCE)
            drawn.extend(await self._tx.roids.many(self._tx.session, letter, wanted))
        return drawn.popleft()


def _facts(number: Number) -> list[TokenFacts]:
    return tokens.facts_of([*number.validations, *number.pending_validations])


def _content(nsset: Nsset) -> tuple[str, frozenset[str]]:
    return nsset.meta.sponsor, frozenset(nsset.hostnames)


def _refused(findings: Iterable[Condition]) -> ImportResult | None:
    errors = {(each.code, each.details): each for each in findings if is_error(each)}
    return ImportResult(conditions=errors.values()) if errors else None


def _compared(given: Object, stored: Object) -> ImportResult:
    if fields := differences(given, stored):
        details = f"{key_of(stored)} exists, and differs in {', '.join(fields)}; it stays as it is"
        return ImportResult(conditions=[TYPES[type(given)].exists(details)])
    return ImportResult()
