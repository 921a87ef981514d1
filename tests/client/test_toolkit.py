import json
from pathlib import Path

import pytest

from enumreg.cli.client import PROGRAMS
from enumreg.client import Client
from enumreg.epp.namespaces import DOMAIN
from enumreg.numbers.e164 import to_domain
from tests.support.dns import published
from tests.support.epp import HELLO, frame_of
from tests.support.numbers import fresh_number
from tests.support.policy import PASSWORD, Policy, unique, written
from tests.support.tokens import days_from_now
from tests.support.waiting import eventually

HOSTS = "--hostname ns1.example.net,ns2.example.net"


def test_a_contact_keeps_what_an_update_does_not_give(client, data):
    roid = data(
        "createcontact --title Dr. --firstname Zoë --email z@example.net --withhold email"
        " --streetname Dam --postalcode 1012JS --city Amsterdam --country NL",
        *("--lastname", "Müller & <Zoon>", "--phone", "0031 20-1234567"),
    )["roid"]
    before = data(f"infocontact --roid {roid}")
    assert (before["last_name"], before["phone"]) == ("Müller & <Zoon>", "+31201234567")
    assert before["disclose"] == {"email": False}
    client(f"updatecontact --roid {roid} --city Utrecht --title", "")
    after = data(f"infocontact --roid {roid}")
    changes = {"title": "", "address": before["address"] | {"city": "Utrecht"}}
    assert after == before | changes | {"meta": after["meta"]}
    assert "Zoë" in client(f"infocontact --roid {roid}").stdout
    client(f"deletecontact --roid {roid}")
    assert "EN000011" in client(f"infocontact --roid {roid}", status=1).stderr


def test_a_set_keeps_what_an_update_does_not_give_and_warnings_are_shown(client, data):
    contact = data("createcontact --type role --lastname NOC --email noc@example.net")["roid"]
    created = client(f"creatensset {HOSTS} --hostname ns1.example.net --contact {contact}")
    assert created.stderr.startswith("warning: EN000020")
    roid = created.stdout.split("roid")[1].split()[0]
    client(f"updatensset --roid {roid} --hostname a.example.org --hostname b.example.org")
    assert data(f"infonsset --roid {roid}")["contact"] == contact
    client(f"updatensset --roid {roid} --contact", "")
    found = data(f"infonsset --roid {roid}")
    assert (found["hostnames"], found["contact"]) == (["a.example.org", "b.example.org"], "")
    client(f"deletensset --roid {roid}")
    assert "EN000014" in client(f"infonsset --roid {roid}", status=1).stderr


def test_a_numbers_whole_life(sandbox, client, data):
    number, first = fresh_number(), Policy(sandbox).new_registrar().registrar
    own = {"registrar": first, "password": PASSWORD}
    which = f"--e164number 00{number[1:5]}-{number[5:]}"
    holder = data("createcontact --firstname A --lastname B --email a@example.net", **own)["roid"]
    nsset = data(f"creatensset {HOSTS}", **own)["roid"]
    client(f"createtoken {which} --tokenfile a.xml", **own)
    create = f"createnumber {which} --nsset {nsset} --numberholder {holder} --tokenfile a.xml"
    assert data(create, **own)["name"] == number
    assert f"{number}  not available" in client(f"checknumber {which}").stdout

    client(f"updatenumber {which} --disabled", **own)
    delegation = data(f"infonumber {which} --tokenfile saved.xml", **own)["delegation"]
    assert [delegation[k] for k in ("nsset", "numberholder", "disabled")] == [nsset, holder, True]
    assert Path("saved.xml").read_bytes() == Path("a.xml").read_bytes()
    assert (
        f"belongs to registrar {first}"
        in client(f"updatenumber {which} --disabled", status=1).stderr
    )

    token = client(f"createtoken {which} --format rfc5105 --expiredate {days_from_now(9)}", **own)
    client(f"renewnumber {which} --tokenfile -", input=token.stdout.encode(), **own)
    assert data(f"infonumber {which}")["expires_on"] == str(days_from_now(9))

    nsset = data(f"creatensset {HOSTS} --registrar 9002")["roid"]
    client(f"createtoken {which} --registrarid 9002 --tokenfile b.xml")
    client(f"transfernumber {which} --registrar 9002 --nsset {nsset} --tokenfile b.xml")
    message = eventually(lambda: data("poll", **own))
    assert message["text"] == f"MT000002: number {number} transferred away"
    client(f"poll --ack {message['id']}", **own)
    assert client("poll", **own).stdout.startswith("1300 ")

    client(f"deletenumber {which} --registrar 9002")
    assert data(f"checknumber {which}")[0]["available"]


def test_a_domains_naptrs_are_added_listed_and_removed(sandbox, client, data):
    number = fresh_number("uk")
    which, regexp = f"--e164number {number}", r"!^\+44(.*)$!sip:\1@example.net!"
    created = data(f"createdomain {which} --uri mailto:a!b@example.net")
    assert created["name"] == to_domain(number)
    client(f"addnaptr {which} --order 10 --service E2U+sip --regexp {regexp}")
    assert client(f"listnaptrs --e164number {to_domain(number)}").stdout.splitlines()[1:3] == [
        f'naptr   10 10 "u" "E2U+sip" "{regexp}" .',
        r'naptr   100 10 "u" "E2U+email:mailto" "!^.*$!mailto:a\!b@example.net!" .',
    ]
    listed = client(f"listnaptrs {which}")
    assert "\nnote " in listed.stdout and not listed.stderr
    before = written(sandbox)
    assert "2 NAPTRs match" in client(f"removenaptr {which} --flags U", status=1).stderr
    assert "say which" in client(f"removenaptr {which}", status=1).stderr
    assert written(sandbox) == before
    client(f"removenaptr {which} --uri mailto:a!b@example.net")
    assert [each["regexp"] for each in data(f"listnaptrs {which}")] == [regexp]


