"""How soon a change is in a signing name server, and how long a large zone's transfer takes.

python -m benchmarks.zone [--set-size 100000] [--seconds 30]
python -m benchmarks.zone --bind DIR [--unsigned]
python -m benchmarks.zone --transfer DIR
"""

import argparse
import itertools
import os
import re
import secrets
import statistics
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import dns.message
import dns.name
import dns.query
import dns.rdataclass
from dns.rdatatype import NS, NSEC, RRSIG, SOA

from benchmarks import rig
from benchmarks.zone_knot import bind, bind_has_signed, knot, program
from enumreg.client import Client, Delegation, Failure, Signer
from enumreg.dns.servers import Server
from enumreg.numbers.e164 import to_domain
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.sandbox import description
from enumreg.sandbox.home import REGISTRARS
from enumreg.sandbox.ports import HOST, free_port
from enumreg.zone.v1.operator_pb2 import GetZoneStatusRequest, GetZoneStatusResponse

APEX = "1.3.e164.arpa"
RATE = 50
SESSIONS = 5
POLL_SECONDS = 0.005
PATIENCE_SECONDS = 1800
MAX_SIZE, MAX_SECONDS = 5_000_000, 600
HOSTS = ["ns1.example.net", "ns2.example.net"]
NEW_HOSTS = ["ns1.example.org", "ns2.example.org"]
SAMPLING = {"OTEL_TRACES_SAMPLER": "parentbased_traceidratio", "OTEL_TRACES_SAMPLER_ARG": "0.01"}


def imported(index: int) -> str:
    return f"+317{index * 7:08}"


