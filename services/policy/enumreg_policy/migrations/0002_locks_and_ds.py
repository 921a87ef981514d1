"""Indexes for a set's locked and signed numbers and for the kinds in use; and retention."""

from alembic import op
from sqlalchemy import text

from enumreg.registry.v1.objects_pb2 import Number

revision = "0002"
down_revision = "0001"

PAGE = text("SELECT e164, body FROM numbers WHERE e164 > :after ORDER BY e164 LIMIT 5000")
STATEMENTS = """
ALTER TABLE numbers ADD locked boolean NOT NULL DEFAULT false,
                    ADD signed boolean NOT NULL DEFAULT false;
CREATE INDEX locked_numbers ON numbers (nsset) WHERE locked;
CREATE INDEX signed_numbers ON numbers (nsset) WHERE signed;
CREATE INDEX ON numbers (kind);
CREATE INDEX ON history (id);
CREATE TABLE retention (history_id bigint NOT NULL, ledger_from date);
INSERT INTO retention (history_id) VALUES (0)
"""


def upgrade() -> None:
    database, after = op.get_bind(), ""
    found: dict[str, list[str]] = {"locked": [], "signed": []}
    # The bodies are read before the table is locked, so that the registry goes on meanwhile.
    while rows := database.execute(PAGE, {"after": after}).all():
        for after, body in rows:
            number = Number.FromString(body)
            if any(each.value == "serverUpdateProhibited" for each in number.meta.statuses):
                found["locked"].append(after)
            if number.ds and number.nsset_roid:
                found["signed"].append(after)
    for statement in STATEMENTS.split(";"):
        op.execute(statement)
    for column, keys in found.items():
        update = text(f"UPDATE numbers SET {column} = true WHERE e164 = ANY (:keys)")
        database.execute(update, {"keys": keys})
