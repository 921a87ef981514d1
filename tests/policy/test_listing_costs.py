"""A page reads few blocks wherever it starts, whatever the filter and the planner's statistics.

Temporary tables with the real indexes hide the real tables from one connection.
"""

import asyncio
from datetime import date

from enumreg.registry.v1.objects_pb2 import Route
from enumreg.runtime.storage.database import Database
from enumreg_policy.main import PLANNER
from enumreg_policy.store import listing_columns, listings
from enumreg_policy.store.numbers import Numbers
from enumreg_policy.store.routes import Routes

ROWS, PAGE = 20_000, 10
# Every thousandth row is the small registrar's, has the rare values, and is of another kind.
FILL = f"""
    CREATE TEMP VIEW made AS
    SELECT i, '+1' || (2000000000 + i) AS e164, CASE WHEN i % 1000 = 0 THEN 'rare' ELSE 'common' END
           AS which, convert_to(repeat('z', 200), 'UTF8') AS body
    FROM generate_series(1, {ROWS}) AS i;
    INSERT INTO numbers (e164, span, sponsor, kind, listed, nsset, route, statuses, due_on,
                         expires_on, body, body_digest, stale)
    SELECT e164, 'empty', which, which, false, which, which, which, '2030-01-01',
           date '2030-01-01' + (i > 100)::int, '', sha256(''), false FROM made;
    INSERT INTO number_contacts SELECT e164, which, true FROM made;
    INSERT INTO contacts (roid, id, sponsor, body) SELECT e164, e164, which, body FROM made;
    INSERT INTO history (id, roid, key, sponsor, body) SELECT i, e164, e164, which, body FROM made
"""
INDEXES = """
    SELECT indexdef FROM pg_indexes
    WHERE schemaname = 'policy' AND tablename = $1 AND indexdef LIKE '% btree %'
"""
READ = """
    SELECT sum(pg_stat_get_xact_tuples_returned(oid)), sum(pg_stat_get_xact_blocks_fetched(oid))
    FROM pg_class WHERE oid = ANY ($1)
"""
TABLES = ("numbers", "number_contacts", "contacts", "history")


async def pages(session, which, start):
    """Yields what is about to be read, and then the rows that it gave."""
    sponsors, after = [which], (f"+1{2000000000 + start}",)
    day = (date(2030, 1, 2), *after)
    walks = {
        "all": (listings.numbers_of(sponsors, "+"), after),
        "operator": (listings.numbers_of(["common", "rare"], "+"), after),
        "prefix": (listings.numbers_of(sponsors, after[0][:-4]), ("",)),
        "expiry": (listings.numbers_expiring(sponsors, date(2031, 1, 1)), day),
        "set": (listings.numbers_in_nsset(sponsors, "+", which), after),
        "contact": (listings.numbers_with_contact(sponsors, "+", which), after),
        "inside": (listings.numbers_inside("+12"), after),
        "contacts": (listings.objects_of(sponsors, "contacts"), after),
    }
    for name, (walk, position) in walks.items():
        yield name, await walk.next(session, position, PAGE)
    walk = await listings.numbers_with_status(session, sponsors, "+", which)
    yield "status", await walk.next(session, after, PAGE)
    walk = await listings.numbers_on_route(session, sponsors, "+", which)
    yield "route", await walk.next(session, after, PAGE)
    for name in ("", "+12000001000" if which == "rare" else "+12000001001"):
        walk = await listings.history_of(session, which, name)
        yield f"history {name}", await walk.next(session, (start + 2000,), PAGE)


async def questions(session, which):
    """Those that a change to a route asks, and that a listing asks first."""
    route = Route(meta={"roid": which})
    yield "samples", await Routes(session).sample_users(route)
    yield "locked", await Numbers(session).locked_user_of(route) is None
    yield "stale numbers", await listing_columns.fill_numbers(session)
    yield "stale history", await listing_columns.fill_history(session)


async def costs(url):
    database, found = Database(url, "policy", 1, **PLANNER), {}
    await database.open()
    try:
        async with database.session() as session:
            for table in TABLES:
                await session.execute(
                    f"CREATE TEMP TABLE {table} (LIKE {table} INCLUDING DEFAULTS)"
                )
                for (definition,) in await session.rows(INDEXES, table):
                    await session.execute(definition.replace(" ON policy.", " ON pg_temp."))
            await session.execute(FILL)
            sql = "SELECT array_agg(oid) FROM pg_class WHERE relnamespace = pg_my_temp_schema()"
            relations = await session.value(sql)

        async def measure(session, steps, *case):
            before = await session.row(READ, relations)
            async for name, result in steps:
                assert result, (name, *case)
                now = await session.row(READ, relations)
                found[name, *case], before = (now[0] - before[0], now[1] - before[1]), now

        for analysed in (False, True):
            for which in ("common", "rare"):
                for start in (0, ROWS // 2, ROWS - 2000):
                    async with listings.snapshot(database) as session:
                        await measure(session, pages(session, which, start), which, start, analysed)
                async with database.transaction() as session:
                    await measure(session, questions(session, which), which, analysed)
            await database.value(f"ANALYZE {', '.join(TABLES)}")
    finally:
        database.close()
    return found


def test_no_page_reads_more_than_its_stretch_of_an_index(sandbox):
    found = asyncio.run(costs(sandbox.home.database_url("policy")))
    assert all(blocks for _, blocks in found.values())
    assert {
        case: (rows, blocks)
        for case, (rows, blocks) in found.items()
        if rows > 4 * PAGE or blocks > 12 * PAGE
    } == {}
