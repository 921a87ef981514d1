"""Porting and restores where numbers expire and cool down, and profiles that change later."""

import email
import email.policy

import pytest

from enumreg import clock
from enumreg.numbers.plan import all_shipped_files
from enumreg.runtime import names
from enumreg_policy.rules.periods import add_months
from tests.invariants import frames
from tests.invariants.frames import fields
from tests.porting.carrier import Carrier, finger, imported, naptr, reaches
from tests.support.numbers import fresh_number
from tests.support.policy import refusal
from tests.support.sandbox import Sandbox
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow

UK, NL, PRIVATE = "4.4.e164.arpa", "1.3.e164.arpa", "1.enum.example"
KEYS = "porting = true\nrestore_days = 7\n"


@pytest.fixture(scope="module")
def profiles(tmp_path_factory):
    folder = tmp_path_factory.mktemp("profiles")
    for path in all_shipped_files():
        text = path.read_text().replace("[prices]", '[prices]\nrestore_number = "5.00"')
        (folder / path.name).write_text(text if path.stem == PRIVATE else KEYS + text)
    return folder


@pytest.fixture(scope="module")
def sandbox(tmp_path_factory, profiles):
    """Its daily job is run ahead of time, and its profiles change."""
    with Sandbox(tmp_path_factory.mktemp("porting"), profile_dir=profiles) as running:
        yield running


@pytest.fixture
def switch(sandbox, profiles, owner):
    def replace(apex, old, new):
        path = profiles / f"{apex}.toml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        sandbox.restart(names.POLICY)
        eventually(lambda: owner.epp.command(*frames.domain("check", "+441")).code == 1000)

    return replace


def expired_yesterday(carrier, e164, **more):
    row = {"e164": e164, "meta": {"sponsor": carrier.id}, "expires_on": str(days_from_now(-1))}
    assert imported(carrier.sandbox, row | more) == [[]]
    assert carrier.rpc.run_expiry().expired == 1


def test_finger_names_the_block(sandbox, owner):
    e164 = fresh_number("uk")
    block = e164[:-2]
    owner.create(block, "block")
    assert finger(sandbox, e164) == f"{e164}: in the block {block}"
    owner.create(e164, "one")
    assert finger(sandbox, e164) == f"{e164}: taken, in the block {block}"
    assert finger(sandbox, block) == f"{block}: taken"


def test_where_tokens_are_required_the_blocks_sponsor_needs_one_too(owner):
    e164 = fresh_number()
    owner.port(e164[:-2], "")
    owner.create(e164, code=2003, why=[120])
    owner.port(e164, "")


def test_an_expired_block_leaves_its_entries_and_comes_back_with_a_year(sandbox, owner, rival):
    e164 = fresh_number("uk")
    block, neighbour = e164[:-2], e164[:-1] + "0"
    rival.create(e164, "one")
    expired_yesterday(owner, block, naptrs=[naptr("block")])
    message = owner.epp.next_message()
    assert message.text("epp:msgQ/epp:msg").startswith("MT000003")
    assert message.text("changePoll:changeData/@state") == "after"
    reaches(sandbox, neighbour)
    reaches(sandbox, e164, "one")
    owner.restore(block)
    reaches(sandbox, neighbour, "block")
    assert owner.rpc.number(block).expires_on == str(add_months(clock.today(), 12))
    charges = "SELECT transaction, amount FROM policy.ledger WHERE registrar = $1"
    assert dict(sandbox.sql(charges, owner.id)) == {"renew_number": 1, "restore_number": 5}
    assert owner.rpc.run_expiry().expired == 0


def test_a_number_that_expired_with_its_token_needs_a_new_one(sandbox, owner):
    e164 = fresh_number()
    facts = {"e164": e164, "registrar": owner.id, "entity": "1", "serial": e164[1:]}
    facts["expires_on"] = str(days_from_now(-1))
    token = {"id": "old", "document": make_token(sandbox, e164, owner.id), "facts": facts}
    nsset = owner.rpc.new_nsset()
    expired_yesterday(owner, e164, validations=[token], nsset_roid=nsset, dialect="DIALECT_ENUM_NL")
    owner.restore(e164, code=2306, why=[52])
    assert refusal(sandbox, owner.rpc.undelete_number, number=e164) == [52]
    owner.restore(e164, token=owner.token(e164, expires_on=days_from_now(500)))
    number = owner.rpc.number(e164)
    assert (number.expires_on, number.nsset_roid) == (str(days_from_now(500)), nsset)


