"""Retention, and erasure where it meets retention and import, in registries of their own."""

from datetime import timedelta

import pytest

from enumreg.runtime import names
from tests.frontend import frames
from tests.frontend.frames import command, number
from tests.hosts.people import Someone, erase, tables_with
from tests.support.dns import published
from tests.support.epp import connect
from tests.support.numbers import fresh_number
from tests.support.policy import PERSON, Policy
from tests.support.sandbox import Sandbox
from tests.support.tokens import days_from_now
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow

ROWS = "SELECT (SELECT count(*) FROM policy.history), (SELECT count(*) FROM policy.ledger)"


@pytest.fixture
def registry(tmp_path):
    with Sandbox(tmp_path / "registry") as running:
        yield running


def register(nl, someone, e164=None, **claims):
    e164, holder, nsset = e164 or fresh_number(), someone.nl_contact(nl), frames.new_nsset(nl)
    token = someone.token(e164, nl, "enum-nl", **claims)
    nl.command(number("create", e164, token, numberholder=holder, nameserverset=nsset)).expect(1000)
    return e164, holder, number("create", e164, token, nameserverset=nsset)


def on_day(registry, day, **settings):
    offset = timedelta(day).total_seconds()
    return registry.replica(names.POLICY, clock_offset_seconds=offset, **settings)


def test_what_is_older_than_the_period_goes_and_nothing_comes_free(registry, tmp_path):
    stays, left, lately = (Someone(registry) for _ in range(3))
    with connect(registry) as nl:
        kept, kept_holder, _ = register(nl, stays)
        deleted, holder, create_again = register(nl, left)
        registry.cli("admin", "export", tmp_path / "export")
        nl.command(number("delete", deleted)).expect(1000)
        nl.command(command("enum-contact", "delete", roid=holder)).expect(1000)
    policy = Policy(registry)
    changed = policy.new_contact(id="changed", email=lately.email)
    for each in range(600):
        policy.update_contact(id=changed, email=f"{each}{lately.email}")
    before = tuple(registry.sql(ROWS)[0])
    with on_day(registry, 20) as replica, registry.rpc_to(replica, names.INTERNAL) as client:
        assert tuple(registry.sql(ROWS)[0]) == before
        recent = {"command": {"request_id": "recent"}, "contact": PERSON}
        first = Policy(registry, client=client).create_contact(**recent)
        Policy(registry, client=client).update_contact(id=changed, email="new@example.net")

    with on_day(registry, 31, retention_days=30):
        eventually(
            lambda: len(registry.sql("SELECT FROM policy.history WHERE key = 'changed'")) == 2
        )
    assert registry.sql(ROWS)[0][1] == 2
    assert not tables_with(registry, left.mark)
    assert "policy.history" in tables_with(registry, f"599{lately.email}")
    assert policy.create_contact(**recent) == first
    with connect(registry) as nl:
        nl.command(create_again).expect(2306, "EN000055")
    refused = registry.cli("admin", "import", tmp_path / "export", check=False).stderr
    assert f"the roid {holder} was used before" in refused
    assert "delete" in registry.cli("admin", "history", holder).stdout
    statement = ("admin", "statement", "9001", "--until", days_from_now(30), "--from")
    assert str(days_from_now(1)) in registry.cli(*statement, days_from_now(0), check=False).stderr
    assert "recent" in registry.cli(*statement, days_from_now(1)).stdout

    assert len(erase(registry, kept_holder)["tokens"]) == 1
    assert not tables_with(registry, stays.mark) and published(registry, kept)


def test_a_number_that_cools_down_for_longer_than_the_period_can_be_erased(registry):
    someone = Someone(registry)
    with connect(registry) as nl:
        e164, holder, _ = register(nl, someone, fresh_number("information"))
        nl.command(number("delete", e164)).expect(1000)
    with on_day(registry, 3, retention_days=1):
        eventually(
            lambda: len(registry.sql("SELECT FROM policy.history WHERE key = $1", e164)) == 1
        )
    assert len(erase(registry, holder, "--number", e164)["tokens"]) == 1
    assert not tables_with(registry, someone.mark)


def test_erased_data_is_exported_and_imported(registry, tmp_path):
    someone, exported = Someone(registry), tmp_path / "export"
    with connect(registry) as nl, connect(registry, dialect="ietf") as epp:
        made = [register(nl, someone, algorithm=each) for each in ("rsa-sha256", "rsa-sha1")]
        frames.new_domain(epp, someone.ietf_contact(epp))
    erase(registry, someone.id, *(holder for _, holder, _ in made))
    registry.cli("admin", "export", exported)
    files = {each.name: each.read_text() for each in exported.iterdir()}
    assert someone.mark not in str(files)
    registry.cli("admin", "import", exported)

    with Sandbox(tmp_path / "second") as second:
        entity = registry.home.entity_certificate
        second.cli("admin", "certificate", "add", "4001", entity)
        second.cli("admin", "import", exported)
        second.cli("admin", "export", exported)
        assert {each.name: each.read_text() for each in exported.iterdir()} == files
        with connect(second) as nl:
            for e164, _, create_again in made:
                eventually(lambda e164=e164: published(second, e164))
                nl.command(number("delete", e164)).expect(1000)
                nl.command(create_again).expect(2306, "EN000055")
