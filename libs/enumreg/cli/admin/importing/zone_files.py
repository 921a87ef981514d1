"""Reading a zone file (RFC 1035, 5) into record sets that know their line."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple, cast

import dns.exception
import dns.grange
import dns.name
import dns.rdata
import dns.zonefile
from dns.rdataclass import IN
from dns.rdatatype import NAPTR, NS, RdataType
from dns.tokenizer import IDENTIFIER, Token, Tokenizer

from enumreg import textfiles
from enumreg.spreadsheets.reading import Bytes, SheetError

MAX_GENERATED = 1_000_000
MAX_IN_SET = 500

_FIRST_SIGN = re.compile(
    r"^(\$(ORIGIN|TTL|GENERATE|INCLUDE)\s"
    r"|[^\s;,]*[ \t]+((IN|[0-9]\w*)[ \t]+){0,2}"
    r"(SOA[ \t]+\S+[ \t]+\S+\s+[(0-9]|NAPTR[ \t(]+[0-9]+[ \t]+[0-9]+\s|NS[ \t]+\S+\.[ \t]*$))",
    re.IGNORECASE | re.MULTILINE,
)
# Stands in for an origin that nobody gave, which a file of absolute names does not need.
_NO_ORIGIN = dns.name.from_text("no-origin.invalid")


class RecordSet(NamedTuple):
    line: int
    # Of its first record, as BIND takes it.
    ttl: int
    # Within a file, equal records are one object.
    records: tuple[dns.rdata.Rdata, ...]
    has_other_ttls: bool = False


# By name, in lower case and without the final dot.
Nodes = dict[str, dict[RdataType, RecordSet]]


def is_zone_file(file: Bytes) -> bool:
    start = file.peek(1)
    text = start.decode(textfiles.encoding_of(start), "replace")
    return bool(_FIRST_SIGN.search(text.replace("\r", "\n")))


def read_zone(file: Bytes, origin: str | None) -> Nodes:
    """As a name server would, it takes a file whole or not at all: that raises `SheetError`."""
    # Only comments have a use for more than ASCII, so a code page does no harm.
    text = io.TextIOWrapper(file, textfiles.encoding_of(file.peek(4)), "replace")
    tokenizer = _Tokenizer(text, "")
    collector = _Collector(tokenizer)
    try:
        directives = ("$ORIGIN", "$TTL", "$GENERATE")
        reader = _Reader(tokenizer, IN, cast(Any, collector), allow_directives=directives)
        reader.current_origin = dns.name.from_text(origin) if origin else _NO_ORIGIN
        reader.last_name = reader.current_origin
        reader.read()
    except (dns.exception.DNSException, ValueError) as error:
        cause = re.sub(r"\A:[0-9]+: ", "", str(error))[:300]
        if "'$INCLUDE'" in cause:
            cause = "$INCLUDE is not followed; join the files first with named-compilezone"
        raise SheetError(f"line {tokenizer.start}: {cause}") from None
    finally:
        text.detach()
    return collector.nodes


class _Tokenizer(Tokenizer):
    """Knows on which line an entry began, and can give tokens again."""

    start = 1
    again: Iterator[Token] = iter(())

    def get(self, want_leading: bool = False, want_comment: bool = False) -> Token:
        if want_leading and want_comment:
            self.start = self.line_number
        if self.ungotten_token is None and (token := next(self.again, None)):
            return token
        return super().get(want_leading, want_comment)


class _Reader(dns.zonefile.Reader):
    _generated = 0

    def _generate_line(self) -> None:
        """dnspython's has no bound, and takes no data in quotes, which a NAPTR needs."""
        tokens = self.tok.get_remaining()
        if len(tokens) < 4:
            raise ValueError("$GENERATE needs a range, a name, a type and data")
        with suppress(AssertionError):
            start, stop, step = dns.grange.from_text(tokens[0].value)
            self._generated += (stop - start) // step + 1
        if self._generated > MAX_GENERATED:
            raise ValueError(f"$GENERATE makes more than {MAX_GENERATED:,} records")
        if tokens[-1].is_quoted_string():
            tokens[-1] = Token(IDENTIFIER, tokens[-1].value.replace('\\"', '"'))
        tokenizer, owner = cast(_Tokenizer, self.tok), self.last_name
        ending, tokenizer.ungotten_token = tokenizer.ungotten_token, None
        tokenizer.again = iter(tokens)
        super()._generate_line()  # type: ignore[no-untyped-call]
        if next(tokenizer.again, None):
            raise ValueError("put the data of a $GENERATE in double quotes")
        tokenizer.ungotten_token, self.last_name = ending, owner


class _Collector:
    """What dnspython's reader asks of a transaction. Under the root, it skips no name."""

    def __init__(self, tokenizer: _Tokenizer) -> None:
        self.manager = self
        self.nodes: Nodes = defaultdict(dict)
        self._tokenizer = tokenizer
        # Most numbers of a large zone have the same few records.
        self._known: dict[tuple[RdataType, bytes], dns.rdata.Rdata] = {}

    def origin_information(self) -> tuple[dns.name.Name, bool, None]:
        return dns.name.root, False, None

    def check_put_rdataset(self, _: object) -> None:
        """Whatever stands beside a CNAME, the CNAME is reported."""

    _set_origin = check_put_rdataset

    def add(self, name: dns.name.Name, ttl: int, record: Any) -> None:
        kind = record.rdtype
        target = record.target if kind == NS else record.replacement if kind == NAPTR else None
        if any(each and each.labels[-3:] == _NO_ORIGIN.labels for each in (name, target)):
            raise ValueError("a name is relative, and there is no $ORIGIN; give --origin")
        record = self._known.setdefault((kind, record.to_digestable()), record)
        node = self.nodes[name.to_text(omit_final_dot=True).lower()]
        held = node.get(kind) or RecordSet(self._tokenizer.start, ttl, ())
        if len(held.records) == MAX_IN_SET:
            raise ValueError(f"{name} has more than {MAX_IN_SET} records of one type")
        is_new = id(record) not in map(id, held.records)
        records = (*held.records, record) if is_new else held.records
        node[kind] = RecordSet(held.line, held.ttl, records, held.has_other_ttls or ttl != held.ttl)
