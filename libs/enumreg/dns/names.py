"""The names that a zone needs so that its most specific entry answers (RFC 4592).

The zone service updates them change by change. This derives them from scratch, to check it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from enumreg.dns import records
from enumreg.dns.records import Record


class Entry(NamedTuple):
    e164: str
    # Its NAPTRs stand at its wildcard too.
    block: bool
    records: list[Record]
    # Its route's.
    ttl: int | None


class Names:
    """Give it the entries in the order of their e164."""

    def __init__(self) -> None:
        # The names from the outermost entry down to the last one.
        self._path: list[Entry] = []

    def of(self, entry: Entry) -> Iterator[Entry]:
        """The entry, after the names between it and its block that no earlier one has needed."""
        path = self._path
        while path and not entry.e164.startswith(path[-1].e164):
            path.pop()
        if path and records.at_wildcard(path[-1].block, path[-1].records):
            for length in range(len(path[-1].e164) + 1, len(entry.e164)):
                path.append(path[-1]._replace(e164=entry.e164[:length]))
                yield path[-1]
            entry = entry._replace(records=entry.records or [records.PLACEHOLDER])
        path.append(entry)
        yield entry
