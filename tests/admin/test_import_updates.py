"""Import with --update, and ranges. The rules are tried over gRPC, which starts no process."""

import csv
import io

import pytest

from enumreg.conditions import is_error
from enumreg.policy.v1.bulk_pb2 import ImportObjectsRequest, ImportObjectsResponse
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL
from enumreg.spreadsheets.rows import Options, Sheet
from tests.admin.importing import report_of, sheet
from tests.support import dns
from tests.support.numbers import fresh_number
from tests.support.policy import Policy, unique, written
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually

DS = f"1 13 2 {'AB' * 32}"


def sip(host):
    return f'100 10 "u" "E2U+sip" "!^.*$!sip:a@{host}.example.net!" .'


def day(days):
    return days_from_now(days).isoformat()


@pytest.fixture
def policy(sandbox):
    return Policy(sandbox)


@pytest.fixture
def load(sandbox):
    """Imports one row with --update. It gives the outcome, and the numbers of the conditions."""

    def load(**cells):
        text = io.StringIO()
        csv.writer(text).writerows([cells, cells.values()])
        file = io.BufferedReader(io.BytesIO(text.getvalue().encode()))
        [read] = rows = Sheet(file, Options(registrar="9001"))
        assert not read.faults
        read.object.fields.extend(rows.fields)
        request = ImportObjectsRequest(objects=[read.object], update=True, reason="a file")
        before = written(sandbox)
        [result] = sandbox.rpc("policy").call(request, ImportObjectsResponse).results
        outcome = "created" if result.created else "updated" if result.updated else "unchanged"
        assert outcome != "unchanged" or written(sandbox) == before
        outcome = "refused" if any(map(is_error, result.conditions)) else outcome
        return outcome, *sorted({int(each.code[2:]) for each in result.conditions})

    return load


def test_an_update_is_shown_made_published_and_then_needless(sandbox, policy, tmp_path):
    number, new, host = *(fresh_number("uk") for _ in range(2)), f"{unique()}.example.net"
    first = {"number": number, "registrar": "9001", "expires": day(99), "naptrs": sip("old")}
    report_of(sandbox, sheet(tmp_path / "a.csv", first | {"statuses": "clientDeleteProhibited"}))
    rows = [{"number": number, "name_servers": host, "naptrs": ""}, {"number": number, "ds": DS}]
    path = sheet(tmp_path / "b.csv", *rows, {"number": new, "expires": day(9)})
    arguments, before = (path, "--registrar", "9001", "--update"), written(sandbox)
    foreseen = report_of(sandbox, *arguments, "--dry-run")
    assert written(sandbox) == before
    assert foreseen.changes == [
        f"{number}: name_servers: (none) -> {host}; naptrs: {sip('old')} -> (none)",
        f"{new}: is new",
    ]
    assert foreseen.errors == {3: "row 2 of b.csv states it otherwise, and counts"}
    assert report_of(sandbox, *arguments).counts == foreseen.counts == (1, 1, 0, 1)
    eventually(lambda: dns.published(sandbox, number) == [host])
    stored = policy.number(number)
    assert (stored.expires_on, stored.meta.updated_by) == (day(99), "registry")
    assert policy.statuses(number) == {"clientDeleteProhibited"}
    assert "imported from b.csv" in sandbox.cli("admin", "history", number).stdout
    assert report_of(sandbox, *arguments).counts == (0, 0, 2, 1)


