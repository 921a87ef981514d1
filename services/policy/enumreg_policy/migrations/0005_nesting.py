"""Entries may lie inside a block that is divided and has no name servers.

The constraint counts 16 places for each 15-digit number, so that a block has one of its own before
those of everything inside it. A divided block takes only that one; any other entry takes them all.
"""

from alembic import op

revision = "0005"
down_revision = "0004"

CONSTRAINT = """
ALTER TABLE numbers
    ADD divided boolean NOT NULL DEFAULT false,
    DROP CONSTRAINT no_number_inside_another,
    ADD CONSTRAINT no_number_inside_another EXCLUDE USING gist (int8range(
        lower(span) * 16 + length(e164) - 1,
        CASE WHEN divided AND nsset IS NULL THEN lower(span) * 16 + length(e164)
             ELSE upper(span) * 16 END
    ) WITH &&)
"""
# Hosts stand in another table, which the constraint cannot see.
CLOSE = """
CREATE FUNCTION close_delegated_block() RETURNS trigger AS $$
BEGIN
    IF (SELECT divided FROM numbers WHERE e164 = NEW.e164 FOR SHARE) THEN
        UPDATE numbers SET divided = false WHERE e164 = NEW.e164;
    END IF;
    RETURN NULL;
END
$$ LANGUAGE plpgsql SET search_path FROM CURRENT
"""
KEEP_CLOSED = """
CREATE FUNCTION keep_delegated_block_closed() RETURNS trigger AS $$
BEGIN
    NEW.divided := NOT EXISTS (SELECT FROM number_hosts WHERE e164 = NEW.e164);
    RETURN NEW;
END
$$ LANGUAGE plpgsql SET search_path FROM CURRENT
"""
STATEMENTS = (
    CONSTRAINT,
    "CREATE INDEX divided_blocks ON numbers USING gist (span) WHERE divided",
    # Without statistics, the planner would take every second number for a divided block.
    """DO $$ BEGIN
           IF EXISTS (SELECT FROM numbers) THEN ANALYZE numbers (divided); END IF;
       END $$""",
    CLOSE,
    KEEP_CLOSED,
    """CREATE TRIGGER close_delegated_block AFTER INSERT OR UPDATE OF e164 ON number_hosts
       FOR EACH ROW EXECUTE FUNCTION close_delegated_block()""",
    """CREATE TRIGGER keep_delegated_block_closed BEFORE UPDATE OF divided ON numbers
       FOR EACH ROW WHEN (NEW.divided AND NOT OLD.divided)
       EXECUTE FUNCTION keep_delegated_block_closed()""",
)


def upgrade() -> None:
    for statement in STATEMENTS:
        op.execute(statement)
