"""The removal guard: a large zone shrinks only so much in a day without an operator's word."""

import logging
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

from enumreg import clock
from enumreg.runtime.storage.database import Session
from enumreg_zone.model import Transitions, Zone
from enumreg_zone.store import removals

WINDOW = timedelta(days=1)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Guard:
    share: float
    min_numbers: int

    def admit(self, zone: Zone, removals: int, now: datetime) -> bool:
        """Whether these numbers may go too. If so, they are counted against the zone."""
        if zone.removed_since is None or now >= zone.removed_since + WINDOW:
            zone.removed, zone.removed_since = 0, now
        return self._count(zone, removals)

    async def hold_back(
        self,
        session: Session,
        zone: Zone,
        transitions: Transitions,
        approved: Collection[str],
        hold: bool,
    ) -> None:
        """Let each number whose removal must wait keep the records that it has."""
        pairs = transitions.values()
        arriving = sum(not old.entry.records and bool(new.records) for old, new in pairs)
        # Not below zero: growth must not buy a larger loss later.
        zone.removed = max(zone.removed - arriving, 0)
        leaving = {
            e164: old
            for e164, (old, new) in transitions.items()
            if old.entry.records and not new.records and e164 not in approved
        }
        if unjudged := sum(not old.held for old in leaving.values()):
            hold = hold or await removals.any_held(session, zone)
            if not hold and not self.admit(zone, unjudged, clock.now()):
                log.warning("%s: too many removals; they now wait for approval", zone.apex)
                hold = True
            if hold:
                await removals.note_hold(session, zone, clock.now())
        for e164, old in leaving.items():
            if old.held or hold:
                desired = transitions[e164][1].desired._replace(block=old.desired.block)
                transitions[e164] = old, old._replace(desired=desired, held=True)

    async def make_room(self, session: Session, fresh: Transitions) -> None:
        """Let the held removals go that would hide part of an entry that has just arrived."""
        nesting = [e164 for e164, (_, new) in fresh.items() if new.desired.overrides]
        await removals.approve_above(session, fresh.keys() - nesting, delegations_only=False)
        # With porting, it answers from inside a block that has NAPTRs.
        await removals.approve_above(session, nesting, delegations_only=True)
        # A block that never left the DNS loses nothing to those that were inside it all along.
        returned = {e164 for e164 in nesting if fresh[e164][0].held}
        await removals.approve_below(session, fresh.keys() - returned)

    async def reconsider(self, session: Session, zone: Zone) -> None:
        """When a loss was made good, the removals that got stuck behind it may go."""
        if self._count(zone, await removals.count_held(session, zone)):
            await removals.approve_all(session, zone)

    def _count(self, zone: Zone, removals: int) -> bool:
        size = zone.size + zone.removed
        if size >= self.min_numbers and zone.removed + removals > self.share * size:
            return False
        zone.removed += removals
        return True
