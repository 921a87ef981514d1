"""Hosts in network namespaces, around a router that can drop packets without a word.

The router is this process's own namespace, which must be new and so has no uplink. The others have
no names, and end with the process.
"""

import ctypes
import os
import socket
import subprocess
import threading
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

from tests.support.needs import program

CLONE_NEWNET = 0x40000000
ROUTER = "192.0.2.1"
# Whoever is in the router's namespace, and reaches a host through a forwarded port.
REGISTRARS = "registrars"
_RULES = f"""
table ip chaos {{
    set cuts {{ type ipv4_addr . ipv4_addr; }}
    map forwards {{ type ipv4_addr . inet_service : ipv4_addr; }}
    chain cut {{ type filter hook prerouting priority 0; ip saddr . ip daddr @cuts drop; }}
    chain passing {{
        type nat hook prerouting priority -100; dnat to ip daddr . tcp dport map @forwards;
    }}
    chain own {{ type nat hook output priority -100; dnat to ip daddr . tcp dport map @forwards; }}
    chain leaving {{
        type nat hook postrouting priority 100; ip saddr 127.0.0.1 oif != lo snat to {ROUTER};
    }}
}}
"""

libc = ctypes.CDLL(None, use_errno=True)


def in_new_namespace(*command):
    as_root = ["--map-root-user"] if os.geteuid() else []
    return [program("unshare"), "--net", *as_root, *command]


class Network:
    def __init__(self, hosts):
        assert [name for _, name in socket.if_nameindex()] == ["lo"], "this namespace is not new"
        self.addresses = {REGISTRARS: "127.0.0.1"}
        self._router, self._namespaces = _current_namespace(), {}
        self._cuts, self._forwards, self._lock = Counter(), {}, threading.Lock()
        _ip("link set lo up")
        for switch in ("ip_forward", "conf/all/route_localnet"):
            Path("/proc/sys/net/ipv4", switch).write_text("1")
        _nft(_RULES)
        for number, host in enumerate(hosts, 10):
            self._add(host, f"192.0.2.{number}", f"veth{number}")

    @contextmanager
    def inside(self, host):
        """What this thread starts in the block runs on that host."""
        _checked(libc.setns(self._namespaces[host], CLONE_NEWNET))
        try:
            yield
        finally:
            _checked(libc.setns(self._router, CLONE_NEWNET))

    def forward(self, address, port, host):
        """As with a Kubernetes Service, connections that exist stay with the host they have."""
        self._forwards[address, port] = self.addresses[host]
        self._fill("map", "forwards", [f"{a} . {p} : {h}" for (a, p), h in self._forwards.items()])

    def cut(self, routes):
        """Drop all packets on these (from, to) pairs, until `mend` has been called as often."""
        self._change_cuts(self._cuts.update, routes)

    def mend(self, routes):
        self._change_cuts(self._cuts.subtract, routes)

    def around(self, host):
        """Every route between it and another host."""
        return both_ways((host, other) for other in self._namespaces if other != host)

    def _change_cuts(self, change, routes):
        with self._lock:
            change(routes)
            cuts = [f"{self.addresses[a]} . {self.addresses[b]}" for a, b in +self._cuts]
            self._fill("set", "cuts", cuts)

    def _fill(self, kind, name, elements):
        additions = "".join(f"add element ip chaos {name} {{ {each} }}\n" for each in elements)
        _nft(f"flush {kind} ip chaos {name}\n{additions}")

    def _add(self, host, address, link):
        _checked(libc.unshare(CLONE_NEWNET))
        self._namespaces[host], self.addresses[host] = _current_namespace(), address
        _checked(libc.setns(self._router, CLONE_NEWNET))
        namespace = f"/proc/{os.getpid()}/fd/{self._namespaces[host]}"
        _ip(
            f"link add name {link} type veth peer name eth0 netns {namespace}",
            f"address add {ROUTER} peer {address} dev {link}",
            f"link set {link} up",
        )
        with self.inside(host):
            _ip(
                "link set lo up",
                f"address add {address} peer {ROUTER} dev eth0",
                "link set eth0 up",
                f"route add default via {ROUTER}",
            )


def both_ways(routes):
    return [route for a, b in routes for route in ((a, b), (b, a))]


def _current_namespace():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def _checked(status):
    if status:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _ip(*commands):
    subprocess.run([program("ip"), "-batch", "-"], input="\n".join(commands), text=True, check=True)


def _nft(script):
    subprocess.run([program("nft"), "-f", "-"], input=script, text=True, check=True)
