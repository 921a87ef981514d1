"""Registering a replica's profiles in the database, which is what every replica serves from."""

from collections.abc import Iterable
from dataclasses import replace

from enumreg.numbers.profile import Profile
from enumreg.runtime.storage.database import Session
from enumreg_zone import serials
from enumreg_zone.model import Zone
from enumreg_zone.store import feed, journal, zones


async def register(session: Session, profiles: Iterable[Profile]) -> None:
    """A new zone gets a rebuild, and a zone with other parameters a new version."""
    async with session.transaction():
        await feed.lock(session)
        known = {zone.apex: zone for zone in await zones.read_all(session)}
        for wanted in map(Zone.described_by, profiles):
            zone = known.get(wanted.apex)
            if zone is None:
                await zones.add(session, wanted)
                await feed.ask_rebuild(session)
            elif zone.parameters != wanted.parameters:
                zone = replace(zone, version=serials.next_version(zone.version))
                zone.ttl, zone.soa, zone.name_servers = wanted.parameters
                await zones.save(session, zone)
                # A new TTL touches every record, so secondaries get the whole zone.
                await journal.clear(session, zone)
