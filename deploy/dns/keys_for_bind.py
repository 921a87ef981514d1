"""Write Knot's DNSSEC keys as BIND's key files, so that the parent's DS stays good.

Standard input has the output of `knotc zone-read -- @ DNSKEY`, and Knot's PEM files.
"""

import argparse
import base64
import re
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dns.exception
import dns.rdata
from cryptography.hazmat.primitives.asymmetric import ec
from dns.dnssectypes import Algorithm
from dns.rdtypes.ANY.DNSKEY import DNSKEY

from enumreg.setup.private_files import write_atomically

ZSK, KSK = 256, 257
ALGORITHM = Algorithm.ECDSAP256SHA256
# BIND takes keys of this age as known to every resolver and to the parent, and signs at once.
AGE = timedelta(days=30)


def published_keys(text: str) -> dict[str, list[DNSKEY]]:
    zones: dict[str, list[DNSKEY]] = {}
    for zone, data in re.findall(r"^\[([\w.-]+)\] \S+ \d+ DNSKEY (.+)$", text, re.M):
        key = dns.rdata.from_text("IN", "DNSKEY", data)
        assert isinstance(key, DNSKEY)
        zones.setdefault(zone, []).append(key)
    if not zones:
        raise ValueError("the input has no DNSKEY record from `knotc zone-read`")
    return zones


def private_values(text: str) -> dict[bytes, bytes]:
    """By their public keys, as a DNSKEY has them."""
    values = {}
    for pem in re.findall("-----BEGIN PRIVATE KEY-----(.*?)-----END", text, re.S):
        # Knot writes the value in 31 to 33 octets, of which `cryptography` reads only 32. It
        # follows the version in an ECPrivateKey (RFC 5915).
        _, found, rest = base64.b64decode(pem).partition(b"\x02\x01\x01\x04")
        if found and rest and rest[0] <= 33:
            value = int.from_bytes(rest[1 : 1 + rest[0]])
            point = ec.derive_private_key(value, ec.SECP256R1()).public_key().public_numbers()
            values[point.x.to_bytes(32) + point.y.to_bytes(32)] = value.to_bytes(32)
    return values


def files_of(zone: str, keys: list[DNSKEY], values: dict[bytes, bytes]) -> dict[str, str]:
    if any(key.algorithm != ALGORITHM for key in keys):
        raise ValueError(f"{zone} has a key that is not {ALGORITHM.name}")
    if sorted(key.flags for key in keys) != [ZSK, KSK]:
        raise ValueError(f"{zone} must have one KSK and one ZSK; let a rollover end first")
    since = f"{datetime.now(UTC) - AGE:%Y%m%d%H%M%S}"
    files = {}
    for key in keys:
        tag = key.key_id()
        if key.key not in values:
            raise ValueError(f"the input lacks the PEM file of key {tag} of {zone}")
        events = ["Created", "Publish", "Activate", *(["SyncPublish"] if key.flags == KSK else [])]
        name = f"K{zone}+{ALGORITHM:03d}+{tag:05d}"
        files[f"{name}.key"] = f"{zone} IN DNSKEY {key}\n"
        files[f"{name}.private"] = (
            "Private-key-format: v1.3\n"
            f"Algorithm: {ALGORITHM:d} ({ALGORITHM.name})\n"
            f"PrivateKey: {base64.b64encode(values[key.key]).decode()}\n"
        ) + "".join(f"{event}: {since}\n" for event in events)
    return files


def convert(text: str, folder: Path) -> None:
    """Nothing is written unless every zone's keys are good."""
    values, files = private_values(text), {}
    for zone, keys in published_keys(text).items():
        files |= files_of(zone, keys, values)
    if others := sorted({each.name for each in folder.glob("K*.private")} - files.keys()):
        raise ValueError(f"{folder / others[0]} is not a key that Knot has now; move it away")
    for name, content in files.items():
        write_atomically(folder / name, content.encode())
        print(f"made {folder / name}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    try:
        convert(sys.stdin.read(), parser.parse_args().folder)
    except (OSError, ValueError, dns.exception.DNSException) as error:
        raise SystemExit(f"cannot convert the keys: {error}") from None
