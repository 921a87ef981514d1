"""Whether names are free. No registrar is needed to ask."""

from collections.abc import Sequence
from contextlib import suppress

from enumreg.conditions import Refused
from enumreg.policy.v1.contacts_pb2 import CheckContactsRequest, CheckContactsResponse
from enumreg.policy.v1.hosts_pb2 import CheckHostsRequest, CheckHostsResponse
from enumreg.policy.v1.numbers_pb2 import CheckNumbersRequest, CheckNumbersResponse
from enumreg.registry.v1.commands_pb2 import Availability
from enumreg_web.operations.numbers import spelt
from enumreg_web.operations.registry import Registry


async def numbers(registry: Registry, names: Sequence[str]) -> Sequence[Availability]:
    request = CheckNumbersRequest(numbers=names)
    for place, name in enumerate(names):
        # Policy gives the reason for one that is no number, beside the others' results.
        with suppress(Refused):
            request.numbers[place] = spelt(name)
    return (await registry.policy.call(request, CheckNumbersResponse)).results if names else []


async def contacts(registry: Registry, ids: Sequence[str]) -> Sequence[Availability]:
    request = CheckContactsRequest(ids=ids)
    return (await registry.policy.call(request, CheckContactsResponse)).results if ids else []


async def hosts(registry: Registry, names: Sequence[str]) -> Sequence[Availability]:
    request = CheckHostsRequest(names=names)
    return (await registry.policy.call(request, CheckHostsResponse)).results if names else []
