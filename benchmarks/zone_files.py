"""A carrier's zone file, and zones as BIND reads them."""

import hashlib
import random
import shutil
import subprocess
import sys
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from typing import Any

import dns.tsig

from enumreg.dns.servers import Server
from enumreg.dns.transfer import transfer

APEX = "1.enum.example"
HEAD = f"""$ORIGIN {APEX}.
$TTL 60
@ SOA ns1.registry.example. hostmaster.registry.example. 1 900 60 1209600 60
  NS ns1.registry.example.
  NS ns2.registry.example.
"""
PORTED_IN_A_BLOCK = 20
SINGLES_TO_A_BLOCK = 78


def write_carriers_zone(path: Path, size: int) -> None:
    """Of each 100 entries, one is a block of 10,000 with a block of 100 and 20 numbers inside it.

    The others stand alone, and one in ten of those is delegated, with a DS. There are 50 sets of
    NAPTRs, of which one in five has a TTL of its own.
    """
    with path.open("w") as file:
        file.write(HEAD)
        file.writelines(islice(_entries(), size))


def _entries() -> Iterator[str]:
    chance = random.Random(1)
    for place in count():
        outer = f"{200_000 + 2 * place}"
        inner = f"{outer}{chance.randrange(100):02}"
        ported = [f"{outer}{n:04}" for n in chance.sample(range(10_000), PORTED_IN_A_BLOCK)]
        carriers = {each: chance.randrange(50) for each in (outer, inner, *ported)}
        # With its block's records, nothing would tell it from a level in between.
        carriers[inner] = (carriers[outer] + 1 + chance.randrange(49)) % 50
        written = {outer, inner}
        for digits, carrier in carriers.items():
            levels = {digits[:length] for length in range(len(outer), len(digits))} - written
            written |= levels
            around = {each: inner if each.startswith(inner) else outer for each in sorted(levels)}
            between = (_naptrs(each, carriers[block]) for each, block in around.items())
            yield _naptrs(digits, carrier) + "".join(between)
        for n in chance.sample(range(10_000), SINGLES_TO_A_BLOCK):
            digits = f"{200_001 + 2 * place}{n:04}"
            yield _naptrs(digits, chance.randrange(50)) if n % 10 else _delegation(digits)


def _naptrs(digits: str, carrier: int) -> str:
    name, ttl = ".".join(reversed(digits)), "" if carrier % 5 else "300"
    data = rf'100 10 "u" "E2U+sip" "!^(.*)$!sip:\\1@carrier{carrier}.example.net!" .'
    owners = [name] if len(digits) == 10 else [name, f"*.{name}"]
    return "".join(f"{owner} {ttl} NAPTR {data}\n" for owner in owners)


def _delegation(digits: str) -> str:
    digest = hashlib.sha256(digits.encode()).hexdigest()
    servers = "".join(f" NS ns{n}.provider{digits[-2]}.example.net.\n" for n in (1, 2))
    return f"{'.'.join(reversed(digits))}{servers} DS 1 13 2 {digest}\n"


def fetch(sandbox: Any, apex: str, path: Path) -> None:
    """By AXFR, from the sandbox that this `sandbox.json` describes."""
    key = sandbox["dns"]["tsig"]
    signed = dns.tsig.Key(key["name"], key["secret"], key["algorithm"])
    server = Server(sandbox["dns"]["host"], sandbox["dns"]["port"])
    with path.open("w") as file:
        file.writelines(f"{each.to_text()}\n" for each in transfer(server, apex, signed))


def compiled(path: Path, apex: str) -> set[str]:
    """Each record below the apex, with its name, TTL, class, type and data."""
    program = shutil.which("named-compilezone") or sys.exit("this needs named-compilezone")
    command = (program, "-q", "-i", "none", "-k", "ignore", "-s", "full", "-o", "-", apex, path)
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    return {" ".join(line.split(None, 4)) for line in lines if not line.startswith(apex + ".")}
