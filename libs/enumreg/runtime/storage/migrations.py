"""Running a service's Alembic migrations: `migrations/0001_name.py` and on, in its package."""

import asyncio
import math
import time
from pathlib import Path

import asyncpg
from alembic.config import Config
from alembic.runtime.environment import EnvironmentContext
from alembic.runtime.migration import MigrationContext, RevisionStep
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, NullPool
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import create_async_engine

from enumreg.conditions import Refused
from enumreg.errors import StartupError
from enumreg.runtime import names
from enumreg.runtime.storage import job_locks
from enumreg.runtime.storage.connections import OUTAGES, Connections
from enumreg.runtime.storage.database import Session
from enumreg.runtime.storage.revisions import migrations_of


def migrate(service: str, url: str) -> list[str]:
    """Bring the schema up to date in one transaction. Returns the revisions that were applied."""
    try:
        return asyncio.run(_migrate(migrations_of(service), names.SCHEMAS[service], url))
    except (*OUTAGES, asyncpg.PostgresError, Refused) as error:
        cause = str(error) or "the database does not answer"
        raise StartupError(f"ENUMREG_DATABASE_URL: {cause}") from None
    except DBAPIError as error:
        raise StartupError(f"the migration failed, and can be run again: {error.orig}") from None


async def _migrate(folder: Path, schema: str, url: str) -> list[str]:
    # It takes as long as it takes, provided that the server shows that it is at work.
    connections = Connections(url, schema, statement_seconds=math.inf)
    connections.start_watching()
    try:
        session = Session(await connections.open({}))

        async def connected() -> object:
            return session.connection

        # Replicas that start together take turns.
        async with job_locks.held(session, schema):
            if await session.value("SELECT to_regnamespace($1) IS NULL", schema):
                await session.execute(f'CREATE SCHEMA "{schema}"')
            engine = create_async_engine(
                "postgresql+asyncpg://", async_creator=connected, poolclass=NullPool
            )
            session.connection.waiting_since = time.monotonic()
            async with engine.begin() as transaction:
                return await transaction.run_sync(_upgrade, folder, schema)
    finally:
        connections.close()


def _upgrade(connection: Connection, folder: Path, schema: str) -> list[str]:
    scripts = ScriptDirectory(folder, version_locations=[folder])
    applied: list[str] = []

    def steps(current: tuple[str, ...], _: MigrationContext) -> list[RevisionStep]:
        # A schema that is ahead stays so: each release runs on the next one's schema.
        start = current[0] if current else ""
        due = [each for each in scripts.walk_revisions() if each.revision > start][::-1]
        applied.extend(each.revision for each in due)
        return [RevisionStep(scripts.revision_map, each, True) for each in due]

    with EnvironmentContext(Config(), scripts, fn=steps) as environment:
        environment.configure(connection=connection, version_table_schema=schema)
        environment.run_migrations()
    return applied
