"""Running a service's Alembic migrations: `migrations/0001_name.py` and on, in its package."""

import asyncio
from pathlib import Path

import asyncpg
from alembic.config import Config
from alembic.runtime.environment import EnvironmentContext
from alembic.runtime.migration import MigrationContext, RevisionStep
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, NullPool
from sqlalchemy.ext.asyncio import create_async_engine

from enumreg.runtime import names
from enumreg.runtime.schema import migrations_of
from enumreg.runtime.settings import StartupError
from enumreg.runtime.storage.database import OUTAGES


def migrate(service: str, url: str) -> list[str]:
    """Bring the schema up to date in one transaction. Returns the revisions that were applied."""
    try:
        return asyncio.run(_migrate(migrations_of(service), names.SCHEMAS[service], url))
    except (*OUTAGES, asyncpg.PostgresError) as error:
        raise StartupError(f"ENUMREG_DATABASE_URL: {error}") from None


async def _migrate(folder: Path, schema: str, url: str) -> list[str]:
    settings = {"search_path": schema}
    connection = await asyncpg.connect(url, timeout=10, server_settings=settings)
    try:
        # Replicas that start together take turns.
        await connection.execute("SELECT pg_advisory_lock(hashtextextended($1, 0))", schema)
        if await connection.fetchval("SELECT to_regnamespace($1) IS NULL", schema):
            await connection.execute(f'CREATE SCHEMA "{schema}"')

        async def connected() -> object:
            return connection

        engine = create_async_engine(
            "postgresql+asyncpg://", async_creator=connected, poolclass=NullPool
        )
        async with engine.begin() as transaction:
            return await transaction.run_sync(_upgrade, folder, schema)
    finally:
        await connection.close()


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
