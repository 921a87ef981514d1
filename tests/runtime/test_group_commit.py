"""Members of a group share a commit, and none is ever half written."""

import asyncio

import pytest
from prometheus_client import REGISTRY

from enumreg.conditions import ALREADY_EXISTS, Refused
from enumreg.runtime.storage.database import Database
from enumreg.runtime.storage.group_commit import Disbanded, GroupCommit
from enumreg.sandbox.home import POSTGRES

INSERT = "INSERT INTO keys VALUES ($1) ON CONFLICT DO NOTHING RETURNING key * 10"


@pytest.fixture
async def database(sandbox):
    database = Database(sandbox.home.database_url(POSTGRES), "grouped", 10)
    await database.open()
    await database.rows("CREATE SCHEMA grouped CREATE TABLE keys (key int PRIMARY KEY)")
    yield database
    await database.rows("DROP SCHEMA grouped CASCADE")
    database.close()


def inserting(key, then=None):
    async def work(session):
        # Members need not ask for the same statements.
        for _ in range(key % 3):
            assert [
                row[0] for row in await session.rows("SELECT $1::int UNION ALL SELECT 0", key)
            ] == [key, 0]
        result = await session.value(INSERT, key)
        if then:
            await then()
        return result

    return work


async def run_together(database, *works):
    group = GroupCommit(database)
    return await asyncio.gather(*map(group.run, works), return_exceptions=True)


async def test_each_member_gets_its_own_answers_and_16_share_a_commit(database):
    assert await run_together(database, *map(inserting, range(20))) == list(range(0, 200, 10))
    sizes = await database.rows("SELECT count(*) FROM keys GROUP BY xmin::text ORDER BY 1")
    assert [row[0] for row in sizes] == [4, 16]


async def test_a_member_sees_the_key_that_another_took(database):
    assert await run_together(database, *map(inserting, [3, 6, 3])) == [30, 60, None]


async def test_members_with_no_row_or_many_get_their_own(database):
    def counting_to(last):
        return lambda session: session.rows("SELECT generate_series(1, $1::int), $1", last)

    found = await run_together(database, *map(counting_to, [2, 0, 1]))
    assert [list(map(tuple, rows)) for rows in found] == [[(1, 2), (2, 2)], [], [(1, 1)]]


async def test_a_merged_statement_runs_once_and_each_member_gets_its_own_rows(database):
    sql = """SELECT place, key, cardinality($1) FROM unnest($1::int[])
             WITH ORDINALITY AS asked (key, place), generate_series(1, key)"""

    def asking(keys):
        return lambda session: session.merged(sql, keys)

    found = await run_together(database, *map(asking, [[1, 2], [], [0], [1]]))
    expected = [[(1, 4), (2, 4), (2, 4)], [], [], [(1, 4)]]
    assert [[row[1:] for row in rows] for rows in found] == expected


async def refuse():
    raise Refused(ALREADY_EXISTS("it is taken"))


async def test_a_refusal_that_wrote_nothing_leaves_the_others_alone(database):
    results = await run_together(database, inserting(3), inserting(3, refuse), inserting(6))
    assert (results[0], type(results[1]), results[2]) == (30, Refused, 60)
    assert await database.value("SELECT count(DISTINCT xmin::text) FROM keys") == 1


async def test_a_refusal_does_not_count_if_what_it_saw_is_rolled_back(database):
    results = await run_together(database, inserting(3, refuse), inserting(3, refuse))
    assert list(map(type, results)) == [Disbanded] * 2
    assert await database.value("SELECT count(*) FROM keys") == 0


async def test_of_members_that_claim_related_names_only_the_first_stays(database):
    def claiming(name, key):
        async def work(session):
            session.claim(name)
            session.claim(name)
            return await session.value(INSERT, key)

        return work

    names = ["+441", "+441", "+4412", "+44", "+442"]
    results = await run_together(database, *map(claiming, names, range(5)))
    assert list(map(type, results)) == [int, Disbanded, Disbanded, Disbanded, int]
    assert await database.value("SELECT array_agg(key ORDER BY key) FROM keys") == [0, 4]


@pytest.mark.parametrize("error", [KeyError, asyncio.CancelledError])
async def test_a_member_that_fails_or_gives_up_takes_its_writes_with_it(database, error):
    async def fail():
        raise error

    results = await run_together(database, inserting(1), inserting(2, fail))
    assert list(map(type, results)) == [Disbanded, error]
    assert await database.value("SELECT count(*) FROM keys") == 0


async def test_a_group_waits_for_nobodys_lock(database):
    async with database.transaction() as session:
        await session.value(INSERT, 1)
        results = await run_together(database, inserting(1), inserting(2))
    assert list(map(type, results)) == [Disbanded] * 2
    assert await run_together(database, inserting(2)) == [20]


@pytest.mark.parametrize(
    ("sql", "unexpected"), [("INSERT INTO keys VALUES (1)", 0), ("SELECT 1 / 0", 1)]
)
async def test_only_an_unexpected_error_is_counted_and_logged(database, caplog, sql, unexpected):
    def count():
        labels = {"place": "group commit"}
        return REGISTRY.get_sample_value("enumreg_unexpected_errors_total", labels) or 0

    before = count()
    results = await run_together(database, *[lambda session: session.execute(sql)] * 2)
    assert list(map(type, results)) == [Disbanded] * 2
    assert count() - before == caplog.messages.count("group commit failed") == unexpected
