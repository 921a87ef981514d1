"""`enumreg admin zone verify`."""

import json
import os
import time
from collections.abc import Collection, Sequence
from contextlib import closing, suppress
from pathlib import Path

import dns.tsig

from enumreg.cli.admin import replicas
from enumreg.cli.admin.connection import NoAddress, call, connect
from enumreg.cli.conventions import printable
from enumreg.dns.comparison import Comparison
from enumreg.dns.keys import read_keys, signing_key
from enumreg.dns.servers import Server
from enumreg.errors import Failure, as_failure
from enumreg.policy.v1.feed_pb2 import (
    GetFeedStatusRequest,
    GetFeedStatusResponse,
    SnapshotRequest,
    SnapshotResponse,
)
from enumreg.runtime import names
from enumreg.sandbox import description

# A change that is on its way to the server is no difference, so one counts only if it shows twice.
PAUSES = (0, 1)


def compare_profiles() -> tuple[Collection[str], list[str]]:
    """Policy's zones, if it tells them, and what is amiss."""
    found = [*replicas.survey(names.POLICY), *replicas.survey(names.ZONE)]
    with suppress(NoAddress):
        found += replicas.survey(names.VERIFIER)
    log = call(names.POLICY, GetFeedStatusRequest(), GetFeedStatusResponse)
    problems = [*replicas.profile_problems(found), *replicas.numbers_without_profile(log)]
    return replicas.policys_profiles(found), problems


def verify(
    apexes: Sequence[str], named: str | None, key_file: Path | None, query: bool, as_json: bool
) -> bool:
    """Print each difference as it is read, since there may be millions. True if there is none."""
    if named is None and os.environ.get("ENUMREG_TLS_DIR"):
        raise Failure("say which name server to check, with --server")
    server = Server.named(named or description.dns_address())
    key = None if query else _key(key_file)
    separator, total = "[", 0
    for apex in apexes:
        with closing(Comparison(apex)) as comparison, connect(names.POLICY) as policy:
            for pause in PAUSES:
                time.sleep(pause)
                comparison.expect(policy.stream(SnapshotRequest(zone=apex), SnapshotResponse))
                if query:
                    comparison.query(server)
                else:
                    comparison.transfer_from(server, key)
                if not (count := comparison.end_round()):
                    break
            total += count
            for each in comparison.differences():
                if as_json:
                    print(f"{separator}\n  {json.dumps({'zone': apex, **each._asdict()})}", end="")
                    separator = ","
                else:
                    subject = f"{each.number} {each.problem}".lstrip()
                    print(printable(f"{subject}: {each.name}. {each.record}"))
            if not as_json:
                print(f"{apex} at {server}: {comparison.numbers:,} numbers, {count:,} differences")
    if as_json:
        print("\n]" if total else "[]")
    return not total


def _key(path: Path | None) -> dns.tsig.Key | None:
    if path:
        with as_failure(ValueError):
            return signing_key(read_keys(path))
    if os.environ.get("ENUMREG_TLS_DIR"):
        return None
    tsig = description.read()["dns"]["tsig"]
    return dns.tsig.Key(tsig["name"], tsig["secret"], tsig["algorithm"])
