"""A transfer ends the old registrar's control and sight, and the operator's word holds."""

import json

import pytest

from enumreg import clock
from tests.invariants import frames
from tests.invariants.frames import element, fields
from tests.invariants.model import years_after
from tests.support import dns
from tests.support.epp import connect, new_registrar
from tests.support.numbers import fresh_number
from tests.support.policy import Policy, unique
from tests.support.sandbox import Sandbox
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually

SECRET = "the holder agrees 7"


@pytest.fixture(scope="module")
def sandbox(tmp_path_factory):
    """Its daily job is run ahead of time."""
    with Sandbox(tmp_path_factory.mktemp("transfers")) as running:
        yield running


@pytest.fixture
def loser(sandbox):
    with connect(sandbox, new_registrar(sandbox), "both") as epp:
        yield epp


@pytest.fixture
def gainer(sandbox):
    with connect(sandbox, new_registrar(sandbox), "both") as epp:
        yield epp


def do(epp, frame, code=1000, *conditions):
    return epp.command(*frame).expect(code, *conditions)


def token_for(epp, e164, days=3000):
    return make_token(epp.sandbox, e164, epp.registrar, "rfc5105", expires_on=days_from_now(days))


def new_domain(epp, *, years=1, token_days=0, host=""):
    """Returns it with its registrant."""
    e164, id = fresh_number("uk"), unique()
    do(epp, frames.new_contact(id, SECRET))
    parts = frames.period(years), frames.name_servers(host), fields("domain", registrant=id)
    token = token_for(epp, e164, token_days) if token_days else b""
    do(epp, frames.domain("create", e164, *parts, frames.auth_info(SECRET), token=token))
    return e164, id


def new_nl_number(epp, kind="geographic", days=3000):
    """Returns it with its set."""
    e164, nsset = fresh_number(kind), Policy(epp.sandbox, epp.registrar).new_nsset()
    do(epp, frames.number("create", e164, nsset, token_for(epp, e164, days)))
    return e164, nsset


def ask(gainer, e164):
    do(gainer, frames.domain("transfer", e164, frames.auth_info(SECRET)), 1001)


def rename(id, name):
    info = element("contact:postalInfo", fields("contact", name=name), type="loc")
    return frames.contact("update", id, element("contact:chg", info))


def registrant(epp, e164):
    id = do(epp, frames.domain("info", e164)).text("domain:registrant")
    return do(epp, frames.contact("info", id))


def statement(epp):
    return epp.sandbox.cli("admin", "statement", epp.registrar).stdout


@pytest.mark.parametrize("way", ["token", "approval", "time", "operator"])
def test_the_gainer_gets_copies_of_the_contacts_and_none_of_the_losers_tokens(
    sandbox, loser, gainer, way
):
    e164, id = new_domain(loser, years=5, token_days=100)
    hold = element("domain:add", element("domain:status", "owes us 300", s="clientHold"))
    do(loser, frames.domain("update", e164, hold))
    if way == "token":
        do(gainer, frames.domain("transfer", e164, token=token_for(gainer, e164)))
    elif way == "operator":
        sandbox.cli("admin", "move", loser.registrar, gainer.registrar, "--number", e164, "--yes")
    else:
        ask(gainer, e164)
        if way == "time":
            Policy(sandbox).run_expiry(as_of=str(days_from_now(6)))
        else:
            frame = frames.domain("transfer", e164, op="approve")
            loser.command(*frame, cltrid="the-losers-own").expect(1000)
    do(loser, rename(id, "Somebody Else"))
    copy, info = registrant(gainer, e164), do(gainer, frames.domain("info", e164))
    assert (copy.text("contact:name"), copy.text("contact:clID")) == ("Jones", gainer.registrar)
    assert not copy.all("contact:authInfo")
    assert loser.registrar not in info.texts("token:registrarID") and "owes us" not in repr(info)
    expected = days_from_now(100) if way == "operator" else years_after(clock.today(), 6)
    assert info.text("domain:exDate")[:10] == str(expected)
    do(loser, frames.contact("info", copy.text("contact:id")), 2201)
    do(loser, frames.contact("delete", id))
    assert copy.text("contact:id") not in statement(loser) + statement(gainer)
    assert "the-losers-own" not in statement(gainer)


