"""Whether name servers' names resolve. Asked only where the operator has named a resolver."""

import asyncio
import socket
from collections.abc import Iterable

import dns.asyncresolver
import dns.exception
import dns.resolver

from enumreg.conditions import HOSTNAME_UNRESOLVED, UNAVAILABLE, Refused
from enumreg.numbers.plan import Plan
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.runtime.addresses import split_address
from enumreg_policy.rules import hostnames

TIMEOUT_SECONDS = 1.5


class Resolver:
    def __init__(self, address: str | None, plan: Plan) -> None:
        self._address = address
        self._plan = plan

    async def unresolved(self, given: Iterable[str]) -> list[Condition]:
        if self._address is None:
            return []
        names = hostnames.distinct(given)[: hostnames.MAX_IN_SET]
        names = [name for name in names if not any(hostnames.valid_hostname(name, self._plan))]
        try:
            host, port = split_address(self._address)
            lookup = asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_DGRAM)
            found = await asyncio.wait_for(lookup, TIMEOUT_SECONDS)
            resolver = dns.asyncresolver.Resolver(configure=False)
            resolver.port, resolver.lifetime = port, TIMEOUT_SECONDS
            resolver.nameservers = [str(found[0][4][0])]
            answers = await asyncio.gather(*(_has_address(resolver, name) for name in names))
        except (OSError, dns.exception.Timeout):
            raise Refused(UNAVAILABLE("the registry's resolver does not answer")) from None
        missing = (name for name, resolves in zip(names, answers, strict=True) if not resolves)
        return [HOSTNAME_UNRESOLVED(f"{name} has no A or AAAA record") for name in missing]


async def _has_address(resolver: dns.asyncresolver.Resolver, name: str) -> bool:
    """Only NXDOMAIN or an empty answer is a no. SERVFAIL and REFUSED say nothing of the name."""
    failure = None
    for record_type in ("A", "AAAA"):
        try:
            await resolver.resolve(f"{name}.", record_type)
            return True
        except (dns.resolver.NXDOMAIN, dns.resolver.NoAnswer):
            continue
        except dns.resolver.NoNameservers as error:
            failure = error.kwargs["errors"][-1][3]
    if failure:
        raise Refused(UNAVAILABLE(f"the registry's resolver cannot look up {name} ({failure})"))
    return False
