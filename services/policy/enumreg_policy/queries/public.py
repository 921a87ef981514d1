"""What anyone may know. A refusal is the same whatever its reason, so it tells of no zone."""

from contextlib import suppress

from enumreg.conditions import NO_SUCH_HOST, NO_SUCH_NUMBER, UNKNOWN_KIND, Refused
from enumreg.numbers.plan import Plan
from enumreg.numbers.profile import Profile
from enumreg.policy.v1 import public_pb2 as rpc
from enumreg.registry.v1.objects_pb2 import Host, Number
from enumreg_policy.reads import Reads
from enumreg_policy.rules import hostnames, periods, views
from enumreg_policy.store import name_servers

_NO_NUMBER = NO_SUCH_NUMBER("no number or block with this name is registered")
_NO_SERVER = NO_SUCH_HOST("no number has a name server with this name")


async def get_public_number(
    reads: Reads, request: rpc.GetPublicNumberRequest
) -> rpc.GetPublicNumberResponse:
    asked = _public_e164(request.number, reads.plan)
    try:
        number = await _at_or_around(reads, asked)
    except Refused as refused:
        if refused.cause.code not in (NO_SUCH_NUMBER.code, UNKNOWN_KIND.code):
            raise
        raise Refused(_NO_NUMBER) from None
    # It may have been stored under an earlier profile.
    if not _is_public(reads.plan.zone_named(number.kind)):
        raise Refused(_NO_NUMBER)
    until = periods.validated_until(number)
    return rpc.GetPublicNumberResponse(
        number=views.for_public(number),
        sponsor_name=(await reads.registrar(number.meta.sponsor)).name,
        validated_until="" if until == periods.NEVER else until.isoformat(),
        asked=asked,
    )


async def get_public_name_server(
    reads: Reads, request: rpc.GetPublicNameServerRequest
) -> rpc.GetPublicNameServerResponse:
    name, zones = hostnames.canonical(request.name), list(filter(_is_public, reads.plan.zones))
    if not name.isprintable():
        raise Refused(_NO_SERVER)
    async with reads.database.session() as session:
        host = await name_servers.host_used_in(session, name, zones)
        if not (host or await name_servers.is_in_a_set_used_in(session, name, zones)):
            raise Refused(_NO_SERVER)
    if host is None:
        return rpc.GetPublicNameServerResponse(host=Host(name=name))
    sponsor = await reads.registrar(host.meta.sponsor)
    return rpc.GetPublicNameServerResponse(
        host=views.host_for_public(host), sponsor_name=sponsor.name
    )


def _is_public(zone: Profile | None) -> bool:
    return zone is not None and not zone.private


def _public_e164(name: str, plan: Plan) -> str:
    with suppress(Refused):
        if _is_public(plan.zone_of(e164 := plan.number_of(name))):
            return e164
    raise Refused(_NO_NUMBER)


async def _at_or_around(reads: Reads, e164: str) -> Number:
    [around] = await reads.surroundings([e164])
    if around.taken:
        return await reads.number(e164)
    if around.blocks:
        outer = around.covering_block or around.blocks[0].e164
        if len(e164) - 1 <= max(reads.plan.place(outer, existing=True).lengths):
            return await reads.number(outer)
    raise Refused(_NO_NUMBER)


HANDLERS = (get_public_number, get_public_name_server)