def test_a_contacts_transfer_strands_no_number_and_no_set(sandbox, loser, gainer):
    e164, id = new_domain(loser)
    nsset = do(loser, frames.nsset("create", contact=id)).text("enum-nsset:roid")
    do(gainer, frames.contact("transfer", id, frames.auth_info(SECRET, "contact")), 1001)
    do(loser, frames.contact("transfer", id, op="approve"))
    do(gainer, rename(id, "Somebody Else"))
    do(gainer, frames.contact("delete", id))
    copy = registrant(loser, e164)
    assert copy.text("contact:name") == "Jones"
    assert do(loser, frames.nsset("info", nsset)).text("enum-nsset:contact") == copy.text(
        "contact:roid"
    )


def test_a_number_with_anothers_contact_gets_a_copy_before_that_changes(
    sandbox, loser, gainer, tmp_path
):
    """Imports can leave it so, and the first release's transfers did."""
    e164, id, file = fresh_number("uk"), unique(), tmp_path / "numbers.csv"
    do(loser, frames.new_contact(id))
    row = f"{e164},{gainer.registrar},{days_from_now(400)},{id}"
    file.write_text(f"number,registrar,expires,numberholder\n{row}\n")
    sandbox.cli("admin", "import", file)
    do(loser, rename(id, "Somebody Else"))
    assert registrant(gainer, e164).text("contact:name") == "Jones"


def test_errors_name_nothing_of_another_registrar(sandbox, loser, gainer):
    host = Policy(sandbox, loser.registrar).new_host()
    e164, id = new_domain(gainer, host=host)
    roid = registrant(gainer, e164).text("contact:roid")
    assert e164 not in repr(do(loser, frames.host("delete", host), 2305))
    assert e164 not in repr(do(loser, frames.domain("create", e164[:-2]), 2302))
    for frame in (
        frames.card("info", roid),
        frames.card("update", roid),
        frames.card("delete", roid),
        frames.nsset("create", contact=roid),
    ):
        assert id not in repr(do(loser, frame, 2201))
    assert do(loser, frames.renewal(e164, "2001-01-01", 99), 2201).conditions == ["EN000030"]


def test_the_holders_token_outweighs_only_the_losers_lock_and_only_in_enum_nl(
    sandbox, loser, gainer
):
    e164, _ = new_nl_number(loser)
    do(loser, frames.domain("update", e164, frames.status("add", "clientTransferProhibited")))
    nsset, token = Policy(sandbox, gainer.registrar).new_nsset(), token_for(gainer, e164)
    do(gainer, frames.domain("transfer", e164, token=token), 2304)
    for only in ("transfer", "update"):
        sandbox.cli("admin", "lock", e164, "--only", only)
        do(gainer, frames.number("transfer", e164, nsset, token), 2304)
        Policy(sandbox).lock_number(number=e164, remove=[f"server{only.title()}Prohibited"])
    do(gainer, frames.number("transfer", e164, nsset, token))


@pytest.mark.parametrize("changed", ["number", "set"])
def test_a_ds_goes_with_the_name_servers_that_it_was_for(sandbox, loser, changed):
    e164, nsset = new_nl_number(loser)
    do(loser, frames.domain("update", e164, extension=frames.ds("add", 7)))
    same = Policy(sandbox, loser.registrar).new_nsset()
    assert do(loser, frames.number("update", e164, same)).conditions == []
    assert do(loser, frames.nsset("update", same, frames.HOSTNAMES[::-1])).conditions == []
    eventually(lambda: dns.answers(sandbox, e164, "DS"))
    others = ["ns1.example.org", "ns2.example.org"]
    do(loser, frames.nsset("update", nsset, others))
    number, whole = frames.number("update", e164, nsset), frames.nsset("update", same, others)
    do(loser, number if changed == "number" else whole, 1000, "EN000156")
    eventually(lambda: dns.published(sandbox, e164) == others)
    assert not dns.answers(sandbox, e164, "DS")


@pytest.mark.parametrize(
    "account", [{"suspended": True}, {"kinds": ["mobile"]}, {"denied": ["transfer_number"]}]
)
def test_a_transfer_is_not_approved_to_one_who_could_not_ask_for_it_now(
    sandbox, loser, gainer, account
):
    e164, _ = new_domain(loser)
    ask(gainer, e164)
    mask = {"paths": list(account)}
    Policy(sandbox).update_registrar(registrar={"id": gainer.registrar, **account}, mask=mask)
    refusal = do(loser, frames.domain("transfer", e164, op="approve"), 2304)
    assert "suspended" not in repr(refusal)
    assert Policy(sandbox).run_expiry(as_of=str(days_from_now(6))).transfers_approved == 0
    query = do(loser, frames.domain("transfer", e164, op="query"))
    assert query.text("domain:trStatus") == "serverCancelled"
    assert ",transfer_number" not in statement(gainer)