def test_locks_holds_and_sponsors_are_minded(policy, load):
    number = policy.create_number(number=fresh_number("uk"), auth_info="a long secret").key
    assert load(number=number, registrar="9002", naptrs=sip("a")) == ("refused", 230)
    assert load(number=number, roid="E1-OTHER") == ("refused", 230)
    assert load(number=number, statuses="serverHold") == ("refused", 230)
    assert load(number=number, statuses="clientUpdateProhibited") == ("updated",)
    assert load(number=number, naptrs=sip("a")) == ("refused", 140)
    assert load(number=number, naptrs=sip("a"), statuses="clientRenewProhibited") == ("updated",)
    assert load(number=number, expires=day(900)) == ("refused", 140)
    policy.hold_number(number=number, held=True, reason="fraud")
    assert load(number=number, naptrs=sip("b"), statuses="") == ("updated", 154, 231)
    assert "serverHold" in policy.statuses(number)
    policy.lock_number(number=number, add=["serverUpdateProhibited"], reason="a court")
    assert load(number=number, naptrs=sip("c"), statuses="") == ("refused", 140)
    assert load(number=number, naptrs=sip("b")) == ("unchanged",)
    policy.lock_number(number=number, remove=["serverUpdateProhibited"], reason="over")
    Policy(policy.sandbox, "9002").transfer_number(
        number=number, auth_info={"password": "a long secret"}
    )
    assert load(number=number, naptrs=sip("c")) == ("refused", 140)


def test_a_changed_record_is_judged_as_a_commands_is(load):
    number, past = fresh_number("uk"), {"roid": f"{unique()}-OLD", "expires": day(99)}
    unassigned = DS.replace(" 13 ", " 123 ")
    assert load(number=number, ds=unassigned, expires=day(99)) == ("refused", 166)
    assert load(number=number, ds=unassigned, **past) == ("created", 154, 166)
    assert load(number=number, ds=unassigned.replace("1 ", "2 ", 1), **past) == ("refused", 166)
    assert load(number=number, naptrs=sip("a").replace('"u"', '"x"')) == ("refused", 152)
    assert load(number=number, name_servers="a.example.net") == ("updated", 231)


def test_only_a_new_token_takes_a_number_beyond_its_day(sandbox, policy, load):
    number = fresh_number()
    old, new = (make_token(sandbox, number).decode() for _ in range(2))
    assert load(number=number, token=old, expires=day(99)) == ("created",)
    assert load(number=number, token=old, expires="") == ("unchanged",)
    assert load(number=number, token="", expires=day(200)) == ("refused", 145)
    assert load(number=number, token=new, expires=day(400)) == ("refused", 130)
    assert load(number=number, token=new, expires=day(200)) == ("updated",)
    stored = policy.number(number)
    assert (stored.expires_on, stored.period_ends_on) == (day(200), day(200))
    assert [each.document.decode() for each in stored.validations] == [new]
    assert load(number=number, token=old) == ("refused", 55)


def test_a_token_for_another_registrar_warns(sandbox, load):
    number = fresh_number()
    assert load(number=number, token=make_token(sandbox, number, "9002").decode()) == (
        "created",
        25,
    )


def test_an_old_email_address_and_an_excluded_prefix_pass_only_with_a_roid(load):
    contact = {"id": unique(), "type": "role", "last_name": "NOC", "email": "a,b@example.net"}
    number = {"number": "+31112345001", "expires": day(9)}
    assert load(**contact) == ("refused", 165)
    assert load(**contact, roid=f"{unique()}-FORMERLY") == ("created", 165)
    assert load(**number) == ("refused", 10)
    assert load(**number, roid=f"{unique()}-OLD") == ("created", 10, 120)
    assert load(**number, statuses="clientHold") == ("updated",)


def test_the_sponsor_is_told_of_an_update_and_not_charged(sandbox, account, load):
    number = fresh_number("private")
    assert load(number=number, registrar=account.id) == ("created",)
    assert load(number=number, registrar=account.id, naptrs=sip("a")) == ("updated",)
    queued = f"SELECT count(*) FROM messaging.messages WHERE registrar = '{account.id}'"
    eventually(lambda: sandbox.sql(queued)[0][0] == 1)
    assert not sandbox.sql(f"SELECT FROM policy.ledger WHERE registrar = '{account.id}'")


