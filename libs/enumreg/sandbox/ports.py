"""Choosing the sandbox's ports."""

import random
import socket
from collections.abc import Collection, Mapping

from enumreg.errors import Failure

HOST = "127.0.0.1"
WELL_KNOWN = {"epp": 7000, "dns": 5300, "finger": 7900, "site": 8700}


def is_free(port: int) -> bool:
    try:
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            tcp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            tcp.bind((HOST, port))
            udp.bind((HOST, port))
    except OSError:
        return False
    return True


def free_port(taken: Collection[int] = ()) -> int:
    """Below the range that outgoing connections draw from, so it stays free across a restart."""
    for port in random.SystemRandom().sample(range(10_000, 32_000), 200):
        if port not in taken and is_free(port):
            return port
    raise Failure(f"found no free port on {HOST}")


def choose(uses: Collection[str], earlier: Mapping[str, int], any_free: bool) -> dict[str, int]:
    """The well-known ports unless `any_free`; otherwise last time's where they are still free."""
    ports: dict[str, int] = {}
    for use in uses:
        if use in WELL_KNOWN and not any_free:
            ports[use] = WELL_KNOWN[use]
            if not is_free(ports[use]):
                raise Failure(f"port {ports[use]} ({use}) is in use; try --free-ports")
        elif earlier.get(use, 0) >= 10_000 and is_free(earlier[use]):
            ports[use] = earlier[use]
        else:
            ports[use] = free_port([*ports.values(), *earlier.values()])
    return ports
