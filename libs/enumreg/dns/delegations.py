"""Finding broken delegations. Only the resolver is asked: registrars choose the servers' names."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import dns.dnssec
import dns.exception
import dns.message
import dns.name
import dns.query
import dns.rcode
from dns.dnssectypes import DSDigest
from dns.flags import CD, RA, RD
from dns.rdata import Rdata
from dns.rdatatype import AAAA, DNSKEY, NS, SOA, A, RdataType

from enumreg.dns.servers import Server
from enumreg.errors import Failure
from enumreg.registry.v1.records_pb2 import Ds

ATTEMPTS = 2
UNCHECKED = "unchecked"


class Delegation(NamedTuple):
    number: str
    domain: str
    hostnames: Sequence[str]
    ds: Sequence[Ds]


class Problem(NamedTuple):
    # `lame`, `unlisted`, `ds`, or `UNCHECKED`, which is no fault of the sponsor's.
    kind: str
    details: str


class Checker:
    """For one zone. Threads may share it."""

    def __init__(self, resolver: Server, apex: str, timeout: float) -> None:
        self._resolver = resolver
        self._apex = dns.name.from_text(apex)
        self._timeout = timeout
        self._has_address = lru_cache(100_000)(self._look_up)

    def check_resolver(self) -> None:
        """One that fails, or does not know the zone, would make every delegation look lame."""
        response = self._ask(self._apex, SOA)
        if response is None:
            raise Failure(f"the resolver {self._resolver} does not answer for {self._apex}")
        if not response.flags & RA:
            raise Failure(f"{self._resolver} is no resolver, or does not recurse for this machine")
        if not _found(response, SOA):
            raise Failure(
                f"the resolver {self._resolver} does not find the zone {self._apex}"
                f" ({_outcome(response)}); a private zone needs a stub zone there"
            )

    def problems(self, delegation: Delegation) -> list[Problem]:
        name = dns.name.from_text(delegation.domain)
        response = self._ask(name, SOA)
        if response and any(
            each.match(self._apex, each.rdclass, SOA, 0) for each in response.authority
        ):
            return [Problem(UNCHECKED, "the resolver does not see this delegation")]
        nowhere = [host for host in delegation.hostnames if not self._has_address(host)]
        problems = [Problem("lame", f"{host} has no address") for host in nowhere]
        others = [host for host in delegation.hostnames if host not in nowhere]
        if not _found(response, SOA):
            details = f"no answer for the zone from {', '.join(others)} ({_outcome(response)})"
            return problems + [Problem("lame", details)] * bool(others)
        own = {str(rdata).lower().removesuffix(".") for rdata in _found(self._ask(name, NS), NS)}
        problems += (
            Problem("unlisted", f"{host} is not among the zone's own NS records")
            for host in others
            if own and host not in own
        )
        return problems + list(self._ds_problems(name, delegation.ds))

    def _ds_problems(self, name: dns.name.Name, given: Sequence[Ds]) -> Iterator[Problem]:
        if not given:
            return
        response = self._ask(name, DNSKEY)
        if response is None or response.rcode():
            yield Problem("ds", f"the zone's keys cannot be fetched ({_outcome(response)})")
            return
        keys = _found(response, DNSKEY)
        stray = [ds for ds in given if not any(_matches(ds, name, key) for key in keys)]
        effect = "another DS does" if len(stray) < len(given) else "validating resolvers fail"
        for ds in stray:
            subject = f"DS {ds.key_tag} {ds.algorithm} {ds.digest_type}"
            yield Problem("ds", f"{subject} matches no key of the zone; {effect}")

    def _look_up(self, hostname: str) -> bool:
        name = dns.name.from_text(hostname)
        responses = ((self._ask(name, kind), kind) for kind in (A, AAAA))
        return any(r and any(each.rdtype == kind for each in r.answer) for r, kind in responses)

    def _ask(self, name: dns.name.Name, kind: RdataType) -> dns.message.Message | None:
        """With CD, or a wrong DS would look like a lame server (RFC 4035, 3.2.2)."""
        request = dns.message.make_query(name, kind, use_edns=0, flags=RD | CD)
        ip, port = self._resolver
        with self._resolver.failures():
            for _ in range(ATTEMPTS):
                try:
                    return dns.query.udp_with_fallback(
                        request, ip, self._timeout / ATTEMPTS, port, ignore_unexpected=True
                    )[0]
                except dns.exception.Timeout:
                    continue
        return None


def _found(response: dns.message.Message | None, kind: RdataType) -> list[Rdata]:
    if response is None or not response.question:
        return []
    name = response.question[0].name
    return [r for each in response.answer if (each.name, each.rdtype) == (name, kind) for r in each]


def _outcome(response: dns.message.Message | None) -> str:
    if response is None:
        return "timeout"
    return dns.rcode.to_text(response.rcode()) if response.rcode() else "no SOA"


def _matches(ds: Ds, name: dns.name.Name, key: Rdata) -> bool:
    """By the digest, or for a type of digest that cannot be computed here, by the key's tag."""
    known = ds.digest_type in (1, 2, 4)
    digest_type = DSDigest.make(ds.digest_type if known else 2)
    made = dns.dnssec.make_ds(name, key, digest_type, policy=dns.dnssec.allow_all_policy)
    same_key = (made.key_tag, made.algorithm) == (ds.key_tag, ds.algorithm)
    return same_key and (not known or made.digest == ds.digest)
