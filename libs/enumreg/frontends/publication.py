"""Telling a number's sponsor whether the DNS has its current data."""

from enumreg.conditions import DNS_BEHIND, DNS_CURRENT, DNS_UNKNOWN, FOLLOWS_ROUTE, Refused
from enumreg.policy.v1.numbers_pb2 import GetNumberResponse
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.runtime.rpc.backend import Backend
from enumreg.zone.v1.publication_pb2 import CheckPublicationRequest, CheckPublicationResponse

PATIENCE_SECONDS = 0.5

_UNKNOWN = DNS_UNKNOWN("the zone service does not answer now; the number itself is not affected")


async def dns_state(zone: Backend, registrar: str, found: GetNumberResponse) -> list[Condition]:
    if found.number.meta.sponsor != registrar:
        return []
    # Neither dialect of EPP has an element for it.
    route = found.number.route
    routed = [FOLLOWS_ROUTE(f"its NAPTRs are those of the route {route}")] if route else []
    return [*await _compared(zone, found), *routed]


async def _compared(zone: Backend, found: GetNumberResponse) -> list[Condition]:
    number = found.number
    if not zone.available:
        return [_UNKNOWN]
    request = CheckPublicationRequest(e164=number.e164, records=found.records)
    try:
        state = await zone.call(request, CheckPublicationResponse, PATIENCE_SECONDS)
    except Refused:
        return [_UNKNOWN]
    if state.current:
        return [DNS_CURRENT(f"the zone is up to date for {number.domain}")]
    return [DNS_BEHIND(f"the latest change to {number.domain} is still on its way")]
