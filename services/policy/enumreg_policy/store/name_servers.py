"""Whether a number in one of some zones has a name server."""

from collections.abc import Sequence

from enumreg.numbers.profile import Profile
from enumreg.registry.v1.objects_pb2 import Host
from enumreg.runtime.storage.database import Session

# The zones' ranges ($2) pass over other zones' numbers cheaply. Their apexes ($3) decide.
_HOST = """
    SELECT body FROM hosts WHERE name = $1 AND (
        SELECT true FROM number_hosts AS link JOIN numbers USING (e164)
        WHERE host = hosts.roid AND link.e164 ^@ ANY ($2::text[])
          AND split_part(kind, '/', 1) = ANY ($3::text[]) LIMIT 1)
"""
_IN_A_SET = """
    WITH sets AS MATERIALIZED (SELECT roid FROM nssets WHERE hostnames @> ARRAY[$1::text])
    SELECT true FROM sets, unnest($2::text[]) AS start, LATERAL (
        SELECT FROM numbers WHERE nsset = sets.roid AND e164 >= start AND e164 < start || ':'
          AND split_part(kind, '/', 1) = ANY ($3::text[]) LIMIT 1) AS used
    LIMIT 1
"""


async def host_used_in(session: Session, name: str, zones: Sequence[Profile]) -> Host | None:
    body = await session.value(_HOST, name, *_ranges_and_apexes(zones))
    return Host.FromString(body) if body else None


async def is_in_a_set_used_in(session: Session, name: str, zones: Sequence[Profile]) -> bool:
    return bool(await session.value(_IN_A_SET, name, *_ranges_and_apexes(zones)))


def _ranges_and_apexes(zones: Sequence[Profile]) -> tuple[list[str], list[str]]:
    return [start for zone in zones for start in zone.ranges], [zone.apex for zone in zones]
