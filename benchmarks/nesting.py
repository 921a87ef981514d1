"""What entries inside blocks cost the database: the migration's lock, a check and an insert.

It fills a copy of release 0.1's table, measures, migrates that copy, and measures again.
"""

import argparse
import asyncio
import importlib
import random
import time
from pathlib import Path

import asyncpg

from benchmarks import rig
from enumreg.sandbox.home import POSTGRES, Home
from enumreg_policy.main import PLANNER
from enumreg_policy.store import nesting

FIRST = importlib.import_module("enumreg_policy.migrations.0001_initial")
NESTING = importlib.import_module("enumreg_policy.migrations.0005_nesting")
# `$1` to `$2`, scattered over +44.
FILL = """
    INSERT INTO numbers (e164, span, sponsor, kind, listed, due_on, body)
    SELECT '+' || n, int8range(n * 1000, n * 1000 + 1000), '9001', '', false, 'infinity', ''
    FROM generate_series($1::bigint, $2) AS i,
         LATERAL (SELECT 442000000000 + i * 2654435761 % 1000000007 AS n) AS scattered
"""
OLD_CHECK = """
    SELECT (SELECT e164 FROM numbers WHERE e164 < asked || ':' ORDER BY e164 DESC LIMIT 1)
    FROM unnest($1::text[]) WITH ORDINALITY AS question (asked, place) ORDER BY place
"""
SAMPLE = 20_000


async def measure(database: asyncpg.Connection, check: str, first_free: int) -> str:
    asked = [f"+442{random.randrange(10**9):09}" for _ in range(SAMPLE)]
    rounds = []
    for _ in range(5):
        began = time.perf_counter()
        for start in range(0, SAMPLE, 50):
            await database.fetch(check, asked[start : start + 50])
        rounds.append(time.perf_counter() - began)
    began = time.perf_counter()
    await database.execute(FILL, first_free, first_free + SAMPLE - 1)
    inserting = time.perf_counter() - began
    return f"{min(rounds) / SAMPLE * 1e6:.0f} µs a check, {inserting / SAMPLE * 1e6:.0f} an insert"


async def run(folder: Path, count: int) -> None:
    settings = PLANNER | {"search_path": "copy", "jit": "off"}
    database = await asyncpg.connect(Home(folder).database_url(POSTGRES), server_settings=settings)
    await database.execute(f"CREATE SCHEMA copy; {FIRST.TABLES}")
    await database.execute("INSERT INTO registrars VALUES ('9001', '', '')")
    await database.execute(FILL, 1, count)
    await database.execute("VACUUM ANALYZE numbers")
    print(f"{count:,} numbers, before:", await measure(database, OLD_CHECK, count + 1))
    began = time.perf_counter()
    await database.execute(";".join(NESTING.STATEMENTS))
    print(f"the migration locked the table for {time.perf_counter() - began:.1f} s")
    print("after:", await measure(database, nesting.NEIGHBOURS, count + SAMPLE + 1))
    plan = await database.fetch(f"EXPLAIN (COSTS OFF) {nesting.NEIGHBOURS}", ["+442012345678"])
    print(*(row[0] for row in plan), sep="\n")
    await database.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--numbers", type=int, default=1_000_000)
    count = parser.parse_args().numbers
    with rig.sandbox() as folder:
        asyncio.run(run(folder, count))


if __name__ == "__main__":
    main()
