"""Entries inside blocks: who may put them there, and what a block's own life does to them."""

import json

import pytest

from tests.invariants import frames
from tests.invariants.frames import name_of
from tests.porting.carrier import SECRET, Carrier, finger, imported, naptr, reaches
from tests.support.epp import connect
from tests.support.numbers import fresh_number
from tests.support.tokens import make_token


def test_the_sponsor_registers_inside_and_a_delete_gives_back(sandbox, owner, block, e164):
    assert owner.check(e164) == (True, f"In block {block}")
    assert block in repr(owner.do("info", e164, code=2303, why=[29, 200]))
    owner.create(e164[:-2], "hundred")
    owner.create(e164, "one")
    assert owner.check(e164) == (False, f"Exists, in block {e164[:-2]}")
    assert owner.check(block) == (False, "Number already exists")
    owner.create(block, code=2302, why=[22])
    assert f"lies in the block {e164[:-2]}<" in repr(owner.do("info", e164, why=[200]))
    reaches(sandbox, e164, "one")
    owner.do("delete", e164)
    reaches(sandbox, e164, "hundred")
    owner.do("delete", e164[:-2])
    reaches(sandbox, e164, "block")
    assert owner.rpc.number(e164).covering_block == block
    assert owner.epp.take_messages() == []


def test_another_registrar_needs_a_token_and_the_sponsor_is_told(
    sandbox, owner, rival, block, e164
):
    rival.create(e164, "thief", code=2302, why=[23])
    rival.create(e164[:-1], "thief", code=2302, why=[23])
    rival.create(e164, "thief", token=rival.token(e164[:-1] + "0"), code=2306, why=[27])
    rival.create(e164, "thief", token=owner.token(e164), code=2306, why=[25])
    rival.port(e164, "ported")
    reaches(sandbox, e164, "ported")
    with connect(sandbox, owner.id, "nl") as nl:
        message = nl.next_message()
    assert message.text("epp:msgQ/epp:msg") == (
        f"MT000102: number {e164} ported out of block {block} to {rival.id}"
    )
    assert message.text("enum-message:message/@type") == "number-ported"
    assert message.text("enum-message:block") == block
    rival.port(e164[:-1] + "0", "ported")
    second = owner.epp.next_message()
    assert second.text("changePoll:operation") == "create"
    assert second.text("changePoll:who") == second.text("domain:clID") == rival.id
    assert "sip:" not in repr(message) + repr(second) + repr(owner.do("info", e164))
    owner.do("delete", e164, code=2201)
    assert rival.epp.take_messages() == []


def test_the_enum_nl_dialect_ports_too(sandbox, owner, rival, block, e164):
    checked = rival.epp.command(*frames.number("check", e164))
    assert checked.text("enum-number:e164number/@avail") == "1"
    assert checked.text("enum-number:reason") == f"In block {block}"
    nsset, token = rival.rpc.new_nsset(), make_token(sandbox, e164, rival.id)
    created = rival.epp.command(*frames.number("create", e164, nsset, token)).expect(1000)
    shown = rival.epp.command(*frames.number("info", e164)).expect(1000, "EN000200")
    assert not created.all("enum-number:exDate") + shown.all("enum-number:exDate")
    assert owner.epp.next_message().text("epp:msgQ/epp:msg").startswith("MT000102")


def test_without_a_token_the_sponsor_creates_it_and_a_transfer_follows(owner, rival, block, e164):
    owner.create(e164, "one")
    rival.do("transfer", e164, frames.auth_info(SECRET), code=1001)
    owner.do("transfer", e164, op="approve")
    assert rival.rpc.number(e164).meta.sponsor == rival.id
    assert rival.rpc.number(block).meta.sponsor == owner.id


def test_the_smallest_block_decides_who_may_enter(owner, rival, block, e164):
    rival.port(e164[:-2], "hundred")
    owner.create(e164, code=2302, why=[23])
    rival.create(e164, "one")
    rival.do("delete", e164[:-2], why=[201])
    # It can still be restored, so it is nobody's to carve up.
    for carrier in (owner, rival):
        carrier.create(e164[:-1] + "0", code=2302, why=[23])
    owner.port(e164[:-1] + "0", "back")


def test_a_block_around_the_numbers_of_others_leaves_them_their_answers(
    sandbox, owner, rival, e164
):
    held, free = e164[:-1] + "0", e164[:-1] + "1"
    rival.create(e164, "first")
    rival.create(held)
    assert owner.check(e164[:-3]) == (True, None)
    created = owner.create(e164[:-3], "block", why=[201])
    assert e164 not in repr(created) and rival.id not in repr(created)
    reaches(sandbox, free, "block")
    reaches(sandbox, e164, "first")
    reaches(sandbox, held)
    rival.create(free, code=2302, why=[23])


def test_what_is_done_to_a_block_is_not_done_to_its_entries(sandbox, owner, rival, block, e164):
    neighbour = e164[:-1] + "0"
    owner.create(e164, "one")
    owner.do("update", block, frames.status("add", "clientHold"), why=[201])
    reaches(sandbox, neighbour)
    reaches(sandbox, e164, "one")
    rival.do("transfer", block, frames.auth_info(SECRET), code=1001, why=[201])
    owner.create(neighbour, code=2304)
    owner.do("transfer", block, op="approve")
    assert owner.rpc.number(e164).meta.sponsor == owner.id
    owner.create(neighbour, code=2302, why=[23])
    rival.create(neighbour, "two")
    rival.do("delete", block, why=[201])
    reaches(sandbox, neighbour, "two")
    reaches(sandbox, e164, "one")
    assert owner.rpc.number(e164).covering_block == ""


