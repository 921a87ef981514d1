"""The networks of load balancers and proxies."""

from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

Network = IPv4Network | IPv6Network


def parse_networks(text: str) -> list[Network]:
    return [ip_network(each.strip(), strict=False) for each in text.split(",") if each.strip()]


def plain_address(address: str | bytes) -> IPv4Address | IPv6Address:
    """A dual-stack socket shows an IPv4 client as an IPv6 address."""
    parsed = ip_address(address)
    if isinstance(parsed, IPv6Address):
        return parsed.ipv4_mapped or IPv6Address(parsed.packed)
    return parsed
