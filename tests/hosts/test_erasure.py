"""`admin erase`, judged by a dump of the whole database."""

import csv
import json

import pytest

from enumreg.conditions import Refused
from enumreg.messaging.v1.queue_pb2 import ReportDeliveriesRequest, ReportDeliveriesResponse
from enumreg.runtime import names
from tests.frontend import frames
from tests.frontend.frames import command, domain, element, fields, number, secret, validated
from tests.hosts.people import Someone, erase, tables_with
from tests.support.dns import answers, published
from tests.support.epp import connect, new_registrar
from tests.support.numbers import fresh_number
from tests.support.policy import PERSON, Policy, unique, written
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually

PASSWORD = secret("Zx9-a-long-secret-4711")


@pytest.fixture
def someone(sandbox):
    return Someone(sandbox)


@pytest.fixture
def epp(sandbox):
    with connect(sandbox, new_registrar(sandbox), "ietf") as session:
        yield session


@pytest.fixture
def nl(sandbox, epp):
    with connect(sandbox, epp.registrar) as session:
        yield session


@pytest.fixture
def rival(sandbox):
    with connect(sandbox, new_registrar(sandbox), "ietf") as session:
        yield session


def test_nothing_of_a_person_is_left_in_any_table(sandbox, someone, epp, nl, rival):
    holder, card = someone.ietf_contact(epp), someone.nl_contact(nl)
    other, host = Someone(sandbox), frames.new_host(epp)

    def new_domain(*content, extension=""):
        e164 = fresh_number("uk")
        token = validated("create", someone.token(e164, epp))
        epp.command(domain("create", e164, *content), extension + token).expect(1000)
        return e164

    def new_number(owner, holder=(), **claims):
        e164, nsset = fresh_number(), frames.new_nsset(nl)
        token = owner.token(e164, nl, "enum-nl", **claims)
        create = number("create", e164, token, numberholder=list(holder), nameserverset=nsset)
        nl.command(create).expect(1000)
        return e164, create

    moved, pending = (new_domain(frames.hosts(host), holder, PASSWORD) for _ in range(2))
    rival.command(domain("transfer", moved, PASSWORD, op="request")).expect(1001)
    epp.command(domain("transfer", moved, op="approve")).expect(1000)
    deleted = new_domain(holder, extension=element("e164", "create", someone.naptr("old")))
    eventually(lambda: answers(sandbox, deleted, "NAPTR"))
    epp.command(domain("delete", deleted)).expect(1000)
    rival.command(domain("transfer", pending, PASSWORD, op="request")).expect(1001)
    held, _ = new_number(someone, [card], algorithm="rsa-sha1")
    by_mail, _ = new_number(someone, emails=[someone.email])
    by_number, create_again = new_number(someone)
    untouched, _ = new_number(other, [other.nl_contact(nl)])
    nl.command(
        command(
            "enum-nsset", "create", hostname=["a.example.net", "b.example.net"], contact=someone.id
        )
    )
    late = {"registrar": epp.registrar, "request_id": unique(), "dialect": "DIALECT_IETF"}
    Policy(sandbox).update_contact(command=late, id=someone.id, email=f"2{someone.email}")
    proof = secret("Zx9-another-4711", "contact")
    rival.command(command("contact", "transfer", proof, op="request", id=someone.id))
    refusal = {"command": late | {"request_id": unique()}, "name": "contact:create", "result": 2302}
    refusal["conditions"] = [{"code": "EN000022", "details": someone.id}]
    report = ReportDeliveriesRequest(lost_refusals=[refusal])
    sandbox.rpc(names.MESSAGING, names.FRONTEND).call(report, ReportDeliveriesResponse)
    places = {f"policy.{t}" for t in ("contacts", "numbers", "history", "ledger", "events")}
    places |= {"messaging.messages", "zone.journal"}
    eventually(lambda: tables_with(sandbox, someone.mark) >= places)
    others_token = nl.command(number("info", untouched)).text("*[local-name()='SignatureValue']")
    charged = sandbox.sql("SELECT sum(amount) FROM policy.ledger")

    arguments, before = (someone.id, card, "--number", by_number), written(sandbox)
    planned = erase(sandbox, *arguments, "--dry-run")
    assert written(sandbox) == before and tables_with(sandbox, someone.mark) >= places
    done = erase(sandbox, *arguments)
    assert done == planned | {"dry_run": False}
    assert (len(done["contacts"]), len(done["tokens"])) == (3, 6)
    eventually(lambda: not tables_with(sandbox, someone.mark))
    assert sandbox.sql("SELECT sum(amount) FROM policy.ledger") == charged
    assert erase(sandbox, *(each["roid"] for each in done["contacts"]))["history_entries"] == 0

    kept = nl.command(number("info", untouched))
    assert others_token == kept.text("*[local-name()='SignatureValue']")
    assert other.mark in str(kept) and "policy.contacts" in tables_with(sandbox, other.mark)
    for e164 in (held, by_mail, by_number):
        assert nl.command(number("info", e164)).text("*[local-name()='X509Certificate']")
        assert published(sandbox, e164)
    assert (
        nl.command(command("enum-contact", "info", roid=card)).text("enum-contact:city") == "erased"
    )
    epp.command(command("contact", "info", id=card)).expect(1000)
    assert "personal data erased" in str(epp.take_messages())
    assert rival.take_messages()
    copy = rival.command(domain("info", moved)).text("domain:registrant")
    assert rival.command(command("contact", "info", id=copy)).text("contact:name") == "erased"
    epp.command(domain("transfer", pending, op="approve")).expect(1000)
    nl.command(number("renew", held, make_token(sandbox, held, nl.registrar))).expect(1000)
    nl.command(number("delete", by_number)).expect(1000)
    nl.command(create_again).expect(2306, "EN000055")


