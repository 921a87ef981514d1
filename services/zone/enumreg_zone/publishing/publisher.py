"""One step of the zones: a transaction that gives each changed zone one new version."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass

from opentelemetry.trace import SpanKind

from enumreg import clock
from enumreg.dns import records
from enumreg.runtime.storage.database import Session
from enumreg.runtime.telemetry import tracing
from enumreg_zone import serials
from enumreg_zone.model import ABSENT, Desired, Number, Shared, Transitions, Zone
from enumreg_zone.publishing.changes import Changes
from enumreg_zone.publishing.guard import Guard
from enumreg_zone.publishing.nesting import Nesting
from enumreg_zone.store import blocks, feed, journal, numbers, removals, shared, zones


@dataclass(frozen=True)
class Handling:
    """How a step treats some of its numbers."""

    # Their removal passes the guard.
    approved: Collection[str] = ()
    # Every other removal waits, until a rebuild can judge their total.
    hold_removals: bool = False
    # Names whose fillers and placeholders may be out of date.
    revisit: Collection[str] = ()
    # They change in a fan-out, so their own fillers follow at its pace.
    paced: Collection[str] = ()
    # An erased person's: no filler may keep their former records.
    erased: Collection[str] = ()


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
                stale, approved, revisit = list[str](), list[str](), set[str]()
                if changes.shared:
                    await shared.write(session, changes.shared)
                    changed_at = changes.shared_at or clock.now()
                    await shared.start_fan_outs(session, changes.shared, changed_at)
                if backlog:
                    approved = await removals.approved(session, limit)
                    revisit = await blocks.advance_fan_outs(session, limit // 2 or 1)
                if changes.shared or backlog:
                    stale = await shared.advance_fan_outs(session, limit - len(revisit))
                # What the guard holds of an erased person must go too.
                approved += changes.erased
                transitions = await self.transitions(changes.desired_in(known), [*stale, *approved])
                handling = Handling(
                    approved={*approved, *changes.by_operator},
                    revisit=revisit,
                    paced=set(stale).difference(changes.desired),
                    erased=changes.erased,
                )
                await self.publish(known, transitions, handling)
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
        wanted = {e164: number.entry.desired for e164, number in found.items()} | dict(desired)
        roids = {roid for state in wanted.values() for roid in state.roids}
        sets = await shared.read(self.session, roids)
        transitions: Transitions = {}
        for e164, state in wanted.items():
            old = found.get(e164, ABSENT)
            new = _entry(state, [sets[roid] for roid in state.roids if roid in sets])
            if new != old.entry:
                transitions[e164] = old, new
        return transitions

    async def publish(
        self, known: list[Zone], transitions: Transitions, handling: Handling
    ) -> None:
        """A number outside the known zones is not added; a zone that is added gets a rebuild."""
        outside = dict(transitions)
        for zone in known:
            inside = {e164: outside.pop(e164) for e164 in transitions if zone.holds(e164)}
            await self._publish_in(zone, inside, handling)
        orphans = {e164: (old, ABSENT) for e164, (old, _) in outside.items() if old != ABSENT}
        await numbers.write(self.session, orphans)

    async def _publish_in(self, zone: Zone, entries: Transitions, handling: Handling) -> None:
        session, guard, hold = self.session, self.guard, handling.hold_removals
        if zone.loaded:
            await guard.hold_back(session, zone, entries, handling.approved, hold)
        nesting = Nesting(session, zone)
        await nesting.write(entries, filter(zone.holds, handling.revisit), handling.paced)
        if erased := list(filter(zone.holds, handling.erased)):
            await nesting.finish(erased)
        if zone.loaded:
            await self._record(zone, nesting.changed)
        fresh = {e164: pair for e164, pair in entries.items() if _arrives(*pair)}
        if fresh and await removals.any_held(session, zone):
            if zone.loaded and not hold:
                await guard.reconsider(session, zone)
                await zones.save(session, zone)
            await guard.make_room(session, fresh)

    async def add_version(self, zone: Zone, removed: list[bytes], added: list[bytes]) -> None:
        entry = journal.Entry(zone.version, serials.next_version(zone.version), removed, added)
        self._versioned_at = time.monotonic()
        zone.journal_end = await journal.append(self.session, zone, entry, self._journal_records)
        zone.version = entry.version
        await zones.save(self.session, zone)

    async def _record(self, zone: Zone, transitions: Transitions) -> None:
        removed, added, size = list[bytes](), list[bytes](), zone.size
        for e164, (old, new) in transitions.items():
            before = set(zone.transferred(e164, old.desired.block, old.records, old.ttl))
            after = set(zone.transferred(e164, new.desired.block, new.records, new.ttl))
            removed += sorted(before - after)
            added += sorted(after - before)
            zone.size += bool(new.entry.records) - bool(old.entry.records)
        if removed or added:
            await self.add_version(zone, removed, added)
        elif zone.size != size:
            # An entry can have the very records of the filler whose place it takes.
            await zones.save(self.session, zone)


def _entry(state: Desired, sets: list[Shared]) -> Number:
    if sets and sets[0].route:
        return Number(state, sets[0].records, ttl=sets[0].ttl)
    content = records.compose((record for each in sets for record in each.records), state.own)
    return Number(state, content) if content or state.roids or state.overrides else ABSENT


def _arrives(old: Number, new: Number) -> bool:
    return bool(new.records) and not new.held and (old.held or not old.entry.records)
