"""Branches (RFC 5527), trees for several countries, and extensions."""

import json
import socket

import pytest

from enumreg.client import Client, Naptr, Signer, check_token
from enumreg.conditions import Refused
from enumreg.numbers import e164
from enumreg.numbers.plan import Plan
from enumreg.numbers.profile import ProfileError
from tests.support.dns import query
from tests.support.sandbox import Sandbox
from tests.support.waiting import eventually

REST = """naptrs = true
tokens = { required = false }
dns = { name_servers = "ns.example.net", hostmaster = "hostmaster.example.net" }
"""
BRANCH = f"""apex = "i.4.4.e164.arpa"
{REST}kinds = {{ name = "all", prefixes = "", lengths = 10, block_sizes = 100 }}
"""
TREE = f"""apex = "enum.example"
private = true
{REST}[[kinds]]
name = "austrian"
prefixes = ["43", "431"]
lengths = [9, 10]
block_sizes = 10
extensions = true
[[kinds]]
name = "german"
prefixes = "49"
lengths = [10, 11]
block_sizes = 10
"""
NAME = "3.8.0.0.6.9.2.3.6.1.i.4.4.e164.arpa"


def folder_of(folder, *texts):
    folder.mkdir(exist_ok=True)
    for place, text in enumerate(texts):
        (folder / f"{place}.toml").write_text(text)
    return folder


@pytest.fixture
def plan(tmp_path):
    return Plan.load(folder_of(tmp_path, BRANCH, TREE))


@pytest.mark.parametrize(
    ("number", "name"),
    [
        ("+121255501234", "4.3.2.1.0.5.5.5.2.1.2.i.1.e164.arpa"),
        ("+442079460123", "3.2.1.0.6.4.9.7.0.2.i.4.4.e164.arpa"),
        ("+35312345", "5.4.3.2.1.i.3.5.3.e164.arpa"),
    ],
)
def test_a_name_under_a_branch_spells_its_whole_number(number, name):
    found, suffix = e164.split_domain(name.upper() + ".")
    assert (found, e164.to_domain(number, suffix)) == (number, name)
    assert e164.branch_position(number) == len(e164.branch_of(suffix)) - 1


def test_a_branch_has_the_numbers_of_its_country(plan):
    assert plan.place(NAME).e164 == "+441632960083"
    assert plan.place("+441632960083").domain == NAME
    with pytest.raises(Refused, match=f"write {NAME}"):
        plan.place(e164.to_domain("+441632960083"))


def test_a_zone_may_lie_below_the_branch(tmp_path):
    text = BRANCH.replace("i.4.4", "6.1.i.4.4").replace("lengths = 10", "lengths = 8")
    assert Plan.load(folder_of(tmp_path, text)).place("+441632960083").domain == NAME


def test_a_tree_holds_what_its_kinds_begin_with(plan):
    assert [zone.ranges for zone in plan.zones] == [("+44",), ("+43", "+49")]
    assert plan.place("+4930123456").domain == "6.5.4.3.2.1.0.3.9.4.enum.example"
    assert plan.zone_of("+31201234567") is None


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        ([BRANCH, TREE.replace('"49"', '"4"')], "from \\+44; in the tree's kinds, list only"),
        ([BRANCH, BRANCH.replace("i.4", "4")], "a number has one zone"),
        ([TREE, TREE.replace("43", "33").replace("49", "34")], "two profiles have the apex"),
        ([BRANCH.replace("i.4.4", "i.44")], "write 'i.4.4.e164.arpa'"),
        ([TREE.replace("[9, 10]", "15")], r"0\.toml: the kind 'austrian' has extensions, but"),
        ([BRANCH + "prices = { restore_number = 5 }"], "nothing can be restored"),
    ],
)
def test_profiles_that_contradict_themselves_or_each_other(tmp_path, texts, cause):
    with pytest.raises(ProfileError, match=cause):
        Plan.load(folder_of(tmp_path, *texts))


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ("i.4.4", "i.1.4.4", "put the label i after 2 digits, not after 3"),
        ("naptrs", "porting", "a block that is delegated holds nothing"),
        (", block_sizes = 100 }", " }\nporting = true", "no block to port out of"),
        ("required = false", "algorithms = []", "no algorithm is accepted"),
        ("required = false", 'deprecated_algorithms = "rsa-sha256"', "among both"),
        ("lengths = 10", "lengths = 14", "pass E.164's 15 digits"),
        ('prefixes = ""', 'prefixes = "12345678901"', "longer than any number"),
    ],
)
def test_keys_at_odds_draw_a_warning(tmp_path, caplog, old, new, doubt):
    Plan.load(folder_of(tmp_path, BRANCH.replace(old, new)))
    [warning] = caplog.messages
    assert doubt in warning


