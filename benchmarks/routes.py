"""One update re-points many numbers: the time to its answer, and to the DNS.

python -m benchmarks.routes [--numbers 100000]
"""

import argparse
import statistics
import subprocess
import sys
import time
import uuid
from pathlib import Path

import dns.name
from dns.rdatatype import NAPTR

from benchmarks import rig
from benchmarks.zone import PATIENCE_SECONDS, SAMPLING, report
from benchmarks.zone_knot import knot, program
from enumreg.client import Failure
from enumreg.dns.servers import Server
from enumreg.numbers.e164 import to_domain
from enumreg.policy.v1.bulk_pb2 import ImportObjectsRequest, ImportObjectsResponse
from enumreg.policy.v1.routes_pb2 import PutRouteRequest, PutRouteResponse
from enumreg.registry.v1.commands_pb2 import Command
from enumreg.registry.v1.objects_pb2 import Meta, Number
from enumreg.registry.v1.records_pb2 import Naptr
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.sandbox import description
from enumreg.sandbox.home import REGISTRARS, Home
from enumreg.sandbox.ports import HOST, free_port

APEX = "4.4.e164.arpa"
BATCH = 2000
PROBES = 20
MAX_NUMBERS = 2_000_000


def number_at(index: int) -> str:
    return f"+44{7_400_000_000 + index * 7}"


def connect(folder: Path, identity: str) -> DirectClient:
    home = Home(folder)
    return DirectClient(names.POLICY, home.address(names.POLICY), home.identity(identity))


def put_route(policy: DirectClient, name: str, host: str) -> float:
    """The milliseconds to the answer."""
    naptr = Naptr(order=100, flags="u", service="E2U+sip", regexp=rf"!^(.*)$!sip:\1@{host}!")
    command = Command(registrar=REGISTRARS[0], request_id=uuid.uuid4().hex)
    started_at = time.perf_counter()
    policy.call(PutRouteRequest(command=command, name=name, naptrs=[naptr]), PutRouteResponse)
    return 1000 * (time.perf_counter() - started_at)


def load(folder: Path, size: int) -> None:
    meta, expires_on = Meta(sponsor=REGISTRARS[0]), f"{time.gmtime().tm_year + 2}-01-31"
    with connect(folder, names.OPERATOR) as policy:
        for start in range(0, size, BATCH):
            request = ImportObjectsRequest()
            for e164 in map(number_at, range(start, min(start + BATCH, size))):
                number = Number(meta=meta, e164=e164, expires_on=expires_on, route="large")
                request.objects.add(number=number)
            policy.call(request, ImportObjectsResponse, timeout=PATIENCE_SECONDS)


def points_at(server: Server, number: str, host: str) -> bool:
    try:
        answer = server.ask(dns.name.from_text(to_domain(number)), NAPTR, recurse=False).answer
    except Failure:
        return False
    return any(host.encode() in record.regexp for rrset in answer for record in rrset)


def wait_for(server: Server, size: int, host: str) -> None:
    """For numbers spread over the zone, the last among them."""
    waiting = [number_at(index) for index in range(size - 1, -1, -max(size // PROBES, 1))]

    def have_arrived() -> bool:
        while waiting and points_at(server, waiting[-1], host):
            waiting.pop()
        return not waiting

    rig.wait(have_arrived, PATIENCE_SECONDS, f"{host} in {server}", 0.05)


def count_in_zone(folder: Path, host: str) -> int:
    primary = description.read(folder)["dns"]
    key = "{algorithm}:{name}:{secret}".format(**primary["tsig"])
    where = [f"@{primary['host']}", "-p", str(primary["port"]), "-y", key]
    dig = [program("dig"), "-r", *where, "+noall", "+answer", APEX, "AXFR"]
    return subprocess.check_output(dig, text=True, timeout=PATIENCE_SECONDS).count(host)


def measure(folder: Path, primary: Server, secondary: Server, size: int) -> None:
    with connect(folder, names.INTERNAL) as policy:
        put_route(policy, "large", "old.example.net")
        unused = [put_route(policy, "unused", f"{n}.example.net") for n in range(10)]
        load(folder, size)
        wait_for(secondary, size, "old.example.net")
        started_at = time.monotonic()
        answered = put_route(policy, "large", "new.example.net")
    wait_for(primary, size, "new.example.net")
    in_zone = time.monotonic() - started_at
    wait_for(secondary, size, "new.example.net")
    in_knot = time.monotonic() - started_at
    if (changed := count_in_zone(folder, "new.example.net")) != size:
        sys.exit(f"the zone has {changed:,} of {size:,} numbers on the new route")
    report(
        f"a route of {size:,} numbers: answered in {answered:.0f} ms (an unused route in"
        f" {statistics.median(unused):.0f} ms); all in the zone after {in_zone:.1f} s, and in a"
        f" signing Knot after {in_knot:.1f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--numbers", type=int, default=100_000, help="that share the route")
    size = parser.parse_args().numbers
    if not 0 < size <= MAX_NUMBERS:
        parser.error(f"keep the numbers from 1 to {MAX_NUMBERS}")
    secondary = Server(HOST, free_port())
    with rig.sandbox(None, ENUMREG_DNS_NOTIFY_ADDRESSES=str(secondary), **SAMPLING) as folder:
        served = description.read(folder)["dns"]
        primary = Server(served["host"], served["port"])
        with knot(folder / "knot", secondary, primary, served["tsig"]):
            measure(folder, primary, secondary, size)


if __name__ == "__main__":
    main()
