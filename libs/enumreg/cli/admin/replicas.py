"""Asking every replica of a service how it is, and comparing their profiles."""

import socket
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from enumreg.cli.admin.connection import addresses_of, connect
from enumreg.conditions import UNKNOWN_COMMAND, Refused
from enumreg.policy.v1.feed_pb2 import GetFeedStatusResponse
from enumreg.rpc.v1.replica_pb2 import GetReplicaStatusRequest, GetReplicaStatusResponse
from enumreg.runtime import names, profile_digests
from enumreg.runtime.addresses import join_address, split_address

TIMEOUT_SECONDS = 4
MAX_AT_ONCE = 16


class Replica(NamedTuple):
    service: str
    address: str
    # Why it does not serve; empty if it does.
    problem: str
    # None if it cannot be reached, or is of release 0.1.
    status: GetReplicaStatusResponse | None = None

    def __str__(self) -> str:
        return f"{self.service} at {self.address}"


def survey(service: str) -> list[Replica]:
    replicas: dict[str, Replica] = {}
    with ThreadPoolExecutor(MAX_AT_ONCE) as threads:
        for stated in addresses_of(service):
            families = [threads.map(partial(_ask, service), each) for each in _resolve(stated)]
            # A name may have IPv4 and IPv6 addresses for the same replicas, which listen on one.
            best = max(map(list, families), key=lambda found: sum(map(_answered, found)))
            replicas |= {replica.address: replica for replica in best}
    return list(replicas.values())


def policys_profiles(replicas: Iterable[Replica]) -> profile_digests.Digests:
    """Those of the first replica that tells them; none if none does."""
    told = (r.status.profiles for r in replicas if r.service == names.POLICY and r.status)
    return next(told, {})


def profile_problems(replicas: list[Replica]) -> Iterator[str]:
    if policys := policys_profiles(replicas):
        for replica in replicas:
            if replica.status and replica.status.profiles:
                for mismatch in profile_digests.mismatches(replica.status.profiles, policys):
                    yield f"{replica} {mismatch.details}; check ENUMREG_PROFILE_DIR"


def numbers_without_profile(log: GetFeedStatusResponse) -> Iterator[str]:
    for apex, count in sorted(log.numbers_without_profile.items()):
        yield f"policy has {count:,} numbers of {apex} and no profile; check ENUMREG_PROFILE_DIR"


def _resolve(address: str) -> list[list[str]]:
    """A name's addresses, by family. One that does not resolve is left to fail when it is asked."""
    with suppress(OSError, ValueError):
        host, port = split_address(address)
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        return [
            sorted({join_address(str(entry[4][0]), port) for entry in found if entry[0] == family})
            for family in sorted({entry[0] for entry in found})
        ]
    return [[address]]


def _ask(service: str, address: str) -> Replica:
    with connect(service, address) as client:
        try:
            found = client.call(
                GetReplicaStatusRequest(), GetReplicaStatusResponse, TIMEOUT_SECONDS
            )
        except Refused as refused:
            if not refused.has(UNKNOWN_COMMAND):
                return Replica(service, address, f"it cannot be reached ({refused.cause.details})")
            serves = client.is_serving(TIMEOUT_SECONDS)
            return Replica(service, address, "" if serves else "it is not ready")
    return Replica(service, address, found.problem and f"it is not ready: {found.problem}", found)


def _answered(replica: Replica) -> bool:
    return replica.status is not None or not replica.problem
