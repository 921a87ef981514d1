"""Opening a service's schema, and checking its revision without the cost of importing Alembic."""

import asyncio
from importlib.resources import files
from pathlib import Path

import asyncpg

from enumreg.conditions import Refused
from enumreg.runtime import names
from enumreg.runtime.service import Service
from enumreg.runtime.settings import DatabaseSettings, StartupError
from enumreg.runtime.storage.database import Database

PATIENCE_SECONDS = 10


def migrations_of(service: str) -> Path:
    return Path(str(files(names.PACKAGES[service]))) / "migrations"


async def open_database(service: Service, settings: DatabaseSettings, **tuning: str) -> Database:
    """Connect, with these PostgreSQL settings. The service is ready only while that works."""
    database = Database(settings, names.SCHEMAS[service.name], **tuning)
    await database.open()
    service.resources.callback(database.close)
    give_up_at = asyncio.get_running_loop().time() + PATIENCE_SECONDS
    while True:
        try:
            await _check_revision(service.name, database)
            break
        except Refused as refused:
            if asyncio.get_running_loop().time() > give_up_at:
                raise StartupError(f"ENUMREG_DATABASE_URL: {refused.cause.details}") from None
            await asyncio.sleep(0.2)
    service.ready_when(lambda: database.value("SELECT 1"))
    return database


async def _check_revision(service: str, database: Database) -> None:
    needed = max(path.name[:4] for path in migrations_of(service).glob("[0-9]*.py"))
    try:
        found = await database.value("SELECT version_num FROM alembic_version")
    except asyncpg.UndefinedTableError:
        found = None
    except asyncpg.PostgresError as error:
        raise StartupError(f"ENUMREG_DATABASE_URL: {error}") from None
    if found is None or found < needed:
        raise StartupError(
            f"the schema is at revision {found or 'none'} and this release needs {needed}:"
            f" run `enumreg migrate {service}`"
        )
