"""Copy the numbers that `benchmarks.import_numbers` left in a sandbox, several times as fast.

    python -m benchmarks.multiply DIR --size 10000000

The copies are the numbers that a larger import would have made. They are written straight into
policy's and the zone's tables, with all indexes in place. They have no history, event or journal.
"""

import argparse
import asyncio
import time
from pathlib import Path

from benchmarks import rig
from benchmarks.epp import rounds
from benchmarks.import_numbers import MAX_SIZE, STRIDE
from enumreg_policy.store import tables

APEX = "1.3.e164.arpa"

_NUMBER_AT = f"'+317' || lpad((({{}}) * {STRIDE} % 100000000)::text, 8, '0')"
_PLAN = f"""
    CREATE TEMPORARY TABLE copies AS
    SELECT {_NUMBER_AT.format("n")} COLLATE "C" AS new,
           {_NUMBER_AT.format("n % $1")} COLLATE "C" AS e164,
           'E' || lpad(nextval('policy.roids')::text, 8, '0') AS new_roid
    FROM generate_series($1::bigint, $2::bigint - 1) AS n ORDER BY new
"""
# In the protobuf, each of these takes the place of a text that is just as long.
_FUNCTIONS = r"""
    CREATE FUNCTION pg_temp.swap(body bytea, old text, new text) RETURNS bytea
    RETURN overlay(body PLACING new::bytea FROM position(old::bytea IN body));
    CREATE FUNCTION pg_temp.labels(e164 text) RETURNS text
    RETURN array_to_string(string_to_array(reverse(substr(e164, 2)), NULL), '.');
    CREATE TEMPORARY TABLE originals AS
    SELECT *, substring(encode(body, 'escape') FROM 'E\d{8}') AS roid FROM policy.numbers
"""
_CHANGED = {
    "e164": "new",
    "span": "int8range(first, first + upper(span) - lower(span))",
    "body": "new_body",
    "body_digest": "sha256(new_body)",
}
_COLUMNS = tables.numbers.columns.keys()
_COPIES = (
    f"""INSERT INTO policy.numbers ({", ".join(_COLUMNS)})
    SELECT {", ".join(_CHANGED.get(name, name) for name in _COLUMNS)}
    FROM copies JOIN originals USING (e164), LATERAL (
        SELECT rpad(substr(new, 2), 15, '0')::bigint AS first,
               pg_temp.swap(pg_temp.swap(pg_temp.swap(body, e164, new), roid, new_roid),
                            pg_temp.labels(e164), pg_temp.labels(new)) AS new_body OFFSET 0
    ) AS made""",
    """INSERT INTO policy.number_hosts (e164, host)
    SELECT new, host FROM copies JOIN policy.number_hosts USING (e164)""",
    """INSERT INTO zone.numbers (e164, block, roids, own, records)
    SELECT new, block, roids, own, records FROM copies JOIN zone.numbers USING (e164)""",
    "INSERT INTO zone.uses (roid, e164) SELECT roid, new FROM copies JOIN zone.uses USING (e164)",
)


async def multiply(folder: Path, size: int) -> None:
    database = await rounds.connect(folder)
    await rounds.caught_up(database)
    present = await database.fetchval("SELECT count(*) FROM policy.numbers")
    # The originals have passed the foreign keys and triggers.
    await database.execute("SET session_replication_role = replica; SET work_mem = '1GB'")
    async with database.transaction():
        await database.execute(_FUNCTIONS)
        await database.execute(_PLAN, present, size)
        await database.execute("ANALYZE copies, originals")
        for sql in _COPIES:
            started_at = time.monotonic()
            done = await database.execute(sql)
            print(f"{sql.split()[2]}: {done} in {time.monotonic() - started_at:.0f} s", flush=True)
        await database.execute("UPDATE zone.zones SET size = $1 WHERE apex = $2", size, APEX)
    await database.execute("VACUUM ANALYZE")
    sizes = """SELECT schemaname, sum(pg_total_relation_size(relid)) / 1e9 FROM pg_stat_user_tables
               WHERE schemaname IN ('policy', 'zone') GROUP BY 1"""
    for schema, gigabytes in await database.fetch(sizes):
        print(f"{schema}: {gigabytes:.1f} GB")
    await database.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("dir", type=Path)
    parser.add_argument("--size", type=int, default=MAX_SIZE, help="how many numbers in the end")
    options = parser.parse_args()
    if not 0 < options.size <= MAX_SIZE:
        parser.error(f"--size is from 1 to {MAX_SIZE}")
    with rig.sandbox(options.dir) as folder:
        asyncio.run(multiply(folder, options.size))


if __name__ == "__main__":
    main()
