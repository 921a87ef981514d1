"""Since when fan-outs and held removals have waited.

In tables of their own, as release 0.1 fills `fan_outs` and `removals` by position.
"""

from alembic import op

revision = "0002"
down_revision = "0001"

STATEMENTS = (
    # A running applier takes this lock first too, so neither can deadlock on the tables.
    "SELECT FROM feed FOR UPDATE",
    """CREATE TABLE fan_out_starts (
        roid text COLLATE "C" PRIMARY KEY REFERENCES fan_outs ON DELETE CASCADE,
        at timestamptz NOT NULL
    )""",
    """CREATE TABLE hold_starts (
        apex text PRIMARY KEY REFERENCES zones ON DELETE CASCADE,
        at timestamptz NOT NULL
    )""",
)


def upgrade() -> None:
    for statement in STATEMENTS:
        op.execute(statement)
