import pytest

from enumreg.runtime.settings import DatabaseSettings
from enumreg.runtime.storage.database import Database


@pytest.fixture
async def open_database():
    opened = []

    async def open_database(url, size=2, **tuning):
        settings = DatabaseSettings(database_url=url, database_connections=size)
        opened.append(database := Database(settings, "public", **tuning))
        await database.open()
        return database

    yield open_database
    for database in opened:
        database.close()
