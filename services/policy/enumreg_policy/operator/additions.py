"""The new objects of an import's batch, which are inserted together."""

import asyncio
from collections import deque
from collections.abc import Collection
from itertools import count

from enumreg.policy.v1.bulk_pb2 import ImportObjectsRequest
from enumreg.registry.v1.commands_pb2 import ACTION_IMPORT
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, Host, Meta, Nsset, Number
from enumreg_policy.rules import hostnames, imports
from enumreg_policy.steps import nesting
from enumreg_policy.store import journal
from enumreg_policy.store.objects import Contended
from enumreg_policy.store.roids import Letter
from enumreg_policy.transaction import TYPES, Object, Transaction

# Registrars' commands get their turn after this many objects.
TURN = 50
DRAWN_AT_ONCE = 250


class Additions:
    def __init__(self, tx: Transaction, request: ImportObjectsRequest) -> None:
        self._tx = tx
        self._request = request
        self._waiting: list[Object] = []
        self._sets: dict[tuple[str, frozenset[str]], str] = {}
        # Hosts and sets that are created only if a number that names them is accepted.
        self._implied: dict[str, Host | Nsset] = {}
        self._made_sets: set[tuple[str, frozenset[str]]] = set()
        self._drawn: dict[Letter, deque[str]] = {each.letter: deque() for each in TYPES.values()}
        self._unnamed = count()
        self.used_roids: set[str] = set()

    async def read(self, roids: Collection[str], names_in_sets: Collection[str]) -> None:
        tx = self._tx
        for nsset in await tx.nssets.made_of(names_in_sets) if names_in_sets else ():
            self._remember(nsset)
        self.used_roids = await journal.ever_used(tx.session, "roid", roids)
        if not self._request.dry_run and (highest := imports.highest_drawn(roids)):
            await tx.roids.skip_past(tx.session, highest)

    async def imply_name_servers(self, number: Number, had_set: bool) -> list[Condition]:
        """Find or make the set or the hosts that its `hostnames` stand for."""
        tx, meta = self._tx, Meta(sponsor=number.meta.sponsor)
        names, findings = hostnames.distinct(number.hostnames), list[Condition]()
        del number.hostnames[:]
        if names and (self._request.make_sets or had_set) and not number.nsset_roid:
            if not had_set:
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

    def accept_name_servers(self, number: Number) -> None:
        for roid in filter(self._implied.__contains__, (number.nsset_roid, *number.host_roids)):
            self._waiting.append(made := self._implied.pop(roid))
            self._made_sets |= {_content(made)} if isinstance(made, Nsset) else set()

    async def accept(self, subject: Object) -> None:
        await self._complete(subject)
        self._waiting.append(subject)

    async def write(self) -> None:
        """All that was accepted since the last time."""
        tx, waiting, made_sets = self._tx, self._waiting, self._made_sets
        self._waiting, self._made_sets = [], set()
        # No constraint keeps two batches from making one set.
        if made_sets:
            await tx.nssets.lock_out_other_imports()
            rivals = await tx.nssets.made_of({name for _, each in made_sets for name in each})
            if made_sets.intersection(map(_content, rivals)):
                raise Contended
        for each in waiting:
            if isinstance(each, Number) and each.block:
                await nesting.shield_inner(tx, each)
        for kind in TYPES if waiting else ():
            await tx.store_of(kind).insert_all([o for o in waiting if isinstance(o, kind)])
        for place, each in enumerate(waiting):
            tx.record(ACTION_IMPORT, each, reason=self._request.reason)
            if not place % TURN:
                await asyncio.sleep(0)

    async def _imply(self, subject: Host | Nsset) -> None:
        await self._complete(subject)
        self._implied[subject.meta.roid] = subject

    async def _complete(self, subject: Object) -> None:
        """Fill in what it leaves to the registry, and let later objects refer to it."""
        meta = subject.meta
        meta.roid = meta.roid or await self._new_roid(TYPES[type(subject)].letter)
        meta.created_by = meta.created_by or meta.sponsor
        if not meta.HasField("created_at"):
            meta.created_at.CopyFrom(self._tx.timestamp)
        self.used_roids.add(meta.roid)
        self._remember(subject)

    def _remember(self, subject: Object) -> None:
        self._tx.store_of(type(subject)).remember(subject)
        if isinstance(subject, Nsset) and not subject.HasField("contact"):
            self._sets.setdefault(_content(subject), subject.meta.roid)

    async def _new_roid(self, letter: Letter) -> str:
        if self._request.dry_run:
            return f"{letter}{next(self._unnamed)}-DRYRUN"
        if not (drawn := self._drawn[letter]):
            wanted = min(len(self._request.objects), DRAWN_AT_ONCE)
            drawn.extend(await self._tx.roids.draw(self._tx.session, letter, wanted))
        return drawn.popleft()


def _content(nsset: Nsset) -> tuple[str, frozenset[str]]:
    return nsset.meta.sponsor, frozenset(nsset.hostnames)
