"""Is this name free?"""

from collections.abc import Sequence

from enumreg.conditions import CONTACT_EXISTS, Refused, require
from enumreg.numbers.plan import Place
from enumreg.policy.v1.contacts_pb2 import CheckContactsRequest, CheckContactsResponse
from enumreg.policy.v1.hosts_pb2 import CheckHostsRequest, CheckHostsResponse
from enumreg.policy.v1.numbers_pb2 import CheckNumbersRequest, CheckNumbersResponse
from enumreg.registry.v1.commands_pb2 import Availability
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg_policy.reads import Reads
from enumreg_policy.rules import at_most, contacts, hostnames, nesting
from enumreg_policy.store.contacts import Contacts
from enumreg_policy.store.hosts import Hosts, host_exists

MAX_NAMES = 1000


async def check_numbers(reads: Reads, request: CheckNumbersRequest) -> CheckNumbersResponse:
    require(at_most(MAX_NAMES, request.numbers, "names in a check"))
    reasons: dict[str, Condition | None] = {}
    in_plan: dict[str, Place] = {}
    for name in request.numbers:
        try:
            in_plan[name] = reads.plan.place(name, existing=True)
        except Refused as unknown:
            reasons[name] = unknown.cause
    found = await reads.surroundings([place.e164 for place in in_plan.values()])
    blocks: dict[str, str] = {}
    for (name, place), around in zip(in_plan.items(), found, strict=True):
        reasons[name] = next(nesting.has_room(place, around, reads.plan), place.exclusion)
        if around.blocks and place.zone.porting:
            blocks[name] = around.covering_block
    results = _results(request.numbers, reasons)
    for result in results if blocks else ():
        result.covering_block = blocks.get(result.name, "")
    return CheckNumbersResponse(results=results)


async def check_contacts(reads: Reads, request: CheckContactsRequest) -> CheckContactsResponse:
    require(at_most(MAX_NAMES, request.ids, "names in a check"))
    reasons = {name: next(contacts.valid_id(name), None) for name in request.ids}
    async with reads.database.session() as session:
        for contact in await Contacts(session).find(request.ids):
            reasons[contact.id] = CONTACT_EXISTS(f"the id {contact.id} is taken")
    return CheckContactsResponse(results=_results(request.ids, reasons))


async def check_hosts(reads: Reads, request: CheckHostsRequest) -> CheckHostsResponse:
    require(at_most(MAX_NAMES, request.names, "names in a check"))
    async with reads.database.session() as session:
        taken = {host.name for host in await Hosts(session).find(hostnames.distinct(request.names))}
    reasons: dict[str, Condition | None] = {}
    for asked in request.names:
        name = hostnames.canonical(asked)
        invalid = next(hostnames.valid_hostname(name, reads.plan), None)
        reasons[asked] = host_exists(name) if name in taken else invalid
    return CheckHostsResponse(results=_results(request.names, reasons))


def _results(names: Sequence[str], reasons: dict[str, Condition | None]) -> list[Availability]:
    return [Availability(name=n, available=reasons[n] is None, reason=reasons[n]) for n in names]


HANDLERS = (check_numbers, check_contacts, check_hosts)
