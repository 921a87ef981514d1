"""The client's CPU for one SQL statement with its pool checkout: ours against SQLAlchemy Core's."""

import time
from collections.abc import Awaitable, Callable

import uvloop
from sqlalchemy import bindparam, column, select, table
from sqlalchemy.ext.asyncio import create_async_engine

from benchmarks import rig
from enumreg.runtime.storage.database import Database
from enumreg.sandbox.home import Home

COUNT = 2000


async def report(name: str, run: Callable[[], Awaitable[object]]) -> None:
    await run()
    started_at = time.process_time()
    for _ in range(COUNT):
        await run()
    print(f"{name}: {1000 * (time.process_time() - started_at) / COUNT:.2f} ms")


async def measure(url: str) -> None:
    database = Database(url, "policy", 10)
    await database.open()
    sqlalchemy_url = url.replace("://", "+asyncpg://").replace("sslmode", "ssl")
    engine = create_async_engine(sqlalchemy_url, isolation_level="AUTOCOMMIT")
    registrars = table("registrars", column("id"), column("body"))
    query = select(registrars.c.body).where(registrars.c.id == bindparam("id"))

    async def with_core() -> object:
        async with engine.connect() as connection:
            return await connection.scalar(query, {"id": "9001"})

    sql = "SELECT body FROM registrars WHERE id = $1"
    await report("asyncpg", lambda: database.value(sql, "9001"))
    await report("SQLAlchemy Core", with_core)
    database.close()
    await engine.dispose()


if __name__ == "__main__":
    with rig.sandbox() as folder:
        uvloop.run(measure(Home(folder).database_url("policy")))
