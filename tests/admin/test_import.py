import csv
import json

import pytest

from enumreg.cli.admin.importing.sending import BATCH_ROWS
from enumreg.conditions import DUPLICATE_SERIAL, Refused
from enumreg.policy.v1.bulk_pb2 import ExportObjectsRequest, ExportObjectsResponse
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, DIALECT_IETF
from tests.admin.importing import run_import, sheet
from tests.messaging.scratch import scratch
from tests.policy.routed import sip
from tests.support import dns, epp
from tests.support.numbers import fresh_number
from tests.support.policy import PERSON, Policy, unique, written
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually

EXPIRY = days_from_now(300).isoformat()


def row(number, registrar="9001", **cells):
    return {"number": number, "registrar": registrar, "expires": EXPIRY, **cells}


def test_four_columns_put_a_number_in_the_dns_and_a_second_run_changes_nothing(sandbox, tmp_path):
    number, servers = fresh_number(), [f"{unique()}.example.net" for _ in range(2)]
    path = sheet(tmp_path / "simple.csv", row(number[1:], name_servers=" ".join(servers).upper()))
    before = written(sandbox)
    assert run_import(sandbox, path, "--dry-run") == ((1, 0, 0), {})
    assert written(sandbox) == before
    assert run_import(sandbox, path) == ((1, 0, 0), {})
    stored = Policy(sandbox).number(number)
    assert (stored.expires_on, list(stored.hostnames)) == (EXPIRY, sorted(servers))
    eventually(lambda: dns.published(sandbox, number) == sorted(servers))
    (entry,) = json.loads(sandbox.cli("admin", "history", number, "--json").stdout)
    assert (entry["action"], entry["reason"]) == ("import", "imported from simple.csv")
    before = written(sandbox)
    assert run_import(sandbox, path) == ((0, 1, 0), {})
    assert written(sandbox) == before


def test_name_servers_can_become_sets_for_the_enum_nl_dialect(sandbox, tmp_path):
    numbers, servers = [fresh_number(), fresh_number()], f"{unique()}.example.net b.example.net"
    for number in numbers:
        path = sheet(tmp_path / "sets.csv", row(number, name_servers=servers))
        assert run_import(sandbox, path, "--make-sets") == ((1, 0, 0), {})
    first, second = map(Policy(sandbox).number, numbers)
    assert first.nsset_roid == second.nsset_roid != ""
    with epp.connect(sandbox) as session:
        info = session.command(
            '<info><info xmlns="http://rxsd.enum.nl/enum-number-1.0">'
            f"<e164number>{first.e164}</e164number></info></info>"
        )
    assert (info.code, info.root.findtext(".//{*}nameserverset")) == (1000, first.nsset_roid)


def test_each_bad_row_is_named_and_leaves_nothing_behind(sandbox, tmp_path):
    policy, host = Policy(sandbox), f"{unique()}.example.net"
    taken, good, other = policy.create_number(number=fresh_number("uk")), *_fresh(2)
    token = make_token(sandbox, other).decode()
    bad = [
        (row(good[:-2]), "EN000024"),
        (row(good, "9002"), "differs in sponsor"),
        (row(taken.key), "differs in expires_on"),
        (row(taken.key[:-1]), "EN000024"),
        (row("3.12E+10"), "lost digits"),
        (row("44207946010"), "would be a block"),
        (row("31.20765432"), "lost or gained final zeros"),
        (row("313412345"), "may have lost a zero"),
        (row("318001234"), "as well as +318001234"),
        (row("+4930123456"), "EN000010"),
        (row(other, "nobody", name_servers=host), "no registrar 'nobody'"),
        (row(other, expires=""), "needs an expiry"),
        (row(other, expires="2999-01-01"), "EN000143"),
        (row(other, name_servers=f"{host} ns\0.example.net"), "EN000018"),
        (row(other, nsset="N0-NONE"), "EN000014"),
        (row(other, numberholder="no\0body"), "EN000011"),
        (row(other, statuses="pendingDelete"), "EN000141"),
        (row(other, ds="1 13 2 ABCD"), "EN000155"),
        (row(other, roid=taken.roid), "was used before"),
        (row(other, roid="E90000000-ENUMNL"), "too few to draw"),
        (row(other, token=token.replace("9001", "9002")), "EN000047"),
        (row(fresh_number("uk"), token=token), "EN000027"),
    ]
    path = sheet(tmp_path / "mixed.csv", row(good), *(each for each, _ in bad))
    counts, errors = run_import(sandbox, path)
    assert counts == (1, 0, len(bad))
    for place, (_, cause) in enumerate(bad, 3):
        assert cause in errors[place]
    assert policy.check_numbers(numbers=[other]).results[0].available
    assert policy.check_hosts(names=[host]).results[0].available


