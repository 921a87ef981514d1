"""Comparing policy's numbers with what a name server serves.

Both sides go into a temporary SQLite file, so memory does not grow with the zone.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import dns.name
import dns.rrset
import dns.tsig
from dns.rdatatype import DNSKEY, DS, NAPTR, NS, NSEC, NSEC3, RRSIG, TXT

from enumreg.dns import records
from enumreg.dns.names import Entry, Names
from enumreg.dns.records import Record
from enumreg.dns.servers import Server
from enumreg.dns.transfer import transfer
from enumreg.errors import Failure
from enumreg.numbers import e164
from enumreg.policy.v1.feed_pb2 import Publication, SnapshotResponse
from enumreg.registry.v1.records_pb2 import Ds, Naptr

SIGNERS_OWN = (DNSKEY, NSEC, NSEC3, RRSIG)

# A name in lower case without its final dot, a record in canonical form, and its route's TTL.
Placed: TypeAlias = tuple[str, Record, int | None]


class Difference(NamedTuple):
    # Empty for a name that is not a number's.
    number: str
    name: str
    # `missing`, `unexpected` or, for a route's record, `wrong TTL`.
    problem: str
    record: str


class Comparison:
    def __init__(self, apex: str) -> None:
        self.numbers = 0
        self._apex = apex
        self._db = sqlite3.connect("")
        self._db.executescript(
            """CREATE TABLE sets (roid TEXT, record BLOB, ttl INTEGER);
            CREATE INDEX by_roid ON sets (roid);
            CREATE TABLE expected (name TEXT, record BLOB, ttl INTEGER);
            CREATE TABLE served (name TEXT, record BLOB, ttl INTEGER);
            CREATE TABLE differences (name TEXT, problem TEXT, record BLOB, round INTEGER);"""
        )
        self._rounds = 0

    def close(self) -> None:
        self._db.close()

    def expect(self, snapshot: Iterable[SnapshotResponse]) -> None:
        """Begin a round."""
        self._db.executescript("DELETE FROM sets; DELETE FROM expected; DELETE FROM served;")
        self.numbers = 0
        names = Names()
        for response in snapshot:
            self._db.executemany("INSERT INTO sets VALUES (?, ?, ?)", _shared(response))
            placed = self._expected(response, names)
            self._db.executemany("INSERT INTO expected VALUES (?, ?, ?)", placed)

    def transfer_from(self, server: Server, key: dns.tsig.Key | None) -> None:
        try:
            self._serves(transfer(server, self._apex, key))
        except Failure as failure:
            advice = "check --tsig-key-file, or use --query"
            raise Failure(f"cannot transfer {self._apex} from {failure}; {advice}") from None

    def query(self, server: Server) -> None:
        """Ask for each expected name. That cannot find a name that should not be there."""
        names = "SELECT DISTINCT name, record = ? FROM expected"
        for text, is_placeholder in self._db.execute(names, (records.PLACEHOLDER,)):
            name = dns.name.from_text(text)
            response = server.ask(name, NAPTR, recurse=False)
            found = response.answer or [each for each in response.authority if each.rdtype == NS]
            if found and not response.answer:
                found += server.ask(name, DS, recurse=False).answer
            if is_placeholder:
                found = found + server.ask(name, TXT, recurse=False).answer
            self._serves(found)

    def end_round(self) -> int:
        """How many differences every round so far has shown."""
        self._rounds += 1
        for problem, one, other in (
            ("missing", "expected", "served"),
            ("unexpected", "served", "expected"),
        ):
            self._db.execute(
                f"""INSERT INTO differences SELECT name, ?, record, ?
                FROM (SELECT name, record FROM {one} EXCEPT SELECT name, record FROM {other})""",
                (problem, self._rounds),
            )
        self._db.execute(
            """INSERT INTO differences SELECT DISTINCT name, 'wrong TTL', record, ?
            FROM expected JOIN served USING (name, record) WHERE expected.ttl <> served.ttl""",
            (self._rounds,),
        )
        return sum(1 for _ in self._lasting())

    def differences(self) -> Iterator[Difference]:
        for name, problem, record in self._lasting():
            number, rest = e164.split_domain(name.removeprefix("*."))
            is_number = rest == e164.split_domain(self._apex)[1]
            yield Difference(number if is_number else "", name, problem, records.to_text(record))

    def _lasting(self) -> sqlite3.Cursor:
        return self._db.execute(
            """SELECT name, problem, record FROM differences
            GROUP BY name, problem, record HAVING count(*) = ? ORDER BY 1, 2, 3""",
            (self._rounds,),
        )

    def _expected(self, response: SnapshotResponse, names: Names) -> Iterator[Placed]:
        suffix = e164.split_domain(self._apex)[1]
        for wanted in response.publications:
            entry = self._entry(wanted)
            self.numbers += bool(entry.records)
            for number, block, held, ttl in names.of(entry):
                name = e164.to_domain(number, suffix)
                yield from ((name, record, ttl) for record in held)
                yield from ((f"*.{name}", each, ttl) for each in records.at_wildcard(block, held))

    def _entry(self, wanted: Publication) -> Entry:
        shared = [
            row
            for roid in wanted.name_server_roids or filter(None, [wanted.route_roid])
            for row in self._db.execute("SELECT record, ttl FROM sets WHERE roid = ?", (roid,))
        ]
        delegation = [record for record, _ in shared if record.startswith(records.NS)]
        own = [record for record, _ in shared] + _records(wanted.e164, (), wanted.naptrs, wanted.ds)
        held = list(map(records.canonical, records.compose(delegation, own)))
        ttl = shared[0][1] if shared else None
        return Entry(wanted.e164, wanted.block or wanted.extensions, held, ttl)

    def _serves(self, rrsets: Iterable[dns.rrset.RRset]) -> None:
        """The apex is the profile's and the signer's, and not policy's."""
        for rrset in rrsets:
            name = rrset.name.to_text(omit_final_dot=True).lower()
            if name != self._apex and rrset.rdtype not in SIGNERS_OWN:
                kind = rrset.rdtype.to_bytes(2)
                rows = [(name, kind + rdata.to_digestable(), rrset.ttl) for rdata in rrset]
                self._db.executemany("INSERT INTO served VALUES (?, ?, ?)", rows)


def _shared(response: SnapshotResponse) -> Iterator[tuple[str, Record, int | None]]:
    for each in response.name_servers:
        yield from ((each.roid, record, None) for record in _records(each.roid, each.hostnames))
    for route in response.routes:
        ttl = route.ttl if route.HasField("ttl") else None
        yield from ((route.roid, record, ttl) for record in _records(route.roid, (), route.naptrs))


def _records(
    subject: str, hostnames: Iterable[str], naptrs: Iterable[Naptr] = (), ds: Iterable[Ds] = ()
) -> list[Record]:
    try:
        return [*map(records.ns, hostnames), *map(records.ds, ds), *map(records.naptr, naptrs)]
    except ValueError as error:
        raise Failure(f"the DNS cannot hold a record of {subject}: {error}") from None
