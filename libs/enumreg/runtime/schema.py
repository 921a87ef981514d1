"""Opening a service's schema."""

import asyncio

from enumreg.conditions import Refused
from enumreg.errors import StartupError
from enumreg.runtime import names
from enumreg.runtime.service import Service
from enumreg.runtime.settings import DatabaseSettings
from enumreg.runtime.storage.database import Database
from enumreg.runtime.storage.revisions import check_revision

PATIENCE_SECONDS = 10


async def open_database(service: Service, settings: DatabaseSettings, **tuning: str) -> Database:
    """Connect, with these PostgreSQL settings. The service is ready only while that works."""
    url, size = settings.database_url.get_secret_value(), settings.database_connections
    database = Database(url, names.SCHEMAS[service.name], size, **tuning)
    await database.open()
    service.resources.callback(database.close)
    give_up_at = asyncio.get_running_loop().time() + PATIENCE_SECONDS
    while True:
        try:
            await check_revision(service.name, database)
            break
        except Refused as refused:
            if asyncio.get_running_loop().time() > give_up_at:
                raise StartupError(f"ENUMREG_DATABASE_URL: {refused.cause.details}") from None
            await asyncio.sleep(0.2)
    service.ready_when(lambda: database.value("SELECT 1"))
    return database
