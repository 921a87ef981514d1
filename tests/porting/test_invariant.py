"""The database keeps a delegated block empty, whoever writes and however they race."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Barrier

import asyncpg
import pytest

from enumreg.conditions import Refused
from enumreg.numbers.e164 import span
from tests.support.numbers import fresh_number
from tests.support.waiting import eventually

# As release 0.1 writes a row.
INSERT = """
    INSERT INTO policy.numbers (e164, span, sponsor, kind, listed, due_on, body)
    VALUES ($1, int8range($2, $3), '9001', 'raw', false, 'infinity', '')
"""
LINK = "INSERT INTO policy.number_hosts SELECT $1, roid FROM policy.hosts WHERE name = $2"
SET = "UPDATE policy.numbers SET {} WHERE e164 = $1"
# For longer than a shared commit would.
WAITING = """SELECT count(*) FROM pg_locks WHERE waitstart < now() - interval '0.5s'"""


def violates(sandbox, statement, *arguments):
    with pytest.raises(asyncpg.ExclusionViolationError):
        sandbox.sql(statement, *arguments)


def race(*calls):
    """Whether each succeeded. Losing is a plain refusal, never a failure of the registry."""
    barrier = Barrier(len(calls))

    def run(call):
        barrier.wait()
        try:
            return bool(call())
        except Refused as refused:
            assert refused.result in (2302, 2305), refused
            return False

    with ThreadPoolExecutor(len(calls)) as threads:
        return list(threads.map(run, calls))


def test_plain_sql_cannot_break_it(sandbox, owner, block, e164):
    host, nsset = owner.rpc.new_host(), owner.rpc.new_nsset()
    first = block + "0000"
    violates(sandbox, INSERT, e164, *span(e164))
    owner.create(first)
    violates(sandbox, SET.format("nsset = $2"), block, nsset)
    violates(sandbox, SET.format("divided = false"), block)
    violates(sandbox, LINK, block, host)
    for around_or_inside in (block[:-1], block + "0", first + "0000"):
        violates(sandbox, INSERT, around_or_inside, *span(around_or_inside))
    for provision in ({"hosts": [host]}, {"nsset_roid": nsset}):
        inner = fresh_number("private")
        owner.rpc.create_number(number=inner[:-1], provision=provision)
        sandbox.sql(SET.format("divided = true"), inner[:-1])
        violates(sandbox, INSERT, inner, *span(inner))


def test_a_create_waits_for_a_delegation_that_is_under_way(sandbox, owner, block, e164):
    host = owner.rpc.new_host()
    with ThreadPoolExecutor(2) as threads:
        with sandbox.holding("SELECT FROM policy.hosts WHERE name = $1 FOR UPDATE", host):
            update = threads.submit(owner.rpc.update_number, number=block, add={"hosts": [host]})
            eventually(lambda: sandbox.sql(WAITING)[0][0] >= 1)
            create = threads.submit(owner.rpc.create_number, number=e164)
            eventually(lambda: sandbox.sql(WAITING)[0][0] >= 2)
        assert update.result().key == block
        assert create.exception().cause.code == "EN000023"


def test_of_a_delegation_and_a_port_exactly_one_wins(owner):
    host, create = owner.rpc.new_host(), owner.rpc.create_number
    for round in range(12):
        e164 = fresh_number("private")
        block = e164[:-2]
        if round % 3 == 0:
            delegate = partial(create, number=block, provision={"hosts": [host]})
        else:
            create(number=block)
            delegate = partial(owner.rpc.update_number, number=block, add={"hosts": [host]})
        if round % 3 == 2:
            # Divided, and empty again.
            create(number=e164)
            owner.rpc.delete_number(number=e164)
            owner.rpc.remove_number(number=e164)
        assert sorted(race(delegate, partial(create, number=e164))) == [False, True]


def test_ports_out_of_one_block_do_not_stop_each_other(owner, block):
    entries = [block + digits for digits in ("1", "12", "123", "1234", "0000", "0001", "5", "55")]
    assert all(race(*(partial(owner.rpc.create_number, number=each) for each in entries)))
    assert owner.rpc.number(block + "1234").covering_block == block + "123"


def test_of_two_tokens_for_a_kept_number_one_wins(sandbox, owner, rival):
    for _ in range(4):
        e164 = fresh_number("private")
        owner.rpc.create_number(number=e164)
        owner.rpc.delete_number(number=e164)
        calls = [
            partial(c.rpc.create_number, number=e164, evidence=[c.rpc.evidence(c.token(e164))])
            for c in (owner, rival)
        ]
        won = race(*calls)
        assert sorted(won) == [False, True]
        assert owner.rpc.number(e164).meta.sponsor == (owner, rival)[won.index(True)].id
