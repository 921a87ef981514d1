"""What is asked is done, or warned of, or refused; and what is malformed is refused."""

import pytest

from enumreg.numbers.plan import SHIPPED_PROFILES
from enumreg.runtime import names
from tests.invariants import frames
from tests.invariants.frames import element, fields
from tests.support import dns
from tests.support.epp import connect
from tests.support.numbers import fresh_number
from tests.support.policy import PERSON, Policy, refusal, unique
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually


@pytest.fixture
def us(sandbox):
    with connect(sandbox, dialect="both") as epp:
        yield epp


def change(us, id, *parts):
    return us.command(*frames.contact("update", id, element("contact:chg", *parts)))


def withheld(us, id):
    found = us.command(*frames.contact("info", id)).all("contact:disclose[@flag='0']/*")
    return [f"{each.tag.rpartition('}')[2]} {each.get('type', '')}".strip() for each in found]


def test_a_disclosure_without_a_type_is_for_both(us):
    us.command(*frames.new_contact(id := unique())).expect(1000)
    wish = "<contact:name/><contact:addr type='loc'/><contact:voice/>"
    change(us, id, element("contact:disclose", wish, flag="0")).expect(1000)
    assert withheld(us, id) == ["name int", "name loc", "addr loc", "voice"]


def test_an_enum_nl_update_keeps_what_it_cannot_state(us):
    roid = us.command(*frames.card("create")).text("enum-contact:roid")
    wish = element("contact:disclose", "<contact:name type='loc'/><contact:email/>", flag="0")
    change(us, roid, element("contact:voice", "+31.207654321", x="12"), wish).expect(1000)
    assert us.command(*frames.card("update", roid, name="Smit")).expect(1000).conditions == []
    assert withheld(us, roid) == ["name loc", "email"]
    assert us.command(*frames.contact("info", roid)).text("contact:voice/@x") == "12"


def test_an_empty_postal_info_is_removed_if_another_remains(us):
    us.command(*frames.new_contact(id := unique())).expect(1000)
    empty = '<contact:postalInfo type="loc"/>'
    change(us, id, empty).expect(1000, "EN000159")
    address = element("contact:addr", fields("contact", city="Wien", cc="AT"))
    other = element("contact:postalInfo", fields("contact", name="Joe"), address, type="int")
    assert change(us, id, empty, other).expect(1000).conditions == []
    assert us.command(*frames.contact("info", id)).texts("contact:postalInfo/@type") == ["int"]


def test_a_number_leaves_its_set_and_its_naptrs_appear(sandbox, us):
    e164, nsset = fresh_number("uk"), Policy(sandbox).new_nsset()
    us.command(*frames.number("create", e164, nsset, make_token(sandbox, e164))).expect(1000)
    naptr = element("e164:update", element("e164:add", frames.naptr("a")))
    us.command(*frames.domain("update", e164, extension=naptr)).expect(1000, "EN000154")
    for hosts, code in ((frames.HOSTNAMES[:1], 2306), (frames.HOSTNAMES, 1000)):
        removal = element("domain:rem", frames.name_servers(*hosts))
        us.command(*frames.domain("update", e164, removal)).expect(code)
    eventually(lambda: dns.answers(sandbox, e164, "NAPTR"))
    us.command(*frames.nsset("delete", nsset)).expect(1000)


def test_an_a_label_is_a_host_but_no_name_in_a_set(sandbox, us):
    name, e164 = f"{unique()}.xn--bcher-kva.xn--p1ai", fresh_number("uk")
    us.command(*frames.host("create", name)).expect(1000)
    us.command(*frames.domain("create", e164, frames.name_servers(name))).expect(1000)
    eventually(lambda: dns.published(sandbox, e164) == [name])
    us.command(*frames.host("create", "ns.xn--a.example.net")).expect(2005)
    us.command(*frames.nsset("create", hostnames=[name, "ns.example.net"])).expect(2005)


@pytest.mark.parametrize(
    "email, code",
    [
        *((each, 2005) for each in ("a,b@example.com", "<a@example.com>", "a..b@example.com")),
        *((each, 2005) for each in ("a@-example.com", "a@exa_mple.com", f"{'a' * 250}@b.nl")),
        *((each, 1000) for each in ("o'neil+x@example.com", "zoë@bücher.example", "a@corp.local")),
    ],
)
def test_mail_addresses(us, email, code):
    us.command(*frames.new_contact(unique(), email=email)).expect(code)
    us.command(*frames.card("create", email=email)).expect(code)


@pytest.mark.parametrize("algorithm, code", [(1, 2306), (4, 2306), (123, 2306), (8, 1000)])
def test_ds_algorithms(us, algorithm, code):
    ds = frames.ds("create", 1).replace(">13<", f">{algorithm}<")
    us.command(*frames.domain("create", fresh_number("uk"), extension=ds)).expect(code)


def test_what_was_stored_under_laxer_rules_can_be_changed(sandbox, us, tmp_path):
    e164, id = fresh_number("uk"), unique()
    contact = f'{id},{unique("LONGROID")}-OLD,9001,"a,b@example.com",Joe,Wien,AT'
    number = f"{e164},{unique()}-OLD,9001,{days_from_now(99)},1 123 2 {'AB' * 32}"
    (tmp_path / "c.csv").write_text(
        f"id,roid,registrar,email,loc_name,loc_city,loc_country\n{contact}\n"
    )
    (tmp_path / "n.csv").write_text(f"number,roid,registrar,expires,ds\n{number}\n")
    done = sandbox.cli("admin", "import", tmp_path)
    assert "EN000165" in done.stdout + done.stderr and "EN000166" in done.stdout + done.stderr
    change(us, id, fields("contact", voice="+43.1234567")).expect(1000)
    change(us, id, fields("contact", email="c,d@example.com")).expect(2005)
    us.command(*frames.domain("update", e164, extension=frames.ds("add", 2))).expect(1000)


@pytest.mark.parametrize(
    "password, weak", [("a", True), ("password", True), ("ab" * 20, True), ("2fooBAR", False)]
)
def test_a_guessable_auth_info_draws_a_warning(us, password, weak):
    e164, secret = fresh_number("uk"), frames.auth_info(password)
    for frame in (
        frames.new_contact(unique(), password),
        frames.domain("create", e164, secret),
        frames.domain("update", e164, element("domain:chg", secret)),
    ):
        assert us.command(*frame).expect(1000).conditions == ["EN000163"] * weak


def test_a_profile_can_refuse_a_guessable_auth_info(sandbox, tmp_path):
    profile = (SHIPPED_PROFILES / "4.4.e164.arpa.toml").read_text()
    (tmp_path / "uk.toml").write_text(f"strong_auth_info = true\n{profile}")
    dutch = fresh_number()
    evidence = [Policy(sandbox).evidence(make_token(sandbox, dutch))]
    Policy(sandbox).create_number(number=dutch, evidence=evidence)
    with (
        sandbox.replica(names.POLICY, profile_dir=tmp_path) as replica,
        sandbox.rpc_to(replica, names.INTERNAL) as client,
    ):
        policy, number = Policy(sandbox, client=client), fresh_number("uk")
        assert refusal(sandbox, policy.create_number, number=number, auth_info="a") == [104]
        assert refusal(sandbox, policy.create_contact, contact=PERSON, auth_info="a") == [104]
        # A stored number whose zone has no profile here is left alone.
        assert refusal(sandbox, policy.update_number, number=dutch, auth_info="") == [10]
