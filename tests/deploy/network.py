"""A cluster's network, in namespaces without an uplink: pods, Services, names and policies."""

import ctypes
import itertools
import os
import socketserver
import threading
from contextlib import ExitStack, contextmanager

import dns.message
import dns.rcode
import dns.rdatatype
import dns.rrset

from tests.deploy.images import run
from tests.support import needs

NODE = "10.244.0.1"
DOMAIN = "enumreg.svc.cluster.local"
RESOLV_CONF = f"nameserver {NODE}\nsearch {DOMAIN}\noptions ndots:5\n"
CLONE_NEWNET = 0x40000000

RULES = """
flush ruleset
table ip cluster {{
  chain services {{ {services} }}
  chain from_pods {{ type nat hook prerouting priority -100; jump services; }}
  chain from_node {{ type nat hook output priority -100; jump services; }}
  chain from_localhost {{ type nat hook postrouting priority 100
    ip saddr 127.0.0.1 ip daddr != 127.0.0.1 masquerade; }}
  chain policies {{ type filter hook forward priority 0; policy drop
    ct state established,related accept; {edges} }}
}}
"""

libc = ctypes.CDLL(None, use_errno=True)


class Network:
    """While it is entered, the thread and all that it starts are on the node."""

    def __init__(self):
        self._hosts = itertools.count(2)
        self._names = {}

    @contextmanager
    def entered(self):
        with ExitStack() as self._stack:
            self._stack.enter_context(self._new_namespace())
            _ip("link set lo up", f"address add {NODE} dev lo")
            for setting in ("ip_forward", "conf/all/route_localnet"):
                with open(f"/proc/sys/net/ipv4/{setting}", "w") as file:
                    file.write("1")
            _ip(f"route add 10.96.0.0/16 dev lo src {NODE}")
            server = self._stack.enter_context(socketserver.UDPServer((NODE, 53), self._answer))
            threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
            self._stack.callback(server.shutdown)
            yield self

    def add_pod(self):
        """Its address and its namespace."""
        host, node = next(self._hosts), self._hold_namespace()
        ip = f"10.244.0.{host}"
        with self._new_namespace():
            _ip(
                "link set lo up",
                f"link add name eth0 type veth peer name pod{host} netns {_path(node)}",
                f"address add {ip} peer {NODE} dev eth0",
                "link set eth0 up",
                f"route add default via {NODE}",
            )
            namespace = self._hold_namespace()
        _ip(f"address add {NODE} peer {ip} dev pod{host}", f"link set pod{host} up")
        return ip, _path(namespace)

    def publish(self, names, services, edges):
        """`services` leads each (address, protocol, port) to its endpoints, which take turns."""
        self._names = names
        forwards = []
        for (ip, protocol, port), endpoints in services.items():
            turns = ", ".join(f"{turn}: {to} . {at}" for turn, (to, at) in enumerate(endpoints))
            action = f"dnat ip addr . port to numgen inc mod {len(endpoints)} map {{ {turns} }}"
            forwards += [f"ip daddr {ip} {protocol} dport {port} {action};"] if endpoints else []
        allowed = ["ip saddr {} ip daddr {} th dport {} accept;".format(*edge) for edge in edges]
        rules = RULES.format(services="\n".join(forwards), edges="\n".join(allowed))
        run(needs.program("nft"), "--file=-", input=rules)

    def _answer(self, request, client, _):
        wire, socket = request
        response = dns.message.make_response(dns.message.from_wire(wire), recursion_available=True)
        [question] = response.question
        addresses = self._names.get(question.name.to_text().removesuffix(f".{DOMAIN}."))
        if not addresses:
            response.set_rcode(dns.rcode.NXDOMAIN)
        elif question.rdtype == dns.rdatatype.A:
            response.answer.append(dns.rrset.from_text_list(question.name, 0, "IN", "A", addresses))
        socket.sendto(response.to_wire(), client)

    def _hold_namespace(self):
        """Only a descriptor holds it, so none outlives the tests."""
        descriptor = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        self._stack.callback(os.close, descriptor)
        return descriptor

    @contextmanager
    def _new_namespace(self):
        previous = self._hold_namespace()
        assert libc.unshare(CLONE_NEWNET) == 0, os.strerror(ctypes.get_errno())
        try:
            yield
        finally:
            assert libc.setns(previous, CLONE_NEWNET) == 0, os.strerror(ctypes.get_errno())


def _path(descriptor):
    return f"/proc/{os.getpid()}/fd/{descriptor}"


def _ip(*commands):
    run(needs.program("ip"), "-batch", "-", input="\n".join(commands))