def test_a_number_in_a_set_stays_in_one(sandbox, policy, load):
    number, nsset = fresh_number(), policy.new_nsset()
    evidence = [policy.evidence(make_token(sandbox, number))]
    policy.create_number(
        {"dialect": DIALECT_ENUM_NL},
        number=number,
        provision={"nsset_roid": nsset},
        evidence=evidence,
    )
    assert load(number=number, ns="NS2.example.net. ns1.example.net") == ("unchanged",)
    names = sorted(f"{unique()}.example.net" for _ in range(2))
    assert load(number=number, ns=" ".join(names), ds=DS) == ("updated",)
    made = policy.number(number).nsset_roid
    assert made not in ("", nsset)
    assert load(roid=made, ns=f"{names[0]} c.example.net") == ("updated", 156)
    eventually(lambda: dns.published(sandbox, number) == sorted(["c.example.net", names[0]]))
    assert not policy.number(number).ds
    policy.lock_number(number=number, add=["serverUpdateProhibited"], reason="a court")
    assert load(roid=made, ns=" ".join(names)) == ("refused", 140)


def test_a_contact_changes_cell_by_cell(policy, load):
    name, place = unique(), {"loc_name": "A", "loc_city": "Leeds", "loc_country": "GB"}
    first = {"id": name, "email": "a@example.net", "withhold": "voice", "fax": "+44.2079460100"}
    assert load(**first, **place, loc_street="One\nTwo") == ("created",)
    assert load(id=name, loc_street="Two\nOne") == ("updated",)
    assert load(id=name, loc_city="York", fax="", disclose="email", city="") == ("updated",)
    contact = policy.get_contact(id=name).contact
    [info] = contact.postal_infos
    assert (info.name, info.address.city, info.address.streets) == ("A", "York", ["Two", "One"])
    assert {each.field: each.allowed for each in contact.disclosures} == {"voice": 0, "email": 1}
    assert (contact.email, contact.HasField("fax")) == ("a@example.net", False)
    assert load(id=name, email="a,b@example.net") == ("refused", 165)
    assert load(id=name, type="role", last_name="NOC")[:2] == ("refused", 32)


def test_routes_are_made_linked_and_repointed(sandbox, policy, load):
    number, route = fresh_number("private"), unique()

    def answers(host, ttl):
        found = dns.query(sandbox, ".".join(number[:0:-1]) + ".enum.example", "NAPTR").answer
        return [(each.ttl, each[0].to_text()) for each in found] == [(ttl, sip(host))]

    assert load(number=number, route=route) == ("refused", 210)
    assert load(route=route, naptrs=sip("a")) == ("created",)
    assert load(number=number, naptrs=sip("own"), expires=day(9)) == ("created", 232)
    assert load(number=number, route=route) == ("updated",)
    assert load(number=number, naptrs=sip("a")) == ("unchanged",)
    eventually(lambda: answers("a", 60))
    assert load(route=route, ttl="0") == ("updated",)
    assert load(route=route, naptrs=sip("b")) == ("updated",)
    eventually(lambda: answers("b", 0))
    assert load(number=number, naptrs=sip("b")) == ("updated", 213)
    eventually(lambda: answers("b", 60))
    assert (policy.number(number).route, policy.number(number).expires_on) == ("", "")


def test_a_range_becomes_the_blocks_and_numbers_that_a_dry_run_lists(sandbox, policy, tmp_path):
    block = fresh_number("private")[:-4]
    row = {"from": f"{block}0099", "to": f"{block}0210", "registrar": "9001", "naptrs": sip("a")}
    path, parts = sheet(tmp_path / "r.csv", row), ["0099", "01", "020", "0210"]
    foreseen = report_of(sandbox, path, "--dry-run")
    assert foreseen.changes == [f"{block}{each}: is new" for each in parts]
    assert report_of(sandbox, path).counts == foreseen.counts == (4, 0, 0)
    assert [policy.number(block + each).block for each in parts] == [False, True, True, False]
