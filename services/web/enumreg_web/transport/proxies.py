"""Who sent a request, and whether it came over TLS."""

from collections.abc import Sequence

from starlette.datastructures import Headers
from starlette.types import Scope

from enumreg.conditions import INVALID_VALUE, NOT_THROUGH_TLS, Refused
from enumreg.frontends.networks import Network, plain_address


def see_through(scope: Scope, proxies: Sequence[Network]) -> None:
    """Make the scope's `client` and `scheme` those of the client, and not of a trusted proxy."""

    def is_proxy() -> bool:
        return any(address in network for network in proxies)

    address = plain_address(scope["client"][0] if scope["client"] else "0.0.0.0")
    if is_proxy():
        headers = Headers(scope=scope)
        said = ",".join(headers.getlist("x-forwarded-proto")).rpartition(",")[2].strip().lower()
        scope["scheme"] = "http" if said == "http" else "https"
        # Each proxy appends its peer. What stands before the first stranger is that one's word.
        hops = [hop for line in headers.getlist("x-forwarded-for") for hop in line.split(",")]
        while hops and is_proxy():
            hop = hops.pop().strip()
            try:
                address = plain_address(_without_port(hop))
            except ValueError:
                raise Refused(INVALID_VALUE(f"X-Forwarded-For: {hop!r} is no address")) from None
    scope["client"] = (str(address), 0)
    if proxies and scope["scheme"] != "https":
        raise Refused(NOT_THROUGH_TLS("use the registry's https:// address"))


def _without_port(hop: str) -> str:
    if hop.startswith("["):
        return hop[1:].partition("]")[0]
    return hop.partition(":")[0] if hop.count(":") == 1 else hop
