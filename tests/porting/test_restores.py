"""A deleted number is kept, and comes back as it was (RFC 3915)."""

import json
import re

from enumreg.policy.v1 import bulk_pb2
from enumreg.runtime import names
from tests.invariants import frames
from tests.invariants.frames import fields
from tests.porting.carrier import REQUEST, SECRET, Carrier, imported, naptr, reaches
from tests.support import needs
from tests.support.entities import Entity
from tests.support.numbers import fresh_number
from tests.support.policy import refusal, unique
from tests.support.tokens import days_from_now


def test_a_restore_brings_back_all_that_it_had(sandbox, owner, rival, block, e164):
    holder = unique()
    rival.epp.command(*frames.new_contact(holder)).expect(1000)
    rival.create(e164, "one", fields("domain", registrant=holder), token=rival.token(e164))
    rival.do("update", e164, frames.status("add", "clientUpdateProhibited"))
    before = rival.rpc.number(e164)
    reaches(sandbox, e164, "one")
    assert f"until {days_from_now(7)}" in repr(rival.do("delete", e164, why=[203]))
    reaches(sandbox, e164, "block")
    shown = rival.do("info", e164, why=[203])
    assert shown.text("rgp:rgpStatus/@s") == "redemptionPeriod"
    assert "pendingDelete" in shown.texts("domain:status/@s")
    rival.epp.command(*frames.contact("delete", holder)).expect(2305)
    owner.restore(e164, code=2201)
    assert rival.restore(e164).text("rgp:upData/rgp:rgpStatus/@s") == "pendingRestore"
    reaches(sandbox, e164, "one")
    after = rival.rpc.number(e164)
    after.meta.updated_at.CopyFrom(before.meta.updated_at)
    assert after == before and not rival.do("info", e164).all("rgp:infData")
    rival.restore(e164, code=2304, why=[204])
    assert rival.statement()[-2:] == ["delete_number", "restore_number"]
    told = [owner.epp.next_message().text("changePoll:operation") for _ in range(2)]
    assert told == ["create", "restore"]
    assert "restore" in sandbox.cli("admin", "history", e164).stdout


def test_a_kept_number_takes_no_other_command(owner, rival, e164):
    owner.create(e164, "one")
    owner.do("delete", e164)
    owner.do("delete", e164, code=2304)
    owner.do("update", e164, frames.status("add", "clientHold"), code=2304)
    rival.do("transfer", e164, frames.auth_info(SECRET), code=2304)
    assert not rival.check(e164)[0]
    for carrier in (owner, rival):
        assert "can be restored" in repr(carrier.create(e164, code=2302, why=[22]))
    hold = frames.status("add", "clientHold")
    owner.do("update", e164, hold, extension=REQUEST, code=2102)
    owner.restore(e164, REQUEST.replace("request", "report"), code=2001)


def test_a_token_takes_a_kept_number(sandbox, owner, rival, e164):
    owner.create(e164, "old")
    owner.do("delete", e164)
    rival.create(e164, "new", token=owner.token(e164), code=2306)
    rival.port(e164, "new")
    reaches(sandbox, e164, "new")
    owner.restore(e164, code=2201)
    message = owner.epp.next_message()
    assert message.text("changePoll:operation/@op") == "purge"
    assert message.text("changePoll:reason") == "Registered anew with a token"


def test_a_hold_on_a_kept_number_stops_a_token_and_outlasts_a_restore(sandbox, owner, rival, e164):
    owner.create(e164, "old")
    owner.do("delete", e164)
    owner.rpc.hold_number(number=e164, held=True)
    assert "the operator keeps it" in repr(rival.port(e164, "new", code=2302))
    owner.restore(e164, why=[154])
    assert not owner.rpc.get_number(number=e164).records.naptrs