def test_a_block_is_not_silently_taken_for_a_number(plan, caplog):
    assert "get no NAPTRs" in plan.place("+4930123456").hidden_block.details
    assert not plan.place("+49301234567").hidden_block
    assert not plan.place("+431505777").hidden_block
    [warning] = caplog.get_records("setup")
    assert "'german' hide blocks" in warning.getMessage()


def test_an_extension_is_not_registered_by_itself(plan):
    assert plan.place("+431505777").lengths == range(9, 16)
    with pytest.raises(Refused, match=r"gets the answer of \+4315057771;"):
        plan.place("+43150577712")


def test_a_token_cannot_span_another_zone_between_a_trees_countries(sandbox, tmp_path):
    def findings(first, last):
        token = Signer.sandbox(sandbox.folder).create_token(first, last_number=last, registrar="1")
        report = check_token(token, profiles=folder_of(tmp_path, BRANCH, TREE))
        return [each.details for each in report.conditions]

    assert not findings("+4315057770", "+4315057779")
    assert "takes in numbers of i.4.4.e164.arpa" in findings("+4315057770", "+4930123456")[0]


@pytest.mark.slow
def test_each_answers_in_the_dns(tmp_path):
    profiles = folder_of(tmp_path / "profiles", BRANCH, TREE)
    naptr = Naptr(service="E2U+sip", regexp=r"!^(.*)$!sip:\1@example.net!")
    with Sandbox(tmp_path / "sandbox", profile_dir=profiles) as sandbox:

        def uris(number):
            found = json.loads(sandbox.cli("lookup", number, "--json", check=False).stdout)
            return [each["uri"] for each in found["uris"]]

        token = Signer.sandbox(sandbox.folder).create_token("+441632960083", registrar="9001")
        with Client.sandbox(folder=sandbox.folder) as client:
            client.create_domain(NAME, naptrs=naptr, token=token)
            assert client.info_number(NAME).e164 == "+441632960083"
            assert client.create_domain("+4416329601", naptrs=naptr).name == "1" + NAME[5:]
            client.create_domain("+431505777", naptrs=naptr)
            assert not client.last_response.conditions
            client.create_domain("+4930123456", naptrs=naptr)
            assert [each.code for each in client.last_response.conditions] == ["EN000221"]

        eventually(lambda: uris("+4930123456"))
        assert query(sandbox, NAME, "NAPTR").answer
        for number in ("+441632960083", "+441632960142", "+431505777", "+431505777123"):
            assert uris(number) == [f"sip:{number}@example.net"]
        assert uris("+49301234567") == []
        for asked in (NAME, "+44 1632 960083"):
            assert finger(sandbox, asked) == "+441632960083: taken\n"
        sandbox.cli("admin", "zone", "verify")
        exported = tmp_path / "exported"
        sandbox.cli("admin", "export", exported)
        sandbox.cli("admin", "import", *exported.glob("*.csv"), "--dry-run")


def finger(sandbox, asked):
    with socket.create_connection(("127.0.0.1", sandbox.home.port("finger")), 10) as connection:
        connection.sendall(f"{asked}\r\n".encode())
        return connection.makefile().read()
