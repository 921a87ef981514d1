"""Finding the sets that have a name server."""

from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.execute("CREATE INDEX nssets_by_hostname ON nssets USING gin (hostnames)")
