"""`host:port`, with an IPv6 address in brackets, and the sockets at such addresses."""

import socket
from collections.abc import Mapping

# A peer whose kernel says nothing for this long is taken for gone.
SILENCE_SECONDS = 10
SILENCE_OPTIONS = {
    "TCP_KEEPIDLE": 4,
    "TCP_KEEPINTVL": 2,
    "TCP_KEEPCNT": 3,
    "TCP_USER_TIMEOUT": SILENCE_SECONDS * 1000,
}


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.strip().rpartition(":")
    if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        raise ValueError(f"{address!r} is not host:port")
    return host.removeprefix("[").removesuffix("]"), int(port)


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listening_socket(address: str, kind: socket.SocketKind = socket.SOCK_STREAM) -> socket.socket:
    """A bound socket, for asyncio's `sock=`. On `[::]` it takes IPv4 too, which asyncio's do not.

    An IPv4 peer then shows as `::ffff:192.0.2.1`; see `plain_host`.
    """
    host, port = split_address(address)
    # A name such as `localhost` may have both kinds of address, and IPv4 is the safer guess.
    family, _, _, _, where = min(socket.getaddrinfo(host, port, type=kind))
    listener = socket.socket(family, kind)
    try:
        if kind == socket.SOCK_STREAM:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if family == socket.AF_INET6:
            listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        listener.bind(where)
    except OSError:
        listener.close()
        raise
    return listener


def plain_host(host: str) -> str:
    """A peer's address, with an IPv4 one as such even if it came in over an IPv6 socket."""
    return host.removeprefix("::ffff:") if "." in host else host


def give_up_on_silence(
    connection: socket.socket, options: Mapping[str, int] = SILENCE_OPTIONS
) -> None:
    """Have the kernel end a TCP connection whose peer is gone, be it idle or sending."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in options.items():
        # Only Linux has them all.
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
