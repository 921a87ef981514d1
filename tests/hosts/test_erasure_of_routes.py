"""`admin erase` in the private zone, where NAPTRs also live in routes and in deleted numbers."""

import pytest

from tests.hosts.people import Someone, erase, tables_with
from tests.policy.routed import hosts_in, new_number, new_route, sip
from tests.support.dns import answers
from tests.support.policy import Policy
from tests.support.waiting import eventually


@pytest.fixture
def policy(sandbox):
    return Policy(sandbox).new_registrar()


@pytest.fixture
def someone(sandbox, policy):
    someone = Someone(sandbox)
    policy.new_contact(id=someone.id, email=someone.email)
    return someone


def served(policy, e164):
    return answers(policy.sandbox, policy.number(e164).domain, "NAPTR")


def serves(policy, e164, host):
    eventually(lambda: f"@{host}." in str(served(policy, e164)))


def test_a_route_is_theirs_unless_it_is_shared(sandbox, policy, someone):
    old, new, common = f"old-{someone.mark}", f"new-{someone.mark}", Someone(sandbox).mark
    own, shared = new_route(policy, old), new_route(policy, common)
    e164 = new_number(policy, numberholder=someone.id, route=own)
    new_number(policy, numberholder=someone.id, route=shared)
    neighbour = new_number(policy, route=shared)
    serves(policy, e164, old)
    policy.put_route(name=own, naptrs=[sip(new)])
    policy.put_route(name=shared, naptrs=[sip("later")])
    serves(policy, e164, new)
    assert tables_with(sandbox, old) >= {"policy.history", "policy.events", "zone.journal"}

    done = erase(sandbox, someone.id)
    assert done["still_published"] == [f"route {own} of {policy.registrar}"]
    eventually(lambda: not tables_with(sandbox, old))
    assert "policy.history" in tables_with(sandbox, common)
    serves(policy, e164, new)

    policy.update_number(number=e164, route=shared)
    policy.delete_route(name=own)
    assert not erase(sandbox, done["contacts"][0]["roid"])["still_published"]
    eventually(lambda: not tables_with(sandbox, someone.mark))
    for each in (e164, neighbour):
        serves(policy, each, "later")


def test_a_deleted_number_is_restored_without_them(sandbox, policy, someone):
    e164 = new_number(policy, numberholder=someone.id, naptrs=[sip(someone.mark)])
    serves(policy, e164, someone.mark)
    policy.delete_number(number=e164)
    assert "policy.numbers" in tables_with(sandbox, f"@{someone.mark}.")
    assert not erase(sandbox, someone.id)["still_published"]
    eventually(lambda: not tables_with(sandbox, someone.mark))
    assert not served(policy, e164)

    policy.restore_number(number=e164)
    assert hosts_in(policy.number(e164).naptrs) == []
    policy.update_number(number=e164, add={"naptrs": [sip("next")]})
    serves(policy, e164, "next")
