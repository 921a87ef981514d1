import pytest

from enumreg.runtime.storage.database import Database


@pytest.fixture
async def open_database():
    opened = []

    async def open_database(url, size=2, **tuning):
        opened.append(database := Database(url, "public", size, **tuning))
        await database.open()
        return database

    yield open_database
    for database in opened:
        database.close()
