"""One run: traffic and faults together, until there has been enough of both."""

import itertools
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tests.chaos.carriers import Carrier
from tests.chaos.faults import Saboteur, schedule
from tests.chaos.traffic import Registrar, Traffic
from tests.support.sandbox import Sandbox
from tests.support.waiting import eventually

REGISTRARS = 4
SESSIONS_EACH = 2
_LOSE_EVENTS = (
    "CREATE FUNCTION policy.lose() RETURNS trigger AS 'BEGIN RETURN NULL; END' LANGUAGE plpgsql",
    "CREATE TRIGGER lose BEFORE INSERT ON policy.outbox FOR ROW EXECUTE FUNCTION policy.lose()",
)


def new_sandbox(folder, kind=Sandbox, **settings):
    """The removal guard is off: this many deletions would otherwise wait for an operator."""
    return kind(folder, removal_guard_share=1, OTEL_TRACES_SAMPLER="always_off", **settings)


def run(sandbox, seed, faults, commands, tell=lambda *_: None):
    """`commands` counts only transforms that got 1000; the faults are spread over them."""
    traffic, saboteur = Traffic(sandbox, REGISTRARS), Saboteur(sandbox)
    chance, share = random.Random(seed), -(-commands // (faults + 1))
    with at_work(traffic, seed) as let_work_go_on:
        for count, fault in enumerate(itertools.islice(schedule(chance), faults), 1):
            let_work_go_on(share)
            time.sleep(chance.uniform(0, 0.02))
            tell(count, fault, traffic.acknowledged)
            saboteur.inflict(fault)
        let_work_go_on(share)
    return traffic


@contextmanager
def at_work(traffic, seed, pause_seconds=0):
    """The registrars send commands throughout. Yields a way to wait for some more to succeed."""
    registrars = [
        Registrar(traffic, id, f"{seed}/{place}/{session}", polls=not session)
        for place, id in enumerate(traffic.passwords)
        for session in range(SESSIONS_EACH)
    ]
    registrars += [Carrier(traffic, id, f"{seed}/{n}") for n, id in enumerate(traffic.passwords)]
    with ThreadPoolExecutor(len(registrars)) as threads:
        sessions = [threads.submit(each.work, pause_seconds) for each in registrars]

        def let_work_go_on(commands):
            goal = traffic.acknowledged + commands
            eventually(lambda: traffic.acknowledged >= goal or any(s.done() for s in sessions), 120)
            for ended in (each for each in sessions if each.done()):
                ended.result()

        try:
            yield let_work_go_on
        finally:
            traffic.stopping.set()
    for session in sessions:
        session.result()


def lose_an_event(traffic):
    """Have a transfer commit without its event, as a faulty policy would."""
    sandbox, e164 = traffic.sandbox, "+31401234567"
    loser, gainer = (Registrar(traffic, id, 0) for id in list(traffic.passwords)[:2])
    sandbox.wait_until_serving()
    for registrar in (loser, gainer):
        eventually(registrar.log_in)
        eventually(lambda r=registrar: r.send(r.nsset_change("create")) == 1000)
    eventually(lambda: loser.send(loser.number_change("create", e164)) == 1000)
    for statement in _LOSE_EVENTS:
        sandbox.sql(statement)
    assert gainer.send(gainer.number_change("transfer", e164)) == 1000
    sandbox.sql("DROP FUNCTION policy.lose CASCADE")
    loser.close()
    gainer.close()
    return e164
