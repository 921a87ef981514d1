"""A list of numbers can be acknowledged a number at a time."""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.execute("ALTER TABLE messages ADD COLUMN parts integer, ADD COLUMN part_id bigint")
    op.execute("CREATE INDEX lists ON messages (registrar) WHERE parts IS NULL OR parts > 1")