class Bench:
    def __init__(self, folder: Path, secondary: Server, signs: bool = True) -> None:
        self.folder, self.secondary, self._signs = folder, secondary, signs
        self.info = description.read(folder)
        self._fresh = (f"+3120{n:07}" for n in itertools.count(secrets.randbelow(9 * 10**6)))

    def has_zone(self) -> bool:
        try:
            return bool(self.secondary.ask(dns.name.from_text(APEX), SOA, recurse=False).answer)
        except Failure:
            return False

    def delegation(self, number: str) -> list[str]:
        """As the signer answers, once it has signed the NSEC that goes with it."""
        name = dns.name.from_text(to_domain(number))
        question = dns.message.make_query(name, NS, want_dnssec=True, flags=0)
        response = dns.query.udp(question, self.secondary[0], 10, self.secondary[1])
        signature = response.get_rrset(response.authority, name, dns.rdataclass.IN, RRSIG, NSEC)
        if self._signs and not signature:
            return []
        found = [ns for rrset in response.authority if rrset.rdtype == NS for ns in rrset]
        return sorted(ns.target.to_text(omit_final_dot=True) for ns in found)

    def admin(self, *arguments: str) -> float:
        command = (*rig.ENUMREG, "admin", *arguments)
        return rig.seconds_to_run(*command, ENUMREG_SANDBOX=str(self.folder))

    def status(self) -> GetZoneStatusResponse:
        address = self.info["services"][names.ZONE]["address"]
        with DirectClient(names.ZONE, address, Path(self.info["grpc"]["operator_dir"])) as zone:
            return zone.call(GetZoneStatusRequest(), GetZoneStatusResponse)

    def load(self, size: int) -> None:
        """Import numbers that share one set, and wait for the zone."""
        path, year = self.folder.with_name("numbers.csv"), time.gmtime().tm_year + 2
        with path.open("w") as file:
            file.write("number,registrar,expires,name_servers\n")
            for index in range(size):
                file.write(f"{imported(index)},{REGISTRARS[0]},{year}-01-31,{' '.join(HOSTS)}\n")
        expected = sum(zone.numbers for zone in self.status().zones) + size
        self.admin("import", "--make-sets", str(path))

        def is_published() -> bool:
            return sum(zone.numbers for zone in self.status().zones) == expected

        rig.wait(is_published, PATIENCE_SECONDS, "the zone")

    def latency(self, title: str, seconds: int, meanwhile: Callable[[], object] = int) -> None:
        """Create numbers on a fixed schedule, and time each from its 1000 to a signed answer."""
        signer = Signer.sandbox(self.folder)
        numbers = list(itertools.islice(self._fresh, RATE * seconds))
        tokens = [signer.create_token(each, registrar=REGISTRARS[0]) for each in numbers]
        answered, delays = deque[tuple[str, float]](), list[float]()
        start = time.monotonic() + 2

        def create(session: int) -> float:
            with Client.sandbox(folder=self.folder) as client:
                delegation = Delegation(nsset=client.create_nsset(HOSTS))
                for index in range(session, len(numbers), SESSIONS):
                    time.sleep(max(start + index / RATE - time.monotonic(), 0))
                    client.create_number(numbers[index], delegation, tokens[index])
                    answered.append((numbers[index], time.monotonic()))
                return time.monotonic()

        def disturb() -> None:
            time.sleep(max(start - time.monotonic(), 0))
            meanwhile()

        def have_all_arrived() -> bool:
            while answered and self.delegation(answered[0][0]) == HOSTS:
                delays.append(time.monotonic() - answered.popleft()[1])
            for job in jobs:
                if job.done():
                    job.result()
            return len(delays) == len(numbers)

        with ThreadPoolExecutor(SESSIONS + 1) as threads:
            sessions = [threads.submit(create, session) for session in range(SESSIONS)]
            jobs: list[Future[Any]] = [*sessions, threads.submit(disturb)]
            rig.wait(have_all_arrived, seconds + PATIENCE_SECONDS, "the signer", POLL_SECONDS)
            rate = len(numbers) / (max(job.result() for job in sessions) - start)
            jobs[-1].result()
        cuts = statistics.quantiles(delays, n=100, method="inclusive")
        report(
            f"1000 to the answer, {title}: median {cuts[49]:.2f} s,"
            f" 99th percentile {cuts[98]:.2f} s, worst {max(delays):.2f} s"
            f" ({len(delays):,} creates at {rate:.0f}/s)"
        )

    def change_set(self, size: int) -> None:
        with Client.sandbox(folder=self.folder) as client:
            large = client.info_number(imported(0)).delegation or sys.exit("the import made no set")
            milliseconds = []
            for roid in (client.create_nsset(HOSTS), large.nsset):
                started_at = time.monotonic()
                client.update_nsset(roid, NEW_HOSTS)
                milliseconds.append(1000 * (time.monotonic() - started_at))
        last = imported(size - 1)
        rig.wait(lambda: self.delegation(last) == NEW_HOSTS, PATIENCE_SECONDS, "the fan-out")
        report(
            f"a set of {size:,} numbers: answered in {milliseconds[1]:.0f} ms (an unused set in"
            f" {milliseconds[0]:.0f} ms), all in Knot after {time.monotonic() - started_at:.1f} s"
        )

    def transfer(self) -> None:
        [size] = [zone.numbers for zone in self.status().zones if zone.apex == APEX]
        primary = self.info["dns"]
        key = "{algorithm}:{name}:{secret}".format(**primary["tsig"])
        where = [f"@{primary['host']}", "-p", str(primary["port"]), "-y", key]
        dig = [program("dig"), "-r", *where, "+noall", "+stats", APEX, "AXFR"]
        started_at = time.monotonic()
        output = subprocess.run(dig, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
        seconds = time.monotonic() - started_at
        found = re.search(r"XFR size: (\d+) records .* bytes (\d+)", output.stdout)
        # Two NS for each number and for the apex, the SOA twice, and any DS records.
        if not found or int(found[1]) < 2 * size + 4 or "verify" in output.stdout + output.stderr:
            sys.exit(f"the transfer failed: {output.stdout}{output.stderr}")
        report(f"AXFR of {size:,} numbers, {int(found[2]) / 1e6:.0f} MB: {seconds:.1f} s")


def report(line: str) -> None:
    print(f"{line} [load {os.getloadavg()[0]:.1f}]", flush=True)


def measure_latency(set_size: int, seconds: int) -> None:
    secondary = Server(HOST, free_port())
    with rig.sandbox(None, ENUMREG_DNS_NOTIFY_ADDRESSES=str(secondary), **SAMPLING) as folder:
        bench = Bench(folder, secondary)
        primary = bench.info["dns"]
        with knot(folder / "knot", secondary, (primary["host"], primary["port"]), primary["tsig"]):
            rig.wait(bench.has_zone, PATIENCE_SECONDS, "Knot")
            bench.latency("a new zone", seconds)
            if not set_size:
                return
            bench.load(set_size)
            rig.wait(lambda: bench.delegation(imported(set_size - 1)), PATIENCE_SECONDS, "Knot")
            bench.latency(f"{set_size:,} numbers", seconds)
            bench.latency("during the set's change", seconds, lambda: bench.change_set(set_size))


def measure_bind(folder: Path, seconds: int, signs: bool) -> None:
    """BIND's files stay in the folder, so that a second run need not sign again."""
    secondary = Server(HOST, free_port())
    with rig.sandbox(folder, ENUMREG_DNS_NOTIFY_ADDRESSES=str(secondary), **SAMPLING):
        bench, started_at = Bench(folder, secondary, signs), time.monotonic()
        primary = bench.info["dns"]
        [size] = [zone.numbers for zone in bench.status().zones if zone.apex == APEX]
        source = primary["host"], primary["port"]
        files = folder / ("bind" if signs else "unsigned")
        with bind(files, secondary, source, primary["tsig"], signs) as named:
            is_ready = partial(bind_has_signed, secondary[1], APEX) if signs else bench.has_zone
            rig.wait(is_ready, 2 * PATIENCE_SECONDS, "BIND", 2)
            report(f"BIND serves {size:,} numbers after {time.monotonic() - started_at:.0f} s")
            before = rig.cpu_seconds(named.pid)
            bench.latency(f"BIND with {size:,} numbers", seconds)
            each = 1000 * (rig.cpu_seconds(named.pid) - before) / (RATE * seconds)
            peak = rig.megabytes(named.pid, "VmHWM")
            report(f"BIND took {each:.1f} ms of CPU a create, and at most {peak:.0f} MB")


def measure_transfer(folder: Path) -> None:
    with rig.sandbox(folder, **SAMPLING):
        bench, pid = Bench(folder, Server(HOST, free_port())), rig.pids(folder)[names.ZONE]
        bench.transfer()
        report(f"the zone process's peak memory: {rig.megabytes(pid, 'VmHWM'):.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--set-size", type=int, default=100_000, help="numbers that share a set")
    parser.add_argument("--seconds", type=int, default=30, help="of each run of creates")
    parser.add_argument("--bind", type=Path, metavar="DIR", help="sign this sandbox with BIND")
    parser.add_argument("--unsigned", action="store_true", help="BIND is a plain secondary")
    parser.add_argument("--transfer", type=Path, metavar="DIR", help="time this sandbox's AXFR")
    chosen = parser.parse_args()
    if not (0 <= chosen.set_size <= MAX_SIZE and 0 < chosen.seconds <= MAX_SECONDS):
        parser.error(f"keep the set size up to {MAX_SIZE}, and seconds from 1 to {MAX_SECONDS}")
    if chosen.transfer:
        measure_transfer(chosen.transfer)
    elif chosen.bind:
        measure_bind(chosen.bind, chosen.seconds, not chosen.unsigned)
    else:
        measure_latency(chosen.set_size, chosen.seconds)


if __name__ == "__main__":
    main()