def test_the_operators_hold_and_locks_are_not_shed_from_inside(sandbox, owner, rival, block, e164):
    rival.port(e164[:-1] + "0", "ported")
    held = json.loads(sandbox.cli("admin", "hold", block, "--json").stdout)
    assert "holds entries of their own" in held["notes"][0]
    owner.create(e164, code=2304)
    owner.port(e164, "again", code=2304)
    rival.port(e164[:-1] + "1", "ported")
    owner.rpc.hold_number(number=block, held=False)
    owner.rpc.lock_number(number=block, add=["serverTransferProhibited"])
    rival.port(e164, "ported", code=2304)
    owner.create(e164[:-1] + "2")
    owner.rpc.lock_number(number=block, add=["serverUpdateProhibited"])
    owner.create(e164, code=2304)


def test_nothing_enters_a_delegated_block(sandbox, owner, rival, block, e164):
    owner.delegate(block)
    owner.do("update", block, frames.status("add", "clientHold"))
    assert rival.check(e164) == (False, f"Blocked, in {block}")
    owner.create(e164, code=2302, why=[23])
    rival.port(e164, "ported", code=2302, why=[23])
    assert imported(sandbox, {"e164": e164, "meta": {"sponsor": owner.id}}) == [[23]]
    owner.do("delete", block)
    rival.port(e164, "ported", code=2302, why=[23])


def test_no_path_delegates_a_block_that_holds_something(sandbox, owner, rival, e164):
    block, sets = e164[:-2], {each: each.rpc.new_nsset() for each in (owner, rival)}

    def refused(carrier, verb, token=b""):
        frame = frames.number(verb, block, sets[carrier], token)
        carrier.epp.command(*frame).expect(2305, "EN000202")

    owner.create(e164, "one")
    owner.create(block, "", frames.name_servers(owner.rpc.new_host()), code=2305, why=[202])
    refused(owner, "create", make_token(sandbox, block, owner.id))
    row = {"e164": block, "meta": {"sponsor": owner.id}, "nsset_roid": sets[owner]}
    assert imported(sandbox, row) == [[202]]
    owner.create(block)
    owner.delegate(block, code=2305, why=[202])
    refused(owner, "update")
    refused(rival, "transfer", make_token(sandbox, block, rival.id))
    owner.do("delete", e164)
    owner.delegate(block, code=2305, why=[202])
    owner.rpc.remove_number(number=e164)
    host = owner.rpc.new_host()
    owner.rpc.update_number(number=block, add={"hosts": [host]})
    owner.create(e164, code=2302, why=[23])
    owner.rpc.update_number(number=block, remove={"hosts": [host]})
    owner.create(e164, "again")


@pytest.mark.parametrize("order", [1, -1])
def test_an_import_nests_in_either_order(sandbox, owner, rival, e164, order):
    entries = [(e164[:-4], owner, "block"), (e164[:-2], rival, "hundred"), (e164, owner, "one")]
    rows = [{"e164": n, "meta": {"sponsor": c.id}, "naptrs": [naptr(u)]} for n, c, u in entries]
    assert imported(sandbox, *rows[::order]) == [[], [], []]
    reaches(sandbox, e164, "one")
    reaches(sandbox, e164[:-1] + "0", "hundred")
    reaches(sandbox, e164[:-4] + "0000", "block")
    other = fresh_number("private")
    delegated = {"e164": other[:-1], "meta": {"sponsor": owner.id}, "hostnames": ["ns.example.net"]}
    pair = [delegated, {"e164": other, "meta": {"sponsor": owner.id}}]
    assert imported(sandbox, *pair[::order]) == [[], [23 if order == 1 else 202]]


def test_an_import_enters_a_block_that_it_has_already_stored(sandbox, owner, e164):
    # A repeated row makes the import store what it has so far.
    rows = [{"e164": each, "meta": {"sponsor": owner.id}} for each in (e164[:-2], e164[:-2], e164)]
    assert imported(sandbox, *rows) == [[], [], []]
    assert owner.rpc.number(e164).covering_block == e164[:-2]


def test_a_zone_without_porting_keeps_everything_out_of_its_blocks(sandbox):
    e164 = fresh_number("uk")
    with Carrier(sandbox, "ietf") as owner:
        owner.create(e164[:-2], "block")
        owner.port(e164, "one", code=2302, why=[23])
        owner.create(e164[:-3], code=2302, why=[24])
        assert owner.check(e164) == (False, "Number blocked by less specific")
        owner.do("delete", e164[:-2])
        owner.restore(e164[:-2], code=2303)


def test_finger_does_not_know_the_private_zone(sandbox, block, e164):
    foreign = "+49301234567"
    unknown = finger(sandbox, foreign)
    assert "enum.example" not in unknown
    for asked in (block, e164):
        assert finger(sandbox, asked) == unknown.replace(foreign, asked)
    assert finger(sandbox, name_of(e164)) == finger(sandbox, "1.2.3.9.4.enum.example")
