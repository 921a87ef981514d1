"""`enumreg admin zone check-delegations`."""

import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

from enumreg.cli.admin.connection import connect
from enumreg.cli.conventions import printable
from enumreg.dns.delegations import UNCHECKED, Checker, Delegation, Problem
from enumreg.dns.servers import Server
from enumreg.numbers import e164
from enumreg.policy.v1.delegations_pb2 import ReportDelegationsRequest, ReportDelegationsResponse
from enumreg.policy.v1.feed_pb2 import SnapshotRequest, SnapshotResponse
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient

THREADS = 50
BATCH = 500

Findings = list[tuple[Delegation, list[Problem]]]


def check(
    apexes: Sequence[str], resolver: str, timeout: float, notify: bool, as_json: bool
) -> bool:
    """Print each problem as it is found. True if there is none."""
    server, separator, sound = Server.named(resolver), "[", True
    with connect(names.POLICY) as policy, ThreadPoolExecutor(THREADS) as pool:
        for apex in apexes:
            checker, delegations = Checker(server, apex, timeout), _delegations(policy, apex)
            total = broken = told = 0
            while batch := list(islice(delegations, BATCH)):
                checker.check_resolver()
                results = zip(batch, pool.map(checker.problems, batch), strict=True)
                findings = [(delegation, problems) for delegation, problems in results if problems]
                # It may have gone away meanwhile, and nobody is to be blamed for that.
                checker.check_resolver()
                for delegation, problems in findings:
                    for kind, details in problems:
                        if as_json:
                            row = {"zone": apex, "number": delegation.number, "problem": kind}
                            print(
                                f"{separator}\n  {json.dumps(row | {'details': details})}", end=""
                            )
                            separator = ","
                        else:
                            print(printable(f"{delegation.number} {kind}: {details}"))
                total, broken = total + len(batch), broken + len(findings)
                told += _tell(policy, findings) if notify else 0
            summary = f"{apex}: {total:,} delegations, {broken:,} with problems"
            summary += f", {told:,} messages to sponsors" if notify else ""
            print(summary, file=sys.stderr if as_json else sys.stdout)
            sound = sound and not broken
    if as_json:
        print("[]" if sound else "\n]")
    return sound


def _delegations(policy: DirectClient, apex: str) -> Iterator[Delegation]:
    """By way of a file: the checks may take hours, and the snapshot holds a transaction open."""
    suffix, sets = e164.split_domain(apex)[1], dict[str, list[str]]()
    with tempfile.TemporaryFile() as spool:
        for response in policy.stream(SnapshotRequest(zone=apex), SnapshotResponse):
            wire = response.SerializeToString()
            spool.write(len(wire).to_bytes(4) + wire)
        spool.seek(0)
        while header := spool.read(4):
            response = SnapshotResponse.FromString(spool.read(int.from_bytes(header)))
            sets |= {each.roid: list(each.hostnames) for each in response.name_servers}
            for each in response.publications:
                hosts = {host for roid in each.name_server_roids for host in sets.get(roid, ())}
                if hosts:
                    domain = e164.to_domain(each.e164, suffix)
                    yield Delegation(each.e164, domain, sorted(hosts), each.ds)


def _tell(policy: DirectClient, findings: Findings) -> int:
    request = ReportDelegationsRequest()
    for delegation, problems in findings:
        if theirs := [each.details for each in problems if each.kind != UNCHECKED]:
            request.delegations.add(e164=delegation.number, problems=theirs)
    return policy.call(request, ReportDelegationsResponse).messages if request.delegations else 0