def test_a_token_that_no_longer_holds_restores_nothing(sandbox, owner, e164):
    entity = Entity(sandbox)
    owner.create(e164, "one", token=entity.token(e164, registrar=owner.id, format="rfc5105"))
    owner.do("delete", e164)
    entity.revoke()
    owner.restore(e164, code=2306)
    assert refusal(sandbox, owner.rpc.undelete_number, number=e164)
    owner.restore(e164, token=owner.token(e164))
    reaches(sandbox, e164, "one")
    assert [each.facts.entity != entity.id for each in owner.rpc.number(e164).validations] == [True]


def test_the_rfcs_own_request_and_report(owner, e164):
    text = needs.spec("rfc/rfc3915.txt").read_text()
    lines = "\n".join(re.findall(r"^ *C:(.*)", text, re.M))
    request, report = re.findall(r"<\?xml.*?</epp>", lines, re.S)
    name = owner.create(e164, "one").text("domain:name")
    for documents in ([request, report], [report]):
        owner.do("delete", e164)
        for document in documents:
            answer = owner.epp.send(document.replace("example.com", name)).expect(1000)
            assert bool(answer.all("rgp:upData")) == (document is request)
        assert owner.rpc.statuses(e164) == {"ok"}
    assert owner.statement().count("restore_number") == 2


def test_what_the_operator_deleted_only_the_operator_restores(sandbox, owner, e164):
    owner.create(e164, "one")
    owner.rpc.hold_number(number=e164, held=True)
    owner.rpc.remove_number(number=e164)
    owner.restore(e164, code=2304, why=[140])
    done = json.loads(sandbox.cli("admin", "restore", e164, "--reason", "oops", "--json").stdout)
    assert done["result"] == "restored" and "hold" in done["notes"][0]
    assert owner.rpc.statuses(e164) == {"serverHold"}
    told = [owner.epp.next_message() for _ in range(3)][-1]
    assert told.text("epp:msgQ/epp:msg") == f"MT000101: number {e164} restored by the registry"
    owner.rpc.hold_number(number=e164, held=False)
    owner.do("delete", e164)
    owner.restore(e164)
    reaches(sandbox, e164, "one")
    for _ in range(2):
        owner.rpc.remove_number(number=e164)
    assert refusal(sandbox, owner.rpc.undelete_number, number=e164) == [29]
    assert owner.check(e164) == (True, None)


def test_a_kept_number_keeps_its_route_set_and_hosts(sandbox, owner):
    routed, by_set, by_host = (fresh_number("private") for _ in range(3))
    rpc = owner.rpc
    nsset, host = rpc.new_nsset(), rpc.new_host()
    rpc.put_route(name="main", naptrs=[naptr("first")])
    provisions = {
        routed: {"route": "main"},
        by_set: {"nsset_roid": nsset},
        by_host: {"hosts": [host]},
    }
    for e164, provision in provisions.items():
        rpc.create_number(number=e164, provision=provision)
        rpc.delete_number(number=e164)
    assert refusal(sandbox, rpc.delete_route, name="main")
    assert refusal(sandbox, rpc.delete_nsset, roid=nsset) == [34]
    assert refusal(sandbox, rpc.delete_host, name=host) == [139]
    rpc.put_route(name="main", naptrs=[naptr("second")])
    for e164 in provisions:
        rpc.restore_number(number=e164)
    reaches(sandbox, routed, "second")
    assert rpc.get_number(number=by_host).records.name_servers == [host]


def test_a_restore_can_be_denied_to_a_registrar(sandbox, e164):
    with Carrier(sandbox, denied=["restore_number"]) as carrier:
        carrier.create(e164)
        carrier.do("delete", e164)
        carrier.restore(e164, code=2201)


def test_an_exported_kept_number_can_be_restored_where_it_is_imported(sandbox, owner, e164):
    owner.create(e164, "one")
    owner.do("delete", e164)
    request = bulk_pb2.ExportObjectsRequest()
    pages = sandbox.rpc(names.POLICY).stream(request, bulk_pb2.ExportObjectsResponse)
    [kept] = [o.number for page in pages for o in page.objects if o.number.e164 == e164]
    owner.rpc.remove_number(number=e164)
    kept.meta.roid = ""
    assert imported(sandbox, kept) == [[]]
    owner.restore(e164)
    reaches(sandbox, e164, "one")
