"""A zone file's entries as the routes and numbers that policy is sent."""

import hashlib
from collections import Counter
from collections.abc import Container, Iterator
from typing import Any

from enumreg.cli.admin.importing.zone_entries import Entry, ZoneContent, content
from enumreg.cli.admin.importing.zone_files import RecordSet
from enumreg.policy.v1.bulk_pb2 import BulkObject
from enumreg.registry.v1.objects_pb2 import Meta, Number, Route
from enumreg.registry.v1.records_pb2 import Ds, Naptr
from enumreg.spreadsheets.rows import Row

ROUTE_FIELDS = ("meta.sponsor", "ttl", "naptrs")
_RECORDS = ("hostnames", "nsset_roid", "ds", "naptrs")


class ZoneRows:
    """NAPTRs get a route if their TTL is not the zone's, or with `share` if several have them."""

    def __init__(self, zone: ZoneContent, registrar: str, expires_on: str, share: bool) -> None:
        self._zone, self._expires_on = zone, expires_on
        self._meta = Meta(sponsor=registrar)
        self.fields = ("meta.sponsor", "expires_on") if expires_on else ("meta.sponsor",)
        self._route_of: dict[str, str] = {}
        self.routes: list[Row] = []
        uses = Counter(content(each.naptrs) for each in zone.entries if share and each.naptrs)
        names: dict[object, str] = {}
        for entry in zone.entries:
            if not (held := entry.naptrs):
                continue
            key = content(held), held.ttl != entry.place.zone.dns.ttl
            if key[1] or uses[key[0]] > 1:
                names[key] = names.get(key) or self._add_route(held, has_ttl=key[1])
                self._route_of[entry.place.e164] = names[key]

    def numbers(self, refused_routes: Container[str]) -> Iterator[Row]:
        yield from self._zone.notes
        for entry in self._zone.entries:
            number = self._number(entry)
            faults = [f"its route {number.route} was refused"] * (number.route in refused_routes)
            # A route that the number has stays, if it gives the file's records.
            fields = _RECORDS if entry.naptrs else (*_RECORDS, "route")
            stated = BulkObject(number=number, fields=() if entry.is_placeholder else fields)
            yield Row(entry.line, stated, faults, (), number.e164)

    def _add_route(self, held: RecordSet, has_ttl: bool) -> str:
        """Named after its content, so that another run or another file finds it."""
        ttl = held.ttl if has_ttl else None
        stated = repr((ttl, sorted(each.to_digestable() for each in held.records)))
        name = f"zone-{hashlib.sha256(stated.encode()).hexdigest()[:16]}"
        route = Route(meta=self._meta, name=name, ttl=ttl, naptrs=map(_naptr, held.records))
        self.routes.append(Row(held.line, BulkObject(route=route), [], (), name))
        return name

    def _number(self, entry: Entry) -> Number:
        place = entry.place
        number = Number(meta=self._meta, e164=place.e164, domain=place.domain)
        number.expires_on = self._expires_on if place.zone.expires else ""
        number.route = self._route_of.get(place.e164, "")
        if entry.naptrs and not number.route:
            number.naptrs.extend(map(_naptr, entry.naptrs.records))
        if entry.name_servers:
            number.hostnames.extend(each.to_text() for each in entry.name_servers.records)
        if entry.ds:
            number.ds.extend(map(_ds, entry.ds.records))
        return number


def _naptr(record: Any) -> Naptr:
    # Policy refuses whatever is not ASCII.
    flags, service, regexp = (
        each.decode("latin-1") for each in (record.flags, record.service, record.regexp)
    )
    return Naptr(
        order=record.order,
        preference=record.preference,
        flags=flags,
        service=service,
        regexp=regexp,
        replacement=record.replacement.to_text().removesuffix("."),
    )


def _ds(record: Any) -> Ds:
    return Ds(
        key_tag=record.key_tag,
        algorithm=record.algorithm,
        digest_type=record.digest_type,
        digest=record.digest,
    )