def test_no_imported_roid_makes_a_contacts_id_longer_than_epp_allows(sandbox, tmp_path):
    card = {"registrar": "9001", "type": "role", "last_name": "NOC", "email": "noc@example.net"}
    rows = [
        {"id": unique(), "roid": "C6051032245-OTHER"},
        {"id": unique(), "roid": "C6051032246-ENUMNL"},
        {"id": "", "roid": "C6051032247-OTHER"},
    ]
    counts, errors = run_import(sandbox, sheet(tmp_path / "c.csv", *(card | each for each in rows)))
    assert counts == (1, 0, 2)
    assert "too few to draw" in errors[3] and "too long for an id" in errors[4]
    assert len(Policy(sandbox).create_contact(contact=PERSON).key) == 16


def _fresh(count):
    return [fresh_number("uk") for _ in range(count)]


def test_a_dry_run_foresees_what_spans_files_and_batches(sandbox, tmp_path):
    (block, first, last), contact, nsset = _fresh(3), unique(), f"{unique()}-OLD"
    person = {"registrar": "9001", "email": "a@example.net", "type": "role", "last_name": "NOC"}
    sheet(tmp_path / "people.csv", {"id": contact, **person})
    servers = {"name_servers": "a.example.net b.example.net", "contact": contact}
    sheet(tmp_path / "sets.csv", {"roid": nsset, "registrar": "9001", **servers})
    one, other = (make_token(sandbox, n, serial=contact).decode() for n in (first, last))
    sheet(
        tmp_path / "a.csv",
        row(first, token=one),
        *(row(f"{block[:-4]}{n:04}", nsset=nsset) for n in range(BATCH_ROWS)),
        *(row(f"{block[:-4]}0"), row(first, token=one)),
        row(last, token=other),
    )
    before = written(sandbox)
    counts, errors = foreseen = run_import(sandbox, tmp_path, "--dry-run")
    assert written(sandbox) == before
    assert counts == (BATCH_ROWS + 1, 1, 2)
    assert [cause[:8] for cause in errors.values()] == ["EN000024", "EN000055"]
    assert run_import(sandbox, tmp_path)[0] == foreseen[0]


def test_an_imported_token_is_spent_and_shows_in_the_history(sandbox, tmp_path):
    policy, number = Policy(sandbox), fresh_number()
    token = make_token(sandbox, number, serial=(serial := unique()))
    declared = f'<?xml version="1.0" encoding="UTF-8"?>\n{token.decode()}'
    path = sheet(tmp_path / "token.csv", row(number, expires="", token=declared))
    assert run_import(sandbox, path) == ((1, 0, 0), {})
    stored = policy.number(number)
    assert stored.expires_on == days_from_now(365).isoformat()
    assert stored.validations[0].document == token
    assert f"{serial} of entity 4001" in sandbox.cli("admin", "history", number).stdout
    policy.delete_number(number=number)
    with pytest.raises(Refused, match=DUPLICATE_SERIAL.code):
        policy.create_number(number=number, evidence=[policy.evidence(token)])


