"""One round of faults, and proof that the checker notices what it is there for."""

import copy

import pytest

from tests.chaos import checker
from tests.chaos.evidence import gather
from tests.chaos.faults import ROUND
from tests.chaos.run import lose_an_event, new_sandbox, run


@pytest.fixture(scope="module")
def traffic(tmp_path_factory):
    with new_sandbox(tmp_path_factory.mktemp("chaos"), late_response_seconds=2) as sandbox:
        yield run(sandbox, seed=1, faults=ROUND, commands=400)


@pytest.fixture(scope="module")
def evidence(traffic):
    return copy.deepcopy(gather(traffic))


def subjects(problems):
    return {problem.partition(":")[0] for problem in problems}


def test_nothing_is_lost_when_each_process_is_killed_paused_and_restarted(evidence):
    assert checker.problems(evidence) == []
    done = {each.verb for each in evidence.transforms if each.result == 1000}
    assert done == {"create", "update", "renew", "transfer", "delete", "put", "restore"}
    assert any(text.startswith("MT000102") for _, text in evidence.messages)
    assert any(each.in_doubt for each in evidence.transforms)


def test_a_planted_lost_event_is_found_in_the_log_the_queues_and_the_zone(traffic, evidence):
    e164 = lose_an_event(traffic)
    problems = checker.problems(gather(traffic))
    assert subjects(problems) == {"events", "queues", "zone"}
    assert subjects(each for each in problems if e164 in each) == {"queues", "zone"}


def forget_an_answer(evidence):
    late = {cltrid for _, cltrid, _ in checker.late_responses(evidence)}
    answered = (each for each in evidence.transforms if each.frame and each.result == 1000)
    next(each for each in answered if each.cltrid not in late).result = None


def refuse_what_happened(evidence):
    next(each for each in evidence.transforms if each.result == 1000).result = 2306


def repeat_a_farewell(evidence):
    evidence.messages.append(next(each for each in evidence.messages if "MT000002" in each[1]))


DAMAGE = {
    "a commit is lost": ("history", lambda e: e.history.pop(0)),
    "a commit happens twice": ("history", lambda e: e.history.append(e.history[0])),
    "a refused command happens": ("history", refuse_what_happened),
    "an object is lost": ("store", lambda e: e.objects.popitem()),
    "a charge is lost": ("ledger", lambda e: e.ledger.pop()),
    "a charge is made twice": ("ledger", lambda e: e.ledger.append(e.ledger[0])),
    "a token stays unspent": ("tokens", lambda e: e.spent_serials.pop()),
    "a late response is missing": ("queues", forget_an_answer),
    "a message comes twice": ("queues", repeat_a_farewell),
    "a number is not served": ("zone", lambda e: e.zone.popitem()),
}


@pytest.mark.parametrize(("subject", "damage"), DAMAGE.values(), ids=DAMAGE)
def test_the_checker_names_each_kind_of_damage(evidence, subject, damage):
    damaged = copy.deepcopy(evidence)
    damage(damaged)
    assert subject in subjects(checker.problems(damaged))
