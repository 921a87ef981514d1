"""The numbers and blocks that a zone file's names stand for. What cannot be kept is told."""

from collections.abc import Iterator
from dataclasses import dataclass

from dns.rdatatype import DS, NAPTR, NS, SOA, TXT, RdataType, from_text, to_text

from enumreg.cli.admin.importing.zone_files import Nodes, RecordSet
from enumreg.conditions import Refused
from enumreg.numbers.plan import Place, Plan
from enumreg.numbers.profile import Profile
from enumreg.policy.v1.bulk_pb2 import BulkObject
from enumreg.spreadsheets.rows import Row

Node = dict[RdataType, RecordSet]

# BIND keeps its signing state in the last.
_SIGNING = "RRSIG NSEC NSEC3 NSEC3PARAM DNSKEY CDS CDNSKEY TYPE65534"
_OF_SIGNING = set(map(from_text, _SIGNING.split()))
# What the zone service publishes for an entry inside a block that has nothing else.
_PLACEHOLDER = ['"no records"']


@dataclass(slots=True)
class Entry:
    place: Place
    line: int
    naptrs: RecordSet | None = None
    name_servers: RecordSet | None = None
    ds: RecordSet | None = None
    # The file shows that it is registered, and not what records it has: it may be on hold.
    is_placeholder: bool = False


def content(naptrs: RecordSet) -> tuple[int, frozenset[int]]:
    return naptrs.ttl, frozenset(map(id, naptrs.records))


