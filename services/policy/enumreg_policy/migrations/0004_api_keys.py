"""Registrars' API keys."""

from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.execute(
        """CREATE TABLE api_keys (
            id text COLLATE "C" PRIMARY KEY,
            digest bytea NOT NULL UNIQUE,
            registrar text COLLATE "C" NOT NULL REFERENCES registrars,
            body bytea NOT NULL
        )"""
    )
