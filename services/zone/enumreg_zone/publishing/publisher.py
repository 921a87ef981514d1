"""One step of the zones: a transaction that gives each changed zone one new version."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import ExitStack, asynccontextmanager

from opentelemetry.trace import SpanKind

from enumreg import clock
from enumreg.dns import records
from enumreg.runtime.storage.database import Session
from enumreg.runtime.telemetry import tracing
from enumreg_zone import serials
from enumreg_zone.model import ABSENT, Desired, Number, Transitions, Zone
from enumreg_zone.publishing.changes import Changes
from enumreg_zone.publishing.guard import Guard
from enumreg_zone.store import feed, journal, name_servers, numbers, removals, zones


class Publisher:
    """For the one session that applies the feed."""

    def __init__(
        self, session: Session, guard: Guard, journal_records: int, announce: Callable[[Zone], None]
    ) -> None:
        self.session = session
        self.guard = guard
        self._journal_records = journal_records
        self._announce = announce
        self._versioned_at = time.monotonic()

    async def wait_for_next_version(self) -> None:
        if (early := self._versioned_at + serials.TICK_SECONDS - time.monotonic()) > 0:
            await asyncio.sleep(early)

    @asynccontextmanager
    async def step(self) -> AsyncIterator[list[Zone]]:
        await self.wait_for_next_version()
        async with self.session.transaction():
            await feed.lock(self.session)
            known = await zones.read_all(self.session)
            yield known
        for zone in known:
            self._announce(zone)

    async def apply(self, changes: Changes, backlog: bool, limit: int) -> None:
        """Publish events and move the cursor, and work off any backlog up to a limit."""
        session = self.session
        with ExitStack() as spans:
            for traceparent, name in changes.traces:
                spans.enter_context(tracing.resume(traceparent, name, SpanKind.CONSUMER))
            async with self.step() as known:
                stale, approved = list[str](), list[str]()
                if changes.name_servers:
                    await name_servers.write(session, changes.name_servers)
                    changed_at = changes.name_servers_at or clock.now()
                    await name_servers.start_fan_outs(session, changes.name_servers, changed_at)
                if changes.name_servers or backlog:
                    stale = await name_servers.advance_fan_outs(session, limit)
                if backlog:
                    approved = await removals.approved(session, limit)
                # What the guard holds of an erased person must go too.
                approved += changes.erased
                transitions = await self.transitions(changes.desired_in(known), [*stale, *approved])
                await self.publish(known, transitions, {*approved, *changes.by_operator})
                for zone in known:
                    if erased := list(filter(zone.holds, changes.erased)):
                        await journal.forget_naptrs(session, zone, erased)
                if changes.cursor:
                    await feed.move_to(session, changes.cursor)

    async def transitions(
        self, desired: Mapping[str, Desired], stale: Collection[str]
    ) -> Transitions:
        e164s = {*desired, *stale}
        found = await numbers.read(self.session, e164s) if e164s else {}
        wanted = {e164: number.desired for e164, number in found.items()} | dict(desired)
        roids = {roid for state in wanted.values() for roid in state.roids}
        sets = await name_servers.read(self.session, roids)
        transitions: Transitions = {}
        for e164, state in wanted.items():
            hosts = (record for roid in state.roids for record in sets.get(roid, ()))
            content = records.compose(hosts, state.own)
            old = found.get(e164, ABSENT)
            new = Number(state, content) if content or state.roids else ABSENT
            if new != old:
                transitions[e164] = old, new
        return transitions

    async def publish(
        self,
        known: list[Zone],
        transitions: Transitions,
        approved: Collection[str] = (),
        hold_removals: bool = False,
    ) -> None:
        """A number outside the known zones is not added; a zone that is added gets a rebuild."""
        outside = dict(transitions)
        for zone in known:
            if inside := {e164: outside.pop(e164) for e164 in transitions if zone.holds(e164)}:
                if zone.loaded:
                    await self.guard.hold_back(self.session, zone, inside, approved, hold_removals)
                    await self._record(zone, inside)
                await numbers.write(self.session, inside)
                fresh = [e164 for e164, (old, new) in inside.items() if _arrives(old, new)]
                if fresh and await removals.any_held(self.session, zone):
                    if zone.loaded and not hold_removals:
                        await self.guard.reconsider(self.session, zone)
                        await zones.save(self.session, zone)
                    await removals.approve_overlapping(self.session, fresh)
        orphans = {e164: (old, ABSENT) for e164, (old, _) in outside.items() if old != ABSENT}
        await numbers.write(self.session, orphans)

    async def add_version(self, zone: Zone, removed: list[bytes], added: list[bytes]) -> None:
        entry = journal.Entry(zone.version, serials.next_version(zone.version), removed, added)
        self._versioned_at = time.monotonic()
        zone.journal_end = await journal.append(self.session, zone, entry, self._journal_records)
        zone.version = entry.version
        await zones.save(self.session, zone)

    async def _record(self, zone: Zone, transitions: Transitions) -> None:
        removed, added = list[bytes](), list[bytes]()
        for e164, (old, new) in transitions.items():
            before = set(zone.transferred(e164, old.desired.block, old.records))
            after = set(zone.transferred(e164, new.desired.block, new.records))
            removed += sorted(before - after)
            added += sorted(after - before)
            zone.size += bool(after) - bool(before)
        if removed or added:
            await self.add_version(zone, removed, added)


def _arrives(old: Number, new: Number) -> bool:
    return bool(new.records) and not new.held and (old.held or not old.records)