def furnish(sandbox, policy, rival):
    """Objects that use every field."""
    address = {"street_name": "=1+1", "postal_code": "0123", "city": "a;@b", "country": "NL"}
    card = {"type": "person", "first_name": "'Zoë", "last_name": 'M, "ü"', "address": address}
    person = policy.new_contact(card=card, phone={"number": "+31201234567"})
    place = {"streets": ["-1", "Back"], "city": "Leeds", "country": "GB"}
    contact = {
        "id": unique(),
        "email": "+a@example.net",
        "postal_infos": [{"type": t, "name": "A", "address": place} for t in ("loc", "int")],
        "fax": {"number": "+44.2079460100", "extension": "007"},
        "disclosures": [{"field": "email", "allowed": True}, {"field": "name:int"}],
    }
    policy.create_contact(contact=contact, auth_info="contact's secret")
    nsset = policy.create_nsset(hostnames=["b.example.net", "a.example.net"], contact=person).roid
    for kind in ("geographic", "information"):
        number = fresh_number(kind)
        policy.create_number(
            {"dialect": DIALECT_ENUM_NL},
            number=number,
            provision={
                "nsset_roid": nsset,
                "numberholder": person,
                "options": {"whitepages": True, "disabled": True},
            },
            evidence=[policy.evidence(make_token(sandbox, number, policy.registrar))],
        )
    policy.delete_number(number=number)
    number = fresh_number("uk")[:-2]
    simple = b'<simpleVal xmlns="urn:ietf:params:xml:ns:e164valex-1.1"/>'
    token = make_token(sandbox, number, policy.registrar, "rfc5105")
    regexp = r"!^\+44(.*)$!sip:\1@example.net;a=b!"
    policy.create_number(
        {"dialect": DIALECT_IETF},
        number=number,
        auth_info="number's secret",
        provision={
            "hosts": [policy.new_host(), policy.new_host()],
            "contacts": [{"id": person, "role": "admin"}, {"id": contact["id"], "role": "tech"}],
            "ds": [{"key_tag": 1, "algorithm": 13, "digest_type": 2, "digest": bytes(32)}],
            "naptrs": [{"order": 100, "flags": "u", "service": "E2U+sip", "regexp": regexp}],
        },
        evidence=[policy.evidence(token, id="EK1"), {"id": "EK2", "document": simple}],
    )
    status = {"value": "clientRenewProhibited", "text": "impayé", "lang": "fr"}
    policy.update_number(number=number, add={"statuses": [status]})
    rival.transfer_contact(id=contact["id"], auth_info={"password": "contact's secret"})
    number = policy.create_number(number=fresh_number("uk"), auth_info="number's secret").key
    rival.transfer_number(number=number, auth_info={"password": "number's secret"})
    routed = {"route": policy.put_route(name="007", ttl=0, naptrs=[sip("block")]).key}
    policy.put_route(name="unused", naptrs=[sip("nobody")])
    for digits in ("", "12", "1234", "5555", "6666"):
        own = {"naptrs": [sip("ported")]} if digits == "1234" else routed
        policy.create_number(number=f"+1332555{digits}", provision=own)
    policy.delete_number(number="+13325555555")
    policy.remove_number(number="+13325556666", reason="fraud")


def test_an_export_imports_into_another_registry_with_nothing_lost(sandbox, tmp_path):
    policy, rival = Policy(sandbox).new_registrar(), Policy(sandbox).new_registrar()
    furnish(sandbox, policy, rival)
    sandbox.cli("admin", "export", tmp_path)
    for path in tmp_path.glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [each for each in csv.DictReader(file) if each["registrar"] == policy.registrar]
        assert not any(cell[:1] in set("=+-@") for each in rows for cell in each.values())
        sheet(path, *rows)

    def objects(client):
        pages = client.stream(ExportObjectsRequest(), ExportObjectsResponse)
        found = (each.ListFields()[0][1] for page in pages for each in page.objects)
        return [each for each in found if each.meta.sponsor == policy.registrar]

    assert run_import(sandbox, tmp_path) == ((0, 9, 0), {})
    assert run_import(sandbox, tmp_path, "--update") == ((0, 0, 9, 0), {})
    with scratch(sandbox, "policy") as (replica, client):
        settings = {
            "tls_dir": sandbox.home.identity("operator"),
            "policy_address": replica.address(),
        }
        for each in (policy, rival):
            account = {"id": each.registrar, "kinds": ["*"]}
            Policy(sandbox, client=client).create_registrar(registrar=account, password="secret")
        assert run_import(sandbox, tmp_path, **settings) == ((9, 0, 0), {})
        original = objects(sandbox.rpc("policy"))
        assert objects(client) == original
        run_import(sandbox, sheet(tmp_path / "new", row(*_fresh(1), policy.registrar)), **settings)
        assert objects(client)[-1].meta.roid[1:] > max(each.meta.roid[1:] for each in original)
        kept = [each.e164 for each in original if getattr(each, "restorable_until", "")]
        assert kept == ["+13325555555", "+13325556666"]


def test_batches_that_are_under_way_together_make_one_set(sandbox, tmp_path):
    block, servers = fresh_number("uk")[:-4], f"{unique()}.example.net b.example.net"
    numbers = [f"{block}{n:04}" for n in range(BATCH_ROWS + 50)]
    path = sheet(tmp_path / "two.csv", *(row(each, name_servers=servers) for each in numbers))
    assert run_import(sandbox, path, "--make-sets") == ((len(numbers), 0, 0), {})
    first, last = Policy(sandbox).number(numbers[0]), Policy(sandbox).number(numbers[-1])
    assert first.nsset_roid == last.nsset_roid
