"""Registering a replica's profiles in the database, which is what every replica serves from."""

import logging
from collections.abc import Iterable
from dataclasses import replace

from prometheus_client import Gauge

from enumreg.conditions import UNKNOWN_COMMAND, Refused
from enumreg.numbers.plan import Plan
from enumreg.numbers.profile import Profile
from enumreg.rpc.v1.replica_pb2 import GetReplicaStatusRequest, GetReplicaStatusResponse
from enumreg.runtime import profile_digests
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.storage.database import Database, Session
from enumreg_zone import serials
from enumreg_zone.model import Zone
from enumreg_zone.store import feed, journal, zones

log = logging.getLogger(__name__)

MISMATCH = Gauge(
    "enumreg_zone_profile_mismatch", "1 for a profile that is not as policy's.", ["zone", "cause"]
)


async def register(session: Session, profiles: Iterable[Profile]) -> None:
    """A new zone gets a rebuild, and a zone with other parameters a new version."""
    async with session.transaction():
        await feed.lock(session)
        known = {zone.apex: zone for zone in await zones.read_all(session)}
        for wanted in map(Zone.described_by, profiles):
            zone = known.get(wanted.apex)
            if zone is None or zone.parts != wanted.parts:
                await zones.displace(session, wanted)
                await feed.ask_rebuild(session)
            if zone is None:
                await zones.add(session, wanted)
            elif (zone.parameters, zone.parts) != (wanted.parameters, wanted.parts):
                zone = replace(zone, version=serials.next_version(zone.version), parts=wanted.parts)
                zone.ttl, zone.soa, zone.name_servers = wanted.parameters
                await zones.save(session, zone)
                # A new TTL touches every record, so secondaries get the whole zone.
                await journal.clear(session, zone)


class ProfileCheck:
    """Compares this replica's profiles with policy's."""

    def __init__(self, database: Database, policy: Backend, plan: Plan) -> None:
        self.mismatches: list[profile_digests.Mismatch] = []
        self._database = database
        self._policy = policy
        self._plan = plan
        self._own = profile_digests.digests_of(plan)

    async def run(self) -> None:
        try:
            policy = await self._policy.call(GetReplicaStatusRequest(), GetReplicaStatusResponse)
        except Refused as refused:
            # Release 0.1 does not tell its profiles.
            if refused.has(UNKNOWN_COMMAND):
                return
            raise
        found = list(profile_digests.mismatches(self._own, policy.profiles))
        for mismatch in set(found).difference(self.mismatches):
            log.warning("this replica %s", mismatch.details)
        self.mismatches = found
        MISMATCH.clear()
        for apex, cause, _ in found:
            MISMATCH.labels(apex, cause).set(1)
        await self._restore(z for z in self._plan.zones if z.apex in policy.profiles)
        same = (z for z in self._plan.zones if policy.profiles.get(z.apex) == self._own[z.apex])
        await self._follow_traits({z.apex: Zone.described_by(z).traits for z in same})

    async def _follow_traits(self, traits: dict[str, str]) -> None:
        """Once policy has them too, porting and extensions reach the numbers that exist."""
        async with self._database.session() as session:
            for zone in await zones.read_all(session):
                if traits.get(zone.apex, zone.traits) != zone.traits:
                    async with session.transaction():
                        await feed.lock(session)
                        await zones.set_traits(session, zone.apex, traits[zone.apex])
                        await feed.ask_rebuild(session)

    async def _restore(self, agreed: Iterable[Profile]) -> None:
        """A replica that starts with the wrong profiles displaces the zones with their digits."""
        async with self._database.session() as session:
            known = {zone.apex for zone in await zones.read_all(session)}
            if displaced := [profile for profile in agreed if profile.apex not in known]:
                await register(session, displaced)
