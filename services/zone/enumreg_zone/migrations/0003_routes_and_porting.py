"""Routes, entries inside blocks, and zones of several countries.

What `numbers` and `name_servers` lack is in tables beside them, as release 0.1 fills those two by
position.
"""

from alembic import op

revision = "0003"
down_revision = "0002"

STATEMENTS = (
    # A running applier takes this lock first too, so neither can deadlock on the tables.
    "LOCK TABLE feed",
    """ALTER TABLE feed ADD own_position bigint NOT NULL DEFAULT 0,
        ADD own_rebuilds bigint NOT NULL DEFAULT 0""",
    "UPDATE feed SET own_position = position, own_rebuilds = rebuilds_done",
    """ALTER TABLE zones DROP CONSTRAINT zones_prefix_key,
        ADD parts text[] NOT NULL DEFAULT '{}', ADD traits text NOT NULL DEFAULT ''""",
    """CREATE TABLE routes (
        roid text COLLATE "C" PRIMARY KEY REFERENCES name_servers ON DELETE CASCADE,
        ttl integer
    )""",
    """CREATE TABLE number_details (
        e164 text COLLATE "C" PRIMARY KEY REFERENCES numbers ON DELETE CASCADE,
        overrides boolean NOT NULL,
        ttl integer,
        filler boolean NOT NULL
    )""",
    """CREATE TABLE block_fan_outs (
        e164 text COLLATE "C" PRIMARY KEY,
        done_up_to text COLLATE "C" NOT NULL,
        at timestamptz NOT NULL
    )""",
)


def upgrade() -> None:
    for statement in STATEMENTS:
        op.execute(statement)
