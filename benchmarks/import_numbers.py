"""Time `enumreg admin import` into a new sandbox, until the zone has every number.

    python -m benchmarks.import_numbers [--size 1000000] [--zone-file]

With --zone-file it imports a carrier's zone file, and compares it with what AXFR then gives, which
needs named-compilezone. It reads memory and CPU time from /proc, so it needs Linux.
"""

import argparse
import hashlib
import json
import os
import sys
import time
from collections import defaultdict
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from benchmarks import rig, zone_files
from enumreg import clock
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.sandbox import description
from enumreg.sandbox.home import REGISTRARS
from enumreg.zone.v1.operator_pb2 import GetZoneStatusRequest, GetZoneStatusResponse

WATCHED = (names.POLICY, names.ZONE, names.MESSAGING, "postgres")
MAX_SIZE = 10_000_000
PROVIDERS = 200
STRIDE = 61_803_399


def number_at(index: int) -> str:
    """A different number in +317 for each index, in no order: the worst case for an index."""
    return f"+317{index * STRIDE % 10**8:08}"


def write_csv(path: Path, size: int) -> None:
    """Each number has two name servers, and one in ten a DS. The registrars take turns.

    One in ten expires 60 days from now; the others spread over a later year.
    """
    today = clock.today()
    year, soon = today.year + 2, today + timedelta(60)
    with path.open("w") as file:
        file.write("number,registrar,expires,name_servers,ds\n")
        for index in range(size):
            day = soon if index % 10 == 5 else f"{year}-{index % 12 + 1:02}-{index % 28 + 1:02}"
            provider = f"provider{index % PROVIDERS}.example.net"
            digest = "" if index % 10 else hashlib.sha256(b"%d" % index).hexdigest()
            ds = digest and f"{index % 65536} 13 2 {digest}"
            registrar = REGISTRARS[index % len(REGISTRARS)]
            file.write(f"{number_at(index)},{registrar},{day},ns1.{provider} ns2.{provider},{ds}\n")


def _machine_cpu_seconds() -> float:
    user, nice, system, _, _, *interrupts = map(int, Path("/proc/stat").read_text().split()[1:8])
    return (user + nice + system + sum(interrupts)) / rig.TICKS


def _measure(folder: Path, size: int, *arguments: str) -> None:
    info, patience = description.read(folder), 120 + size * 0.004
    pids = {name: pid for name, pid in rig.pids(folder).items() if name in WATCHED}
    address, identity = info["services"][names.ZONE]["address"], info["grpc"]["operator_dir"]
    memory: defaultdict[str, list[float]] = defaultdict(list)
    cpu_before = {name: rig.cpu_seconds(pid) for name, pid in pids.items()}
    machine_before, started_at = _machine_cpu_seconds(), time.monotonic()
    command = (*rig.ENUMREG, "admin", "import", "--json", *arguments)
    with rig.running(*command, ENUMREG_SANDBOX=str(folder)) as cli:

        def has_ended() -> bool:
            # A process that has just ended has no memory to read.
            with suppress(IndexError):
                for name, pid in {"import": cli.pid, **pids}.items():
                    memory[name].append(rig.megabytes(pid))
            return cli.poll() is not None

        rig.wait(has_ended, patience, "the import")
        imported_after = time.monotonic() - started_at
        output = cli.communicate()[0]
    if cli.returncode or json.loads(output)["files"][-1]["created"] != size:
        sys.exit(f"the import failed: {output.decode()}")
    with DirectClient(names.ZONE, address, Path(identity)) as zone:

        def is_published() -> bool:
            zones = zone.call(GetZoneStatusRequest(), GetZoneStatusResponse).zones
            return sum(each.numbers for each in zones) >= size

        rig.wait(is_published, patience, "the zone")
    published_after = time.monotonic() - started_at
    cpu = {name: rig.cpu_seconds(pid) - cpu_before[name] for name, pid in pids.items()}
    cpu["import"] = sum(os.times()[2:4])
    others = max(_machine_cpu_seconds() - machine_before - sum(cpu.values()), 0)
    print(f"{size:,} numbers imported in {imported_after:.1f} s ({size / imported_after:,.0f}/s)")
    print(f"all in the zone after {published_after:.1f} s, on {os.cpu_count()} cores")
    print(f"{'':10} {'CPU, s':>8} {'peak MB, first tenth':>22} {'peak MB':>9}")
    for name, samples in memory.items():
        early = max(samples[: len(samples) // 10 + 1])
        peaks = "" if name == "postgres" else f" {early:22.0f} {max(samples):9.0f}"
        print(f"{name:10} {cpu[name]:8.1f}{peaks}")
    print(f"{'all else':10} {others:8.1f}")


def _measure_zone_file(folder: Path, size: int) -> None:
    stated, served, apex = folder / "stated.zone", folder / "served.zone", zone_files.APEX
    zone_files.write_carriers_zone(stated, size)
    _measure(folder, size, str(stated), "--registrar", REGISTRARS[0], "--make-routes")
    zone_files.fetch(description.read(folder), apex, served)
    ours, theirs = (zone_files.compiled(each, apex) for each in (stated, served))
    print(f"{len(ours):,} records in the file and {len(theirs):,} by AXFR, below the apex")
    print(f"{len(ours - theirs):,} are missing and {len(theirs - ours):,} were added")
    if ours != theirs:
        sys.exit(f"they differ, first in: {min(ours ^ theirs)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=int, default=1_000_000, help="how many numbers")
    parser.add_argument("--dir", type=Path, help="keep the sandbox here, for other benchmarks")
    parser.add_argument("--zone-file", action="store_true", help="from a zone file, not from CSV")
    options = parser.parse_args()
    size = options.size
    if not 0 < size <= MAX_SIZE:
        parser.error(f"--size is from 1 to {MAX_SIZE}")
    with rig.sandbox(options.dir) as folder:
        if options.zone_file:
            _measure_zone_file(folder, size)
        else:
            write_csv(folder / "numbers.csv", size)
            _measure(folder, size, str(folder / "numbers.csv"))


if __name__ == "__main__":
    main()