def test_a_number_that_rests_on_an_erased_token_is_renewed(sandbox, someone, epp):
    e164, holder = fresh_number(), someone.ietf_contact(epp)
    token = validated("create", someone.token(e164, epp, expires_on=days_from_now(2000)))
    expiry = epp.command(domain("create", e164, holder), token).text("domain:exDate")[:10]
    assert erase(sandbox, someone.id)["tokens"]
    renewed = epp.command(domain("renew", e164, curExpDate=expiry)).expect(1000)
    assert int(renewed.text("domain:exDate")[:4]) == int(expiry[:4]) + 1
    assert someone.mark not in str(epp.command(domain("info", e164)).expect(1000))


def test_what_the_dns_serves_stays_and_is_named(sandbox, someone, epp):
    old, new = someone.naptr("old"), someone.naptr("new")
    e164 = frames.new_domain(
        epp, someone.ietf_contact(epp), extension=element("e164", "create", old)
    )
    epp.command(domain("update", e164), element("e164", "update", fields("e164", add=new, rem=old)))
    done = sandbox.cli("admin", "erase", someone.id)
    assert e164 in done.stderr and f"Jo {someone.mark}" in done.stdout
    eventually(lambda: "sip:new" in str(answers(sandbox, e164, "NAPTR")))
    eventually(lambda: not tables_with(sandbox, f"old-{someone.mark}"))


def test_an_unused_contact_is_deleted_and_its_request_stays_idempotent(sandbox, someone):
    policy = Policy(sandbox).new_registrar()
    request = {"command": {"request_id": unique()}, "contact": PERSON | {"id": someone.id}}
    roid = policy.create_contact(**request).roid
    erase(sandbox, someone.id)
    assert policy.create_contact(**request).roid == roid
    with pytest.raises(Refused, match="no contact"):
        policy.get_contact(id=roid)
    assert not tables_with(sandbox, someone.mark)


def test_a_name_that_is_unknown_or_ambiguous_erases_nothing(sandbox, someone, epp, rival):
    someone.ietf_contact(epp)
    epp.command(command("contact", "delete", id=someone.id)).expect(1000)
    someone.ietf_contact(rival)
    before = written(sandbox)
    for arguments, cause in (
        ([someone.id], "name them by roid"),
        (["nobody"], "has no contact nobody"),
        (["--number", fresh_number()], "has nothing on"),
    ):
        assert cause in sandbox.cli("admin", "erase", *arguments, check=False).stderr
    assert written(sandbox) == before


def test_a_token_in_an_imported_pending_transfer_is_erased(sandbox, someone, epp, rival, tmp_path):
    e164, columns = fresh_number("uk"), {"registrar": epp.registrar, "expires": days_from_now(100)}
    someone.ietf_contact(epp)
    moment, token = f"{days_from_now(3)}T00:00:00Z", someone.token(e164, rival).decode()
    transfer = {"status": "pending", "gaining": rival.registrar, "losing": epp.registrar}
    transfer |= {"requested_at": moment, "acted_at": moment, "expires_on": str(days_from_now(200))}
    columns |= {"number": e164, "numberholder": someone.id, "transfer": json.dumps(transfer)}
    columns["pending_validations"] = json.dumps([{"id": "v1", "document": token}])
    with (tmp_path / "numbers.csv").open("w", newline="") as file:
        csv.writer(file).writerows([columns, columns.values()])
    sandbox.cli("admin", "import", tmp_path / "numbers.csv")
    assert len(erase(sandbox, someone.id)["tokens"]) == 1
    eventually(lambda: not tables_with(sandbox, someone.mark))
    epp.command(domain("transfer", e164, op="approve")).expect(1000)
    assert rival.command(domain("info", e164)).text("token:validationEntityID")
