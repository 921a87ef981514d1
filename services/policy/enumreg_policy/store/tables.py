"""The tables. An object's `body` is its protobuf; the rest is for constraints and indexes."""

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    ForeignKey,
    ForeignKeyConstraint,
    Identity,
    Index,
    LargeBinary,
    MetaData,
    Numeric,
    Sequence,
    Table,
    Text,
    false,
    text,
    true,
)
from sqlalchemy.dialects.postgresql import INT8RANGE, ExcludeConstraint

from enumreg.runtime.storage.statements import Key

REQUEST_INDEX = "one_outcome_a_request"

_Moment = DateTime(timezone=True)
_PENDING = text("transfer_due_at IS NOT NULL")
# A body with its token stays in its row.
_INLINE = {"toast_tuple_target": 8000}
# A divided block takes only a place of its own, just before those of everything inside it.
_OCCUPIED = text("""int8range(
    lower(span) * 16 + length(e164) - 1,
    CASE WHEN divided AND nsset IS NULL THEN lower(span) * 16 + length(e164)
         ELSE upper(span) * 16 END)""")

metadata = MetaData()
Sequence("roids", metadata=metadata)

registrars = Table(
    "registrars",
    metadata,
    Column("id", Key, primary_key=True),
    Column("password_hash", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
)
api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Key, primary_key=True),
    Column("digest", LargeBinary, nullable=False, unique=True),
    Column("registrar", Key, ForeignKey(registrars.c.id), nullable=False),
    Column("body", LargeBinary, nullable=False),
)
contacts = Table(
    "contacts",
    metadata,
    Column("roid", Key, primary_key=True),
    Column("id", Key, nullable=False, unique=True),
    Column("sponsor", Key, ForeignKey(registrars.c.id), nullable=False),
    Column("transfer_due_at", _Moment),
    Column("body", LargeBinary, nullable=False),
    Index(None, "transfer_due_at", postgresql_where=_PENDING),
    Index("contacts_by_sponsor", "sponsor", "id"),
)
nssets = Table(
    "nssets",
    metadata,
    Column("roid", Key, primary_key=True),
    Column("sponsor", Key, ForeignKey(registrars.c.id), nullable=False),
    Column("contact", Key, ForeignKey(contacts.c.roid), index=True),
    Column("hostnames", ARRAY(Text), nullable=False),
    Column("body", LargeBinary, nullable=False),
    Index("nssets_by_sponsor", "sponsor", "roid"),
    Index("nssets_by_hostname", "hostnames", postgresql_using="gin"),
)
hosts = Table(
    "hosts",
    metadata,
    Column("roid", Key, primary_key=True),
    Column("name", Key, nullable=False, unique=True),
    Column("sponsor", Key, ForeignKey(registrars.c.id), nullable=False),
    Column("body", LargeBinary, nullable=False),
    Index("hosts_by_sponsor", "sponsor", "name"),
)
routes = Table(
    "routes",
    metadata,
    Column("roid", Key, primary_key=True),
    Column("full_name", Key, nullable=False, unique=True),
    Column("sponsor", Key, ForeignKey(registrars.c.id), nullable=False),
    Column("body", LargeBinary, nullable=False),
    Index("routes_by_sponsor", "sponsor", "full_name"),
)
numbers = Table(
    "numbers",
    metadata,
    Column("e164", Key, primary_key=True),
    Column("span", INT8RANGE, nullable=False),
    Column("sponsor", Key, ForeignKey(registrars.c.id), nullable=False),
    Column("kind", Text, nullable=False, index=True),
    Column("listed", Boolean, nullable=False),
    Column("nsset", Key, ForeignKey(nssets.c.roid)),
    Column("due_on", Date, nullable=False),
    Column("transfer_due_at", _Moment),
    Column("body", LargeBinary, nullable=False),
    Column("locked", Boolean, nullable=False, server_default=false()),
    # It has a set and DS records.
    Column("signed", Boolean, nullable=False, server_default=false()),
    # See `listing_columns` for these five.
    Column("route", Key, ForeignKey(routes.c.roid)),
    Column("statuses", Key),
    Column("expires_on", Date),
    Column("body_digest", LargeBinary),
    Column("stale", Boolean, nullable=False, server_default=true()),
    Index("numbers_by_sponsor", "sponsor", "e164"),
    Index("numbers_by_statuses", "statuses", "sponsor", "e164"),
    Index("numbers_by_expiry", "sponsor", "expires_on", "e164"),
    Index("numbers_by_route", "route", "kind", "e164", postgresql_where=text("route NOTNULL")),
    Index("numbers_by_nsset", "nsset", "e164", postgresql_where=text("nsset NOTNULL")),
    Index("stale_numbers", "e164", postgresql_where=text("stale")),
    Index("locked_numbers_by_route", "route", postgresql_where=text("locked AND route NOTNULL")),
    # Entries may lie inside it. Triggers keep this false while it has hosts.
    Column("divided", Boolean, nullable=False, server_default=false()),
    Index("divided_blocks", "span", postgresql_using="gist", postgresql_where=text("divided")),
    Index("locked_numbers", "nsset", postgresql_where=text("locked")),
    Index("signed_numbers", "nsset", postgresql_where=text("signed")),
    ExcludeConstraint((_OCCUPIED, "&&"), name="no_number_inside_another"),
    Index(None, "due_on", "sponsor"),
    Index(None, "transfer_due_at", postgresql_where=_PENDING),
    postgresql_with=_INLINE,
)
number_contacts = Table(
    "number_contacts",
    metadata,
    Column("e164", Key, ForeignKey(numbers.c.e164, ondelete="CASCADE"), primary_key=True),
    Column("contact", Key, ForeignKey(contacts.c.roid), primary_key=True),
    Column("is_holder", Boolean, nullable=False),
    Index("numbers_by_contact", "contact", "e164"),
)
number_hosts = Table(
    "number_hosts",
    metadata,
    Column("e164", Key, ForeignKey(numbers.c.e164, ondelete="CASCADE"), primary_key=True),
    Column("host", Key, ForeignKey(hosts.c.roid), primary_key=True, index=True),
)
tokens = Table(
    "tokens",
    metadata,
    Column("entity", Key, primary_key=True),
    Column("serial", Key, primary_key=True),
    Column("digest", LargeBinary, nullable=False),
)
token_uses = Table(
    "token_uses",
    metadata,
    Column("entity", Key, primary_key=True),
    Column("serial", Key, primary_key=True),
    Column("e164", Key, primary_key=True),
    ForeignKeyConstraint(["entity", "serial"], [tokens.c.entity, tokens.c.serial]),
)
history = Table(
    "history",
    metadata,
    Column("roid", Key, primary_key=True),
    Column("id", BigInteger, Identity(always=True), primary_key=True),
    Column("key", Key, nullable=False, index=True),
    Column("request_id", Key),
    Column("request_digest", LargeBinary),
    Column("body", LargeBinary, nullable=False),
    # The registrars that may list it: `rules.history.parties`.
    Column("sponsor", Key),
    Column("losing", Key),
    Index("history_by_sponsor", "sponsor", "id"),
    Index("history_by_losing", "losing", "id", postgresql_where=text("losing NOTNULL")),
    Index(None, "id"),
    Index(REQUEST_INDEX, "request_id", unique=True, postgresql_where=text("request_id NOTNULL")),
    postgresql_with=_INLINE,
)
ledger = Table(
    "ledger",
    metadata,
    Column("registrar", Key, primary_key=True),
    Column("at", _Moment, primary_key=True),
    Column("id", BigInteger, Identity(always=True), primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("request_id", "cltrid", "transaction")),
    Column("object", Text, nullable=False),
    Column("amount", Numeric, nullable=False),
    Column("currency", Text, nullable=False),
)
outbox = Table(
    "outbox",
    metadata,
    Column("id", BigInteger, Identity(always=True), primary_key=True),
    Column("event_id", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
)
events = Table(
    "events",
    metadata,
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("id", Text, nullable=False),
    Column("at", _Moment, nullable=False),
    Column("body", LargeBinary, nullable=False),
)
consumers = Table(
    "consumers",
    metadata,
    Column("name", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
)
jobs = Table(
    "jobs",
    metadata,
    Column("name", Text, primary_key=True),
    Column("done_on", Date, nullable=False),
)
# One row: how far the history is pruned, and the first day that the ledger has whole.
retention = Table(
    "retention",
    metadata,
    Column("history_id", BigInteger, nullable=False),
    Column("ledger_from", Date),
)
