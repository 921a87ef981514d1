"""A token gives what it says, for as long as it would be accepted, and paid years stay paid."""

import json

import pytest

from enumreg import clock
from enumreg.numbers.e164 import to_domain
from enumreg.runtime import names
from tests.invariants import frames
from tests.invariants.model import years_after
from tests.support.entities import Entity
from tests.support.epp import connect, new_registrar
from tests.support.numbers import fresh_number
from tests.support.policy import Policy, refusal
from tests.support.tokens import days_from_now, make_token


@pytest.fixture
def us(sandbox):
    with connect(sandbox, new_registrar(sandbox), "both") as epp:
        yield epp


def token_for(epp, e164, days=365, **claims):
    return make_token(epp.sandbox, e164, epp.registrar, expires_on=days_from_now(days), **claims)


def expiry(epp, e164):
    return epp.command(*frames.domain("info", e164)).text("domain:exDate")[:10]


def in_years(years):
    return str(years_after(clock.today(), years))


def create(epp, e164, years, token):
    return epp.command(*frames.domain("create", e164, frames.period(years), token=token))


def create_in_nl(epp, e164, token):
    nsset = Policy(epp.sandbox, epp.registrar).new_nsset()
    epp.command(*frames.number("create", e164, nsset, token)).expect(1000)


def limited(what, **fields):
    return {what: fields, "mask": {"paths": [list(fields)[-1]]}}


WITHDRAWALS = {
    "EN000048": lambda e: e.revoke(),
    "EN000049": lambda e: e.call(
        "UpdateCertificate",
        **limited("certificate", fingerprint=e.fingerprint, uses=["TOKEN_USE_CREATE"]),
    ),
    "EN000051": lambda e: e.call("UpdateEntity", **limited("entity", id=e.id, kinds=["mobile"])),
    "EN000125": lambda e: e.call(
        "UpdateMethod", **limited("method", entity=e.id, id="1", kinds=["mobile"])
    ),
}


@pytest.mark.parametrize("condition", WITHDRAWALS)
def test_a_token_that_would_be_refused_extends_nothing(sandbox, us, condition):
    entity, e164 = Entity(sandbox), fresh_number()
    token = entity.token(e164, registrar=us.registrar, expires_on=days_from_now(3650))
    create(us, e164, 1, token).expect(1000)
    us.command(*frames.renewal(e164, in_years(1))).expect(1000)
    WITHDRAWALS[condition](entity)
    us.command(*frames.renewal(e164, in_years(2), 7)).expect(2306, condition)
    policy = Policy(sandbox, us.registrar)
    assert int(condition[2:]) in refusal(sandbox, policy.renew_number, number=e164)
    assert expiry(us, e164) == in_years(2)
    us.command(*frames.renewal(e164, in_years(2), 1, token_for(us, e164, 3000))).expect(1000)
    assert expiry(us, e164) == in_years(3)


def test_a_second_token_does_not_revive_a_revoked_one(sandbox, us):
    entity, e164 = Entity(sandbox), fresh_number()
    create(us, e164, 1, entity.token(e164, registrar=us.registrar, expires_on=days_from_now(3650)))
    entity.revoke()
    second = frames.domain("update", e164, token=token_for(us, e164, 400), token_id="second")
    us.command(*second).expect(1000)
    us.command(*frames.renewal(e164, in_years(1), 5)).expect(2306, "EN000048")


def test_a_stored_token_that_cannot_be_checked_extends_nothing(sandbox, us):
    create(us, e164 := fresh_number(), 1, token_for(us, e164, 3000))
    with (
        sandbox.replica(names.POLICY, verifier_address="") as replica,
        sandbox.rpc_to(replica, names.INTERNAL) as client,
    ):
        policy = Policy(sandbox, us.registrar, client)
        assert refusal(sandbox, policy.renew_number, number=e164) == [100]


def test_the_operator_lists_the_numbers_that_rest_on_a_certificate(sandbox, us):
    entity, (one, renewed, other) = Entity(sandbox), (fresh_number() for _ in "abc")
    for e164 in (one, renewed):
        create(us, e164, 1, entity.token(e164, registrar=us.registrar)).expect(1000)
    create(us, other, 1, token_for(us, other)).expect(1000)
    us.command(*frames.number("renew", renewed, token=token_for(us, renewed))).expect(1000)
    entity.revoke()
    listed = sandbox.cli("admin", "certificate", "numbers", entity.fingerprint[:12], "--json")
    assert json.loads(listed.stdout) == [
        {"number": one, "registrar": us.registrar, "expires": expiry(us, one)}
    ]