def test_a_domain_takes_a_token_and_name_servers(sandbox, client):
    number = fresh_number()
    block, hosts = number[:-2], [f"{unique()}.example.net" for _ in range(2)]
    client(f"createtoken --e164number {block}00 --laste164number {block}99 --tokenfile t.xml")
    client(f"createdomain --e164number {number} --tokenfile t.xml --hostname {','.join(hosts)}")
    assert eventually(lambda: published(sandbox, number)) == sorted(hosts)


def test_a_domain_takes_contacts_and_renews_without_a_token(sandbox, client, data):
    policy, number = Policy(sandbox), fresh_number("uk")
    holder, one, other = (policy.new_contact() for _ in range(3))
    which = f"--e164number {number}"
    contacts = f"--registrant {holder} --admin {one} --tech {one} --tech {other} --billing {other}"
    first = data(f"createdomain {which} {contacts}")["expires_on"]
    with Client.sandbox(folder=sandbox.folder) as session:
        found = session.info_domain(number)
    assert (found.registrant, found.admin, found.billing) == (holder, (one,), (other,))
    assert set(found.tech) == {one, other}
    again = f"renewdomain {which} --years 2 --curexpdate {first}"
    assert int(data(again)["expires_on"][:4]) == int(first[:4]) + 2
    client(again, status=1)
    client(f"renewnumber {which}")
    assert int(policy.number(number).expires_on[:4]) == int(first[:4]) + 3


def test_a_domain_that_needs_a_token_is_renewed_only_with_one(sandbox, client):
    which = f"--e164number {(number := fresh_number())}"
    client(f"createtoken {which} --tokenfile old.xml")
    client(f"createtoken {which} --tokenfile new.xml --expiredate {days_from_now(500)}")
    client(f"createdomain {which} --tokenfile old.xml")
    assert "token" in client(f"renewnumber {which}", status=1).stderr
    client(f"renewdomain {which} --tokenfile new.xml")
    assert Policy(sandbox).number(number).expires_on == days_from_now(500).isoformat()


def test_send_passes_frames_and_refusals_through(sandbox, client):
    assert "<greeting>" in client("send", input=HELLO.encode("utf-16")).stdout
    Path("frame.xml").write_text(frame_of("<check>"))
    assert 'code="2001"' in client("send frame.xml", status=1).stdout
    login = (
        f"<login><clID>9002</clID><pw>{sandbox.password('9002')}</pw><options><version>1.0"
        f"</version><lang>en</lang></options><svcs><objURI>{DOMAIN}</objURI></svcs></login>"
    )
    assert 'code="1000"' in client("send -", input=frame_of(login).encode()).stdout


def test_a_refusal_as_json_has_its_conditions(client):
    answer = json.loads(client(f"infonumber --e164number {fresh_number()} --json", status=1).stdout)
    assert (answer["code"], answer["data"]) == (2303, None)
    assert [(c["code"], c["severity"]) for c in answer["conditions"]] == [("EN000029", "error")]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("checknumber --e164number 020-1234567", "not an international number"),
        ("renewnumber --e164number +31201234567 --tokenfile no.xml", "no.xml: No such file"),
        ("updatenumber --e164number +31201234567", "nothing to change"),
        ("createcontact --lastname a\x1b[2Jb", "lastname holds a control character"),
        ("createcontact --disclose name", "--disclose and --withhold take"),
        ("addnaptr --e164number +442079460123 --uri im:a@example.net", "needs --service"),
        ("poll --server 9001:secret@localhost:99999", "--server must be"),
        ("poll --server localhost", "say who logs in"),
        ("poll --registrar 9003", "9003 needs a password"),
        ("poll --cafile no.pem", "no.pem: No such file"),
    ],
)
def test_bad_input_gets_one_line_that_names_the_cause(client, line, cause):
    [message] = client(line, status=1).stderr.splitlines()
    assert cause in message
    assert "secret" not in message


def test_a_bad_command_line_says_what_to_change(client):
    assert "put quotes around" in client("checknumber --e164number +31 20 1", status=2).stderr
    assert "no option --password;" in client("poll --password=secret", status=2).stderr


@pytest.mark.parametrize("name", PROGRAMS)
def test_every_program_has_help(client, name):
    assert client(f"{name} --help").stdout.startswith(f"usage: enumreg client {name}")


@pytest.mark.parametrize("words", [["--help"], ["checknumber", "--e164number", "+31 20 1234567"]])
def test_a_program_loads_only_what_it_needs(sandbox, words):
    done = sandbox.cli("client", *words, PYTHONPROFILEIMPORTTIME=1)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "enumreg.cli.main" in loaded
    assert not loaded & {"grpc", "pydantic", "xmlsec", "cryptography", "rich"}