class ZoneContent:
    """`entries` has each block before what lies in it. `notes` are rows without an object."""

    def __init__(self, nodes: Nodes, plan: Plan) -> None:
        self.entries: list[Entry] = []
        self.notes: list[Row] = []
        self._nodes, self._plan = nodes, plan
        self._apexes = [name for name, node in nodes.items() if SOA in node][:1]
        self._levels: set[str] = set()
        numbered = sorted(set(self._numbered()))
        around: list[Entry] = []
        for (number, name), (following, _) in zip(
            numbered, [*numbered[1:], ("", "")], strict=False
        ):
            while around and not number.startswith(around[-1].place.e164):
                around.pop()
            block = around[-1] if around else None
            if entry := self._entry(name, block, holds_more=following.startswith(number)):
                self._note_levels(entry, block)
                self.entries.append(entry)
                around += [entry] * (entry.place.is_block or entry.name_servers is not None)
        self.notes.sort(key=lambda row: row.number)

    def _numbered(self) -> Iterator[tuple[str, str]]:
        """Each number that has a name or a wildcard, and that name."""
        zones = {zone.apex: zone for zone in self._plan.zones}
        for name, node in self._nodes.items():
            self._drop_signing(name, node)
            bare = name.removeprefix("*.")
            if not node:
                continue
            if self._apexes and not f".{name}".endswith(f".{self._apexes[0]}"):
                self._lose(name, node, f"it lies outside the file's zone {self._apexes[0]}")
            elif name in zones or name in self._apexes:
                self._apex(name, node, zones.get(name))
            else:
                try:
                    yield self._plan.number_of(bare), bare
                except Refused as refused:
                    self._lose(name, node, refused.cause.details)

    def _drop_signing(self, name: str, node: Node) -> None:
        for kind in _OF_SIGNING.intersection(node):
            cause = "signatures and keys are left out, since the name servers sign the zone"
            self._warn(name, node.pop(kind), cause)

    def _apex(self, name: str, node: Node, zone: Profile | None) -> None:
        if (soa := node.pop(SOA, None)) and not (zone and _has_soa(zone, soa)):
            self._warn(name, soa, "the SOA is left out; the profile gives another")
        if servers := node.pop(NS, None):
            names = {each.to_text().lower().removesuffix(".") for each in servers.records}
            if not zone or (servers.ttl, names) != (zone.dns.ttl, set(zone.dns.name_servers)):
                self._warn(name, servers, "the NS records are left out; the profile gives others")
        self._lose(name, node, "the apex holds only what the profile gives it")
        node.clear()

    def _entry(self, name: str, around: Entry | None, holds_more: bool) -> Entry | None:
        own, wild = self._nodes.get(name, {}), self._nodes.get(f"*.{name}", {})
        if around and around.name_servers:
            cause = f"the delegation of {around.place.e164} hides it"
            self._lose_both(name, own, wild, cause)
            return None
        if around and holds_more and _repeats(around, own, wild):
            self._levels.add(self._plan.number_of(name))
            self._note_short_name(name, own, wild)
            return None
        try:
            place = self._plan.place(name, existing=True)
        except Refused as refused:
            self._lose_both(name, own, wild, refused.cause.details)
            return None
        entry = Entry(place, min(each.line for each in (*own.values(), *wild.values())))
        had_name = bool(own)
        if NS in own:
            entry.name_servers, entry.ds = own.pop(NS), own.pop(DS, None)
            self._lose_both(name, own, wild, "the delegation at this name hides it")
        else:
            entry.naptrs = self._naptrs(place, own, wild)
            if around and TXT in own and [r.to_text() for r in own[TXT].records] == _PLACEHOLDER:
                del own[TXT]
                entry.is_placeholder = not entry.naptrs
            self._lose(name, own, "a number has NAPTRs, or NS with DS, and nothing else")
            self._lose(f"*.{name}", wild, "a wildcard has NAPTRs, and nothing else")
        self._note_ttls(entry)
        # Whatever it holds, a name keeps the block's wildcard from answering for it (RFC 4592).
        return entry if entry.name_servers or entry.naptrs or (around and had_name) else None

    def _naptrs(self, place: Place, own: Node, wild: Node) -> RecordSet | None:
        """The registry has one set for a name and its wildcard."""
        name, below = place.domain, f"*.{place.domain}"
        if NAPTR in wild and (place.is_block or place.kind.extensions):
            self._note_short_name(name, own, wild)
        at_name, at_wildcard = own.pop(NAPTR, None), wild.pop(NAPTR, None)
        differ = at_name and at_wildcard and content(at_name) != content(at_wildcard)
        if place.is_block:
            if at_name and not at_wildcard:
                cause = f"it names a block, whose numbers would get these too; add {below}"
                self._lose(name, {NAPTR: at_name}, cause)
            elif at_name and differ:
                self._lose(name, {NAPTR: at_name}, "a block's name gets its wildcard's records")
            return at_wildcard
        if at_wildcard and not place.kind.extensions:
            cause = f"{place.e164} is a whole number, and its kind has no extensions"
            self._lose(below, {NAPTR: at_wildcard}, cause)
            return at_name
        if at_wildcard and differ:
            self._lose(below, {NAPTR: at_wildcard}, "extensions get their number's records")
        elif at_name and not at_wildcard and place.kind.extensions:
            self._warn(name, at_name, "it gains a wildcard, since its kind has extensions")
        return at_name or at_wildcard

    def _note_short_name(self, name: str, own: Node, wild: Node) -> None:
        if NAPTR not in own:
            self._warn(f"*.{name}", wild[NAPTR], "the name above it gets the same records")

    def _note_levels(self, entry: Entry, around: Entry | None) -> None:
        if around and around.naptrs:
            number = entry.place.e164
            for length in range(len(around.place.e164) + 1, len(number)):
                if number[:length] not in self._levels:
                    self._levels.add(number[:length])
                    cause = (
                        f"it kept the wildcard of {around.place.e164} from the other numbers in"
                        f" {number[:length]} (RFC 4592); those now get the block's records"
                    )
                    self.notes.append(Row(entry.line, BulkObject(), [], [cause], number))

    def _note_ttls(self, entry: Entry) -> None:
        name, ttl = entry.place.domain, entry.place.zone.dns.ttl
        for held in filter(None, (entry.name_servers, entry.ds)):
            if held.ttl != ttl or held.has_other_ttls:
                self._warn(name, held, f"a delegation gets the zone's TTL of {ttl}")
        if entry.naptrs and entry.naptrs.has_other_ttls:
            cause = f"its NAPTRs differ in TTL, and all get the first's, {entry.naptrs.ttl}"
            self._warn(name, entry.naptrs, cause)

    def _warn(self, name: str, held: RecordSet, cause: str) -> None:
        self.notes.append(Row(held.line, BulkObject(), [], [cause], name))

    def _lose(self, name: str, node: Node, cause: str) -> None:
        for kind, held in node.items():
            fault = f"its {to_text(kind)} cannot be kept: {cause}"
            self.notes.append(Row(held.line, BulkObject(), [fault], (), name))

    def _lose_both(self, name: str, own: Node, wild: Node, cause: str) -> None:
        self._lose(name, own, cause)
        self._lose(f"*.{name}", wild, cause)


def _repeats(block: Entry, own: Node, wild: Node) -> bool:
    """Whether it is a level between a block and an exception, which the zone service writes."""
    if not block.naptrs or wild.keys() != {NAPTR} or own.keys() - {NAPTR}:
        return False
    return all(content(each) == content(block.naptrs) for each in (*own.values(), wild[NAPTR]))


def _has_soa(zone: Profile, held: RecordSet) -> bool:
    """But for its serial."""
    primary, mailbox, _, *timers = held.records[0].to_text().lower().split()
    dns = zone.dns
    wanted = dns.ttl, dns.refresh, dns.retry, dns.expire, dns.negative_ttl
    names = f"{dns.name_servers[0]}.", f"{dns.hostmaster}."
    return (primary, mailbox) == names and (held.ttl, *map(int, timers)) == wanted
