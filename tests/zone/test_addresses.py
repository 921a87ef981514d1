"""Listening on every address, in a network namespace that has only loopback."""

import asyncio
import socket
import subprocess
import sys

import dns.asyncquery
import dns.message
import pytest
import uvloop

from enumreg.numbers.plan import Plan
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.telemetry.probes import serve_probes
from enumreg_zone.serving.listener import Listener
from enumreg_zone.serving.responder import Responder
from tests.support import needs

SECOND_IPV6 = "2001:db8::2"
# The address that is asked, and the client's own, to which the routes would pick another source.
IPV4, IPV6 = [("127.0.0.2", "127.0.0.1")], [(SECOND_IPV6, "::1")]


def test_replies_come_from_the_address_that_was_asked_and_ipv6_takes_ipv4_too():
    ip, isolated = needs.program("ip"), [needs.program("unshare"), "--map-root-user", "--net"]
    prepare = f"{ip} link set lo up && {ip} address add {SECOND_IPV6} dev lo nodad"
    if subprocess.run([*isolated, "sh", "-c", prepare], capture_output=True).returncode:
        pytest.skip("needs network namespaces with IPv6")
    command = [
        *isolated,
        "sh",
        "-c",
        f'{prepare} && exec "$0" -m tests.zone.test_addresses',
        sys.executable,
    ]
    done = subprocess.run(command, cwd=needs.ROOT, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout.count("answered")) == (0, 3), done.stderr


async def listen_and_ask(wildcard, port, pairs):
    # A name outside the zones is refused without the database.
    listener = Listener(Responder(None, Plan([]), None, Mounted(dict), []), 10)
    await listener.start(f"{wildcard}:{port}")
    await serve_probes(f"{wildcard}:{port + 1}", str)
    for asked, own in pairs:
        query = dns.message.make_query("example.net", "SOA")
        for ask in (dns.asyncquery.udp, dns.asyncquery.tcp):
            assert (await ask(query, asked, 10, port, own)).rcode() == dns.rcode.REFUSED
        socket.create_connection((asked, port + 1), 10).close()
        print("answered")
    await listener.stop()


async def main():
    await asyncio.gather(
        listen_and_ask("0.0.0.0", 5300, IPV4), listen_and_ask("[::]", 5400, IPV4 + IPV6)
    )


if __name__ == "__main__":
    uvloop.run(main())
