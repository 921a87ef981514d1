"""Messaging's tables. Only `migrations/` makes or changes them."""

from functools import partial

import sqlalchemy as sa

from enumreg.runtime.storage.statements import Key

metadata = sa.MetaData()
_required = partial(sa.Column, nullable=False)
_Moment = sa.DateTime(timezone=True)

# Whoever changes a registrar's messages locks this row first.
queues = sa.Table(
    "queues",
    metadata,
    _required("registrar", sa.Text, primary_key=True),
    _required("count", sa.BigInteger, server_default=sa.text("0")),
    sa.Column("oldest_id", sa.BigInteger),
    sa.CheckConstraint("count >= 0"),
)
messages = sa.Table(
    "messages",
    metadata,
    _required("registrar", sa.ForeignKey(queues.c.registrar), primary_key=True),
    _required("id", sa.BigInteger, sa.Identity(always=True), primary_key=True),
    _required("queued_at", _Moment),
    _required("event_position", sa.BigInteger),
    _required("notice", sa.LargeBinary),
    sa.Column("mail_retry_at", _Moment),
    # The numbers in a list, and 1 for any other message. Release 0.1 leaves it NULL.
    sa.Column("parts", sa.Integer),
    # Set while there are several parts: the first one's id, from the same sequence as `id`.
    sa.Column("part_id", sa.BigInteger),
    sa.Index("messages_by_age", "queued_at", "id"),
    sa.Index("lists", "registrar", postgresql_where=sa.text("parts IS NULL OR parts > 1")),
)
# Recent acknowledgements, so that a repeated call succeeds.
dequeues = sa.Table(
    "dequeues",
    metadata,
    _required("message_id", sa.BigInteger, primary_key=True, autoincrement=False),
    _required("registrar", sa.Text),
    _required("request_id", sa.Text),
    _required("at", _Moment),
)
feed_cursor = sa.Table(
    "feed_cursor",
    metadata,
    _required("single", sa.Boolean, primary_key=True, server_default=sa.true()),
    _required("position", sa.BigInteger),
    _required("event_id", sa.Text),
    _required("problem", sa.Text, server_default=""),
    sa.CheckConstraint("single"),
)
# The ids of recent events, a batch to a row: what a restored log is compared with.
applied_events = sa.Table(
    "applied_events",
    metadata,
    _required("first_position", sa.BigInteger, primary_key=True, autoincrement=False),
    _required("ids", sa.ARRAY(sa.Text)),
)
# Committed commands whose response is not yet known to have arrived.
awaited_responses = sa.Table(
    "awaited_responses",
    metadata,
    _required("request_id", Key, primary_key=True),
    _required("event_position", sa.BigInteger),
    _required("since", _Moment),
    _required("traceparent", sa.Text),
    _required("notice", sa.LargeBinary),
)
# What frontends said about responses. A report can come long before its event, or have none.
delivery_reports = sa.Table(
    "delivery_reports",
    metadata,
    _required("request_id", Key, index=True),
    _required("delivered", sa.Boolean),
    _required("at", _Moment),
)
