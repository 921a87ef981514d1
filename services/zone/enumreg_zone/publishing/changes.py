"""Feed entries, folded into the latest word on each number, nameserver set and route."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TypeVar

from prometheus_client import Counter

from enumreg.dns import records
from enumreg.numbers.e164 import is_e164
from enumreg.policy.v1.feed_pb2 import Cursor, Event, NameServers, Publication, RouteRecords
from enumreg.runtime.feed import cursor_of
from enumreg_zone.model import NOTHING, Desired, Shared, Zone

T = TypeVar("T")
R = TypeVar("R")

MAX_ROID_LENGTH = 200
# RFC 2181, 8.
MAX_TTL = 2**31 - 1

log = logging.getLogger(__name__)

SKIPPED = Counter("enumreg_zone_skipped", "Values in the feed that the DNS cannot hold.")


@dataclass
class Changes:
    shared: dict[str, Shared] = field(default_factory=dict)
    desired: dict[str, Desired] = field(default_factory=dict)
    # The zone that each of those numbers is registered in.
    apexes: dict[str, str] = field(default_factory=dict)
    # The numbers that the operator took out of the DNS.
    by_operator: set[str] = field(default_factory=set)
    # When the first change to name servers or a route was committed.
    shared_at: datetime | None = None
    # The trace context and span name of each event that has something for the DNS.
    traces: list[tuple[str, str]] = field(default_factory=list)
    # Numbers whose former NAPTRs are an erased person's.
    erased: set[str] = field(default_factory=set)
    cursor: Cursor | None = None

    def __len__(self) -> int:
        return max(len(self.shared) + len(self.desired), len(self.traces), len(self.erased))

    def add_event(self, event: Event) -> None:
        if event.name_servers or event.routes or event.publications:
            self.add(event.name_servers, event.routes, event.publications)
            if event.by_operator:
                self.by_operator.update(e.e164 for e in event.publications if _is_removal(e))
            if (event.name_servers or event.routes) and event.HasField("at"):
                self.shared_at = self.shared_at or event.at.ToDatetime(UTC)
            subject = "route" if event.routes else "name servers"
            subject = event.publications[0].zone if event.publications else subject
            self.traces.append((event.traceparent, f"publish {subject}"))
        self.erased.update(filter(is_e164, event.erasure.numbers))
        self.cursor = cursor_of(event)

    def add(
        self,
        sets: Iterable[NameServers],
        routes: Iterable[RouteRecords],
        publications: Iterable[Publication],
    ) -> None:
        """A value that the DNS cannot hold is left out, so that it stops nothing else."""
        for each in sets:
            for roid in _convert(_roid, [each.roid], "name servers"):
                hosts = _convert(records.ns, each.hostnames, roid)
                self.shared[roid] = Shared(records.compose(hosts, []))
        for route in routes:
            for roid in _convert(_roid, [route.roid], "a route"):
                naptrs = records.compose([], _convert(records.naptr, route.naptrs, roid))
                ttl = min(route.ttl, MAX_TTL) if route.HasField("ttl") else None
                self.shared[roid] = Shared(naptrs, route=True, ttl=ttl)
        for wanted in publications:
            number = wanted.e164
            if not is_e164(number):
                _skip("a publication", f"{number!r} is not a number")
                continue
            roids = sorted(set(_convert(_roid, wanted.name_server_roids, number)))
            if roids:
                own = _convert(records.ds, wanted.ds, number)
            elif wanted.route_roid:
                roids, own = _convert(_roid, [wanted.route_roid], number), []
            else:
                own = _convert(records.naptr, wanted.naptrs, number)
            block = wanted.block or wanted.extensions
            self.desired[number] = Desired(block, roids, own, wanted.overrides_blocks)
            self.apexes[number] = wanted.zone
            if not _is_removal(wanted):
                self.by_operator.discard(number)

    def desired_in(self, zones: Iterable[Zone]) -> dict[str, Desired]:
        """A zone with the same digits under another suffix gets nothing of a number."""
        return self.desired | {
            e164: NOTHING
            for zone in zones
            for e164, apex in self.apexes.items()
            if apex and apex != zone.apex and zone.holds(e164)
        }


def _is_removal(publication: Publication) -> bool:
    return not (publication.name_server_roids or publication.route_roid or publication.naptrs)


def _roid(text: str) -> str:
    if not text.isprintable() or len(text) > MAX_ROID_LENGTH:
        raise ValueError(f"{text[:MAX_ROID_LENGTH]!r} is not a roid")
    return text


def _convert(convert: Callable[[T], R], values: Iterable[T], subject: str) -> list[R]:
    converted = []
    for value in values:
        try:
            converted.append(convert(value))
        except ValueError as error:
            _skip(subject, str(error))
    return converted


def _skip(subject: str, cause: str) -> None:
    SKIPPED.inc()
    log.error("left out of the DNS, in %s: %s", subject, cause)