@pytest.mark.parametrize("side", ["chg", "add"])
def test_an_enum_nl_number_follows_the_token_of_an_update(sandbox, us, side):
    create_in_nl(us, e164 := fresh_number(), token_for(us, e164, 100, serial=f"s{e164[1:]}"))
    id = f"s{e164[1:]}" if side == "chg" else "second"
    update = frames.domain("update", e164, token=token_for(us, e164), side=side, token_id=id)
    Policy(sandbox).lock_number(number=e164, add=["serverRenewProhibited"])
    us.command(*update).expect(2304)
    Policy(sandbox).lock_number(number=e164, remove=["serverRenewProhibited"])
    us.command(*update).expect(1000)
    assert expiry(us, e164) == str(days_from_now(365))
    assert "renew_number" in sandbox.cli("admin", "statement", us.registrar).stdout


def test_a_renewal_adds_to_the_period_that_was_paid_for(us):
    create(us, e164 := fresh_number(), 5, token_for(us, e164, 100)).expect(1000, "EN000162")
    us.command(*frames.number("renew", e164, token=token_for(us, e164, 200))).expect(1000)
    renewal = frames.renewal(e164, days_from_now(200), 1, token_for(us, e164, 3650))
    assert us.command(*renewal).expect(1000).conditions == []
    assert expiry(us, e164) == in_years(6)


@pytest.mark.parametrize("days, code", [(-1, 2306), (0, 1000), (1, 1000), (2, 2306)])
@pytest.mark.parametrize("zone", ["", "+13:00"])
def test_east_of_utc_the_current_expiry_is_the_next_day(us, days, code, zone):
    create(us, e164 := fresh_number("uk"), 1, b"").expect(1000)
    day = days_from_now(days + (years_after(clock.today(), 1) - clock.today()).days)
    us.command(*frames.renewal(e164, f"{day}{zone}")).expect(code)


@pytest.mark.parametrize(
    "first, last, number, code",
    [
        ("+318007100", "+318007199", "+318007150123", 2306),
        ("+318007200000", "+318007299999", "+318007250", 2306),
        ("+318007300", "+318007399", "+318007350", 1000),
        ("+31207740000", "+31207749999", "+312077412", 1000),
        ("+3120775", "+3120776", "+31207761234", 1000),
    ],
)
def test_a_range_token_is_for_numbers_of_its_own_length(us, first, last, number, code):
    create(us, number, 1, token_for(us, first, 400, last_e164=last, format="rfc5105")).expect(code)


@pytest.mark.parametrize("claims, code", [({"registrar": "9002"}, 25), ({"expires_on": None}, 124)])
def test_import_warns_of_a_token_that_a_command_could_not_bring(sandbox, tmp_path, claims, code):
    token = make_token(sandbox, e164 := fresh_number(), format="rfc5105", **claims)
    cell = token.decode().replace('"', '""')
    file = tmp_path / "numbers.csv"
    file.write_text(f'number,registrar,expires,token\n{e164},9001,{days_from_now(50)},"{cell}"\n')
    done = sandbox.cli("admin", "import", file)
    assert f"EN{code:06}" in done.stdout + done.stderr
    if code == 25:
        assert not Policy(sandbox).number(e164).validations
        assert refusal(sandbox, Policy(sandbox).renew_number, number=e164) == [120]


@pytest.mark.parametrize("days, message", [(30, "MT000004"), (7, "MT000005"), (1, "MT000006")])
def test_a_warning_that_is_due_on_the_first_day_comes_then_and_once(sandbox, us, days, message):
    create_in_nl(us, e164 := fresh_number(), token_for(us, e164, days))
    assert us.next_message().text("epp:msgQ/epp:msg").startswith(message)
    [(due_on,)] = sandbox.sql("SELECT due_on FROM policy.numbers WHERE e164 = $1", e164)
    assert due_on == days_from_now({30: 23, 7: 6, 1: 2}[days])


def test_a_new_number_is_not_taken_from_an_excluded_prefix(us):
    check = us.command(
        *frames.command("domain", "check", frames.fields("domain", name=to_domain("+3114020")))
    )
    assert check.text("domain:name/@avail") == "0"
    create(us, "+31112345678", 1, token_for(us, "+31112345678")).expect(2306, "EN000010")
