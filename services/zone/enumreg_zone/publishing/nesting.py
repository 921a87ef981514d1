"""Entries inside blocks: the most specific one answers.

A wildcard reaches only names whose closest existing ancestor is its own parent (RFC 4592, 3.3.1),
and a name exists as soon as anything lies below it. So each name between a block and an entry
inside it is a *filler*: it repeats the block's NAPTRs, at itself and at its own wildcard. An entry
without records gets a *placeholder*, so that its name exists and no wildcard answers for it.

Both are rows like any other, so transfers and answers need not know of them.
"""

import sys
from collections.abc import Collection, Iterable

from enumreg import clock
from enumreg.dns import records
from enumreg.runtime.storage.database import Session
from enumreg_zone.model import ABSENT, NOTHING, Number, Transitions, Zone
from enumreg_zone.store import blocks, numbers

# So many names follow their blocks in the same version; a block of 10,000 has up to 1,110 fillers.
NAMES_AT_ONCE = 2500


class Nesting:
    """The rows that one step changes in one zone."""

    def __init__(self, session: Session, zone: Zone) -> None:
        self.changed: Transitions = {}
        self._session = session
        self._zone = zone

    async def write(
        self, entries: Transitions, revisit: Iterable[str], paced: Collection[str]
    ) -> None:
        """Store entries and what follows from them. What follows from a `paced` one may wait."""
        await self._store(entries)
        await self._derive([*entries, *revisit])
        rows = {e164: self.changed[e164] for e164 in entries}
        altered = [e164 for e164, (old, new) in rows.items() if old.below != new.below]
        if not altered:
            return
        started = await blocks.start_fan_outs(self._session, altered, clock.now())
        # However many they are: a new wildcard must not answer for them in any version.
        answering = [e164 for e164 in started if not rows[e164][0].below]
        names = await blocks.without_records(self._session, answering) if answering else set()
        if urgent := [e164 for e164 in started if e164 not in paced]:
            names |= await blocks.advance_fan_outs(self._session, NAMES_AT_ONCE, urgent)
        await self._derive(names)

    async def finish(self, e164s: Collection[str]) -> None:
        """End the fan-outs of these blocks now."""
        limit = sys.maxsize // blocks.ROWS_FOR_A_NAME
        await self._derive(await blocks.advance_fan_outs(self._session, limit, e164s))

    async def _derive(self, names: Iterable[str]) -> None:
        """Bring these names, and all above them, in line with the entries."""
        lineage = self._lineage(names)
        rows = {e164: self.changed[e164][1] for e164 in lineage if e164 in self.changed}
        if unread := lineage.difference(rows):
            rows |= await numbers.read(self._session, unread)
        # The block whose wildcard answers for the names right below each name.
        covers: dict[str, Number] = {}
        wanted: dict[str, Number] = {}
        for e164 in sorted(lineage):
            entry, cover = rows.get(e164, ABSENT).entry, covers.get(e164[:-1])
            if entry != ABSENT:
                shielded = cover and not entry.records
                wanted[e164] = entry._replace(records=[records.PLACEHOLDER]) if shielded else entry
                if entry.below:
                    covers[e164] = entry
            elif cover:
                covers[e164] = cover
                wanted[e164] = _filler(cover)
        needed = self._lineage(e164 for e164, row in wanted.items() if covers and not row.filler)
        if doubtful := [e164 for e164, row in wanted.items() if row.filler and e164 not in needed]:
            wanted |= dict.fromkeys(await numbers.without_entries(self._session, doubtful), ABSENT)
        pairs = ((e, rows.get(e, ABSENT), wanted.get(e, ABSENT)) for e in {*rows, *wanted})
        await self._store({e164: (old, new) for e164, old, new in pairs if old != new})

    def _lineage(self, names: Iterable[str]) -> set[str]:
        found, apex = set[str](), len(self._zone.prefix)
        for name in names:
            for length in range(len(name), apex, -1):
                if name[:length] in found:
                    break
                found.add(name[:length])
        return found

    async def _store(self, transitions: Transitions) -> None:
        await numbers.write(self._session, transitions)
        for e164, (old, new) in transitions.items():
            self.changed[e164] = self.changed.get(e164, (old, new))[0], new


def _filler(cover: Number) -> Number:
    return Number(NOTHING._replace(block=True), cover.records, ttl=cover.ttl, filler=True)
