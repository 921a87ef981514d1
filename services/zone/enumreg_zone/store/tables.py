"""The zone service's tables. A record is two octets of type and then RDATA."""

import sqlalchemy as sql
from sqlalchemy import ARRAY, BigInteger, Boolean, Column, ForeignKey, LargeBinary, Table, Text

from enumreg.runtime.storage.statements import Key

Moment = sql.DateTime(timezone=True)
Records = ARRAY(LargeBinary)

metadata = sql.MetaData()

# One row. Whoever changes a zone locks it first.
feed = Table(
    "feed",
    metadata,
    Column("singleton", Boolean, primary_key=True, server_default="true"),
    Column("position", BigInteger, nullable=False, server_default=sql.text("0")),
    Column("event_id", Text, nullable=False, server_default=""),
    Column("problem", Text, nullable=False, server_default=""),
    Column("rebuilds_asked", BigInteger, nullable=False, server_default=sql.text("0")),
    Column("rebuilds_done", BigInteger, nullable=False, server_default=sql.text("0")),
    # `position` and `rebuilds_done` again. Release 0.1 moves only those, and so is noticed.
    Column("own_position", BigInteger, nullable=False, server_default=sql.text("0")),
    Column("own_rebuilds", BigInteger, nullable=False, server_default=sql.text("0")),
    sql.CheckConstraint("singleton"),
)
# A version is a serial that does not wrap.
zones = Table(
    "zones",
    metadata,
    Column("apex", Text, primary_key=True),
    Column("prefix", Key, nullable=False),
    Column("ttl", sql.Integer, nullable=False),
    Column("soa", LargeBinary, nullable=False),
    Column("name_servers", Records, nullable=False),
    Column("version", BigInteger, nullable=False),
    Column("loaded", Boolean, nullable=False, server_default="false"),
    Column("size", BigInteger, nullable=False, server_default=sql.text("0")),
    Column("journal_end", BigInteger, nullable=False, server_default=sql.text("0")),
    Column("removed", BigInteger, nullable=False, server_default=sql.text("0")),
    Column("removed_since", Moment),
    Column("parts", ARRAY(Text), nullable=False, server_default="{}"),
    Column("traits", Text, nullable=False, server_default=""),
)
# The records that numbers share: those of nameserver sets, hosts and routes.
name_servers = Table(
    "name_servers",
    metadata,
    Column("roid", Key, primary_key=True),
    Column("records", Records, nullable=False),
)
routes = Table(
    "routes",
    metadata,
    Column("roid", ForeignKey(name_servers.c.roid, ondelete="CASCADE"), primary_key=True),
    Column("ttl", sql.Integer),
)
# `roids` and `own` (DS or NAPTR) are what policy asked for; `records` is what is served.
numbers = Table(
    "numbers",
    metadata,
    Column("e164", Key, primary_key=True),
    Column("block", Boolean, nullable=False),
    Column("roids", ARRAY(Text), nullable=False),
    Column("own", Records, nullable=False),
    Column("records", Records, nullable=False),
)
# Only for a number that has any of these.
number_details = Table(
    "number_details",
    metadata,
    Column("e164", ForeignKey(numbers.c.e164, ondelete="CASCADE"), primary_key=True),
    Column("overrides", Boolean, nullable=False),
    Column("ttl", sql.Integer),
    Column("filler", Boolean, nullable=False),
)
# Blocks whose change has not reached all the fillers inside them.
block_fan_outs = Table(
    "block_fan_outs",
    metadata,
    Column("e164", Key, primary_key=True),
    Column("done_up_to", Key, nullable=False),
    Column("at", Moment, nullable=False),
)
# `numbers.roids` the other way round, in an order that a fan-out can resume.
uses = Table(
    "uses", metadata, Column("roid", Key, primary_key=True), Column("e164", Key, primary_key=True)
)
fan_outs = Table(
    "fan_outs",
    metadata,
    Column("roid", Key, primary_key=True),
    Column("done_up_to", Key, nullable=False, server_default=""),
)
# When the oldest change that a fan-out carries was committed.
fan_out_starts = Table(
    "fan_out_starts",
    metadata,
    Column("roid", ForeignKey(fan_outs.c.roid, ondelete="CASCADE"), primary_key=True),
    Column("at", Moment, nullable=False),
)
# Numbers that are still served only because the guard held their removal.
removals = Table(
    "removals",
    metadata,
    Column("e164", Key, primary_key=True),
    Column("approved", Boolean, nullable=False, server_default="false"),
    sql.Index("approved_removals", "e164", postgresql_where=sql.text("approved")),
)
# When a zone last went from no such numbers to some.
hold_starts = Table(
    "hold_starts",
    metadata,
    Column("apex", ForeignKey(zones.c.apex, ondelete="CASCADE"), primary_key=True),
    Column("at", Moment, nullable=False),
)
# `start` counts the resource records of all earlier entries. Those here are in wire format, with
# owners that end in a pointer to the question's name.
journal = Table(
    "journal",
    metadata,
    Column("apex", ForeignKey(zones.c.apex, ondelete="CASCADE"), primary_key=True),
    Column("start", BigInteger, primary_key=True),
    Column("previous", BigInteger, nullable=False),
    Column("version", BigInteger, nullable=False),
    Column("at", Moment, nullable=False),
    Column("removed", Records, nullable=False),
    Column("added", Records, nullable=False),
    sql.UniqueConstraint("apex", "previous"),
)
transfers = Table(
    "transfers",
    metadata,
    Column("apex", ForeignKey(zones.c.apex, ondelete="CASCADE"), primary_key=True),
    Column("host", Text, primary_key=True),
    Column("version", BigInteger, nullable=False),
    Column("at", Moment, nullable=False),
)