def test_a_hold_is_shed_by_no_delete_transfer_or_expiry(sandbox, loser, gainer):
    e164, nsset = new_nl_number(loser)
    sandbox.cli("admin", "hold", e164)
    do(loser, frames.number("delete", e164), 2304)
    do(loser, frames.number("update", e164, nsset), 1000, "EN000154")
    theirs = Policy(sandbox, gainer.registrar).new_nsset()
    do(gainer, frames.number("transfer", e164, theirs, token_for(gainer, e164, 0)))
    Policy(sandbox).run_expiry(as_of=str(days_from_now(2)))
    assert "serverHold" in Policy(sandbox, gainer.registrar).statuses(e164)
    eventually(lambda: not dns.published(sandbox, e164))
    sandbox.cli("admin", "release", e164)
    Policy(sandbox).run_expiry(as_of=str(days_from_now(2)))
    do(gainer, frames.number("info", e164), 2303)


def test_no_path_changes_a_locked_number(sandbox, loser, gainer):
    host = Policy(sandbox, loser.registrar).new_host()
    (e164, id), (in_set, nsset) = new_domain(loser, host=host), new_nl_number(loser)
    ask(gainer, e164)
    for each in (e164, in_set):
        sandbox.cli("admin", "lock", each, "--reason", "in court")
    renamed = element("host:chg", fields("host", name=f"{unique()}.example.net"))
    changes = [
        frames.host("update", host, renamed),
        frames.nsset("update", nsset, ["ns1.example.org", "ns2.example.org"]),
        rename(id, "Somebody Else"),
        frames.domain("update", e164, frames.status("add", "clientHold")),
        frames.number("renew", in_set, token=token_for(loser, in_set)),
        frames.number("delete", in_set),
    ]
    for frame in changes:
        do(loser, frame, 2304)
    do(loser, frames.domain("transfer", e164, op="approve"), 2301)
    do(gainer, frames.contact("transfer", id, frames.auth_info(SECRET, "contact")), 2304)
    for each in (e164, in_set):
        sandbox.cli("admin", "unlock", each)
    for frame in changes:
        do(loser, frame)


def test_the_operator_lifts_a_sponsors_lock(sandbox, loser):
    e164, _ = new_domain(loser)
    do(loser, frames.domain("update", e164, frames.status("add", "clientTransferProhibited")))
    sandbox.cli("admin", "unlock", e164, "--client")
    assert Policy(sandbox, loser.registrar).statuses(e164) == {"inactive"}
    assert loser.next_message().text("epp:msgQ/epp:msg").startswith("MT000101")


def test_one_moved_enum_nl_number_gets_a_set_of_its_own(sandbox, loser, gainer):
    (e164, nsset), (stays, _) = new_nl_number(loser), new_nl_number(loser)
    sandbox.cli("admin", "move", loser.registrar, gainer.registrar, "--number", e164, "--yes")
    copy = do(gainer, frames.number("info", e164)).text("enum-number:nameserverset")
    assert copy != nsset
    assert do(gainer, frames.nsset("info", copy)).texts("enum-nsset:hostname") == [
        *frames.HOSTNAMES
    ]
    assert do(loser, frames.number("info", stays)).text("enum-number:clID") == loser.registrar


def test_single_transactions_can_be_denied(sandbox, loser):
    (mobile, nsset), (geographic, _) = new_nl_number(loser, "mobile"), new_nl_number(loser)
    denied = "--deny", "delete_number:mobile", "--deny", "create_nsset"
    shown = sandbox.cli("admin", "registrar", "set", loser.registrar, *denied, "--json")
    assert json.loads(shown.stdout)["denied"] == ["delete_number:mobile", "create_nsset"]
    do(loser, frames.number("delete", mobile), 2201, "EN000031")
    do(loser, frames.nsset("create"), 2201, "EN000161")
    do(loser, frames.nsset("update", nsset))
    do(loser, frames.number("delete", geographic))
    wrong = sandbox.cli("admin", "registrar", "set", loser.registrar, "--deny", "fly", check=False)
    assert "create_number" in wrong.stderr


def test_an_expiry_into_a_cooldown_is_not_called_a_purge(sandbox, loser):
    e164 = fresh_number("information")
    do(loser, frames.domain("create", e164, token=token_for(loser, e164, 0)))
    Policy(sandbox).run_expiry(as_of=str(days_from_now(1)))
    message = loser.next_message()
    assert message.texts("domain:status/@s") == ["pendingDelete"]
    assert not message.text("changePoll:operation/@op")
