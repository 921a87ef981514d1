"""A schema's revision, checked without the cost of importing Alembic."""

from importlib.resources import files
from pathlib import Path

import asyncpg

from enumreg.errors import StartupError
from enumreg.runtime import names
from enumreg.runtime.storage.database import Database


def migrations_of(service: str) -> Path:
    return Path(str(files(names.PACKAGES[service]))) / "migrations"


async def check_revision(service: str, database: Database) -> None:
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
