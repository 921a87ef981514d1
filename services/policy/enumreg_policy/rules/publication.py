"""What the DNS gets of a number."""

from collections.abc import Iterable, Iterator

from enumreg.numbers.plan import Plan
from enumreg.policy.v1.feed_pb2 import Publication
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.registry.v1.records_pb2 import Ds, Records
from enumreg_policy.rules import statuses


def publication_of(number: Number, plan: Plan | None = None, *, gone: bool = False) -> Publication:
    """Without a plan, only its records are right."""
    apex = number.kind.partition("/")[0]
    publication = Publication(e164=number.e164, zone=apex, block=number.block)
    if gone or number.cooldown_ends_on:
        return publication
    if not statuses.has(number.meta, statuses.CLIENT_HOLD, statuses.SERVER_HOLD):
        _add_records(publication, number)
    if plan and (zone := plan.zone_named(number.kind)):
        kind = plan.kinds.get(number.kind)
        publication.extensions = bool(kind and kind.extensions)
        # One without records may lie in a block from the time when its zone had porting.
        publication.overrides_blocks = zone.porting or not has_records(publication)
    return publication


def has_records(publication: Publication) -> bool:
    return bool(publication.name_server_roids or publication.route_roid or publication.naptrs)


class Contents:
    """What a snapshot holds of the numbers, which must come in order."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._outermost = "-"

    def of(self, numbers: Iterable[Number]) -> Iterator[Publication]:
        for number in numbers:
            if not (is_inside := number.e164.startswith(self._outermost)):
                self._outermost = number.e164
            publication = publication_of(number, self._plan)
            zone = self._plan.zone_named(number.kind)
            may_nest = is_inside or (zone is not None and zone.porting)
            if has_records(publication) or (publication.overrides_blocks and may_nest):
                yield publication


def records_of(number: Number) -> Records:
    """For a number whose `hostnames`, and whose route's `naptrs`, are filled in."""
    publication = publication_of(number)
    servers = number.hostnames if publication.name_server_roids else ()
    naptrs = number.naptrs if publication.route_roid else publication.naptrs
    return Records(name_servers=servers, ds=publication.ds, naptrs=naptrs)


def _add_records(publication: Publication, number: Number) -> None:
    if servers := [number.nsset_roid] if number.nsset_roid else number.host_roids:
        publication.name_server_roids.extend(servers)
        publication.ds.extend(map(_without_key, number.ds))
    elif number.route_roid:
        publication.route_roid = number.route_roid
    else:
        publication.naptrs.extend(number.naptrs)


def _without_key(ds: Ds) -> Ds:
    return Ds(
        key_tag=ds.key_tag, algorithm=ds.algorithm, digest_type=ds.digest_type, digest=ds.digest
    )