def test_a_cooldown_outlasts_the_days_to_restore(owner, rival):
    cooling, plain, nsset = fresh_number("information"), fresh_number(), owner.rpc.new_nsset()
    for e164 in (cooling, plain):
        token = make_token(owner.sandbox, e164, owner.id)
        owner.epp.command(*frames.number("create", e164, nsset, token)).expect(1000)
        owner.do("delete", e164)
    rival.port(cooling, "", code=2302)
    owner.rpc.run_expiry(as_of=str(days_from_now(7)))
    for e164 in (cooling, plain):
        owner.restore(e164)
        owner.do("delete", e164)
    owner.rpc.run_expiry(as_of=str(days_from_now(8)))
    owner.restore(plain, code=2303)
    owner.restore(cooling, code=2304, why=[204])
    owner.rpc.delete_nsset(roid=nsset)
    owner.rpc.run_expiry(as_of=str(days_from_now(28)))
    rival.port(cooling, "", code=2302)
    owner.rpc.run_expiry(as_of=str(days_from_now(29)))
    rival.port(cooling, "")


def test_a_port_that_nobody_polls_is_mailed(sandbox, rival):
    with Carrier(sandbox, email="noc@example.net") as owner:
        e164 = fresh_number("private")
        owner.create(e164[:-1], "block")
        rival.port(e164, "one")
        eventually(lambda: owner.epp.poll().code == 1301)
    aged = (
        "UPDATE messaging.messages SET queued_at = now() - interval '22 days' WHERE registrar = $1"
    )
    sandbox.sql(aged, owner.id)
    [path] = eventually(lambda: list((sandbox.folder / "mail").glob("*.eml")))
    mail = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
    assert mail["Subject"].endswith(f"{e164} ported out of block {e164[:-1]} to {rival.id}")
    assert f"<block>{e164[:-1]}</block>" in mail.get_content()


def test_switching_porting_off_and_on_strands_nothing(sandbox, switch, owner, rival):
    e164, early = fresh_number("private"), fresh_number("private")
    block, held, kept, free = e164[:-2], *(e164[:-1] + digit for digit in "012")
    owner.create(block, "block")
    for each in (e164, held, kept):
        rival.port(each, "one")
    rival.do("delete", kept)
    switch(PRIVATE, "porting = true", "porting = false")
    assert owner.check(free) == (False, "Number blocked by less specific")
    owner.create(free, code=2302, why=[23])
    owner.delegate(block, code=2305, why=[202])
    owner.do("update", block, frames.status("add", "clientDeleteProhibited"))
    rival.do("update", held, frames.status("add", "clientHold"))
    rival.restore(kept)
    rival.do("delete", e164)
    for number, users in ((e164, ["block"]), (held, []), (kept, ["one"]), (free, ["block"])):
        reaches(sandbox, number, *users)
    owner.create(early[:-1], "early")
    switch(PRIVATE, "porting = false", "porting = true")
    rival.port(early, "one")
    reaches(sandbox, early, "one")


def test_switching_expiry_off_and_on_removes_nothing(sandbox, switch, owner):
    dated, undated, old = fresh_number("uk"), fresh_number("uk"), fresh_number("private")
    owner.create(dated, "one")
    owner.create(old, "one", token=owner.token(old, expires_on=days_from_now(2)))
    switch(UK, KEYS, f"{KEYS}expires = false\n")
    assert not owner.do("info", dated).all("domain:exDate")
    owner.create(undated, "one")
    owner.rpc.run_expiry(as_of=str(days_from_now(400)))
    switch(UK, "expires = false\n", "")
    owner.rpc.run_expiry(as_of=str(days_from_now(4000)))
    for e164 in (dated, undated, old):
        assert owner.rpc.statuses(e164) == {"ok"}
    assert owner.epp.take_messages() == []
    renewed = owner.do("renew", undated, fields("domain", curExpDate="2030-01-01"))
    assert renewed.text("domain:exDate").startswith(str(add_months(clock.today(), 12)))
