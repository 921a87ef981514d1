"""Routed numbers as EPP and the DNS show them, through updates and every kind of transfer."""

import pytest

from enumreg.numbers.e164 import to_domain
from tests.frontend import frames
from tests.frontend.frames import domain, element, fields, number
from tests.policy.routed import hosts_in, new_number, new_route, sip
from tests.support.dns import published, query
from tests.support.epp import connect
from tests.support.numbers import fresh_number
from tests.support.policy import Policy
from tests.support.tokens import make_token
from tests.support.waiting import eventually

SECRET = "a-long-enough-Secret-4711"


def in_dns(sandbox, e164):
    """The TTL, and the hosts in its NAPTRs."""
    name = to_domain(e164, "enum.example") if e164.startswith("+1") else e164
    for rrset in query(sandbox, name, "NAPTR").answer:
        return rrset.ttl, sorted(r.regexp.decode().partition("@")[2].split(".")[0] for r in rrset)
    return None


def routed_uk_number(policy, route):
    provision = {"route": route}
    return policy.create_number(
        number=fresh_number("uk"), provision=provision, auth_info=SECRET
    ).key


def test_info_shows_the_route_and_an_update_says_when_it_leaves(sandbox, epp):
    policy = Policy(sandbox, epp.registrar)
    route = new_route(policy, ttl=7)
    e164, stays = routed_uk_number(policy, route), new_number(policy, route=route)
    for ttl in (7, 8):
        policy.put_route(name=route, naptrs=[sip("two")], ttl=ttl)
        eventually(lambda: "EN000171" in epp.command(domain("info", e164)).conditions)
        assert in_dns(sandbox, e164) == (ttl, ["two"])
    info = epp.command(domain("info", e164)).expect(1000, "EN000215")
    assert info.texts("e164:regex") == [sip("two")["regexp"]]
    with connect(sandbox, epp.registrar) as nl:
        nl.command(number("info", e164)).expect(1000, "EN000171", "EN000215")
        update = number("update", e164, nameserverset=frames.new_nsset(nl))
        nl.command(update).expect(2306, "EN000142")

    added = fields("e164", add=frames.naptr("!^.*$!sip:me@own.example.net!"))
    epp.command(domain("update", e164), element("e164", "update", added)).expect(1000, "EN000213")
    assert "EN000215" not in epp.command(domain("info", e164)).conditions
    policy.put_route(name=route, naptrs=[sip("three")])
    eventually(lambda: in_dns(sandbox, stays) == (60, ["three"]))
    assert in_dns(sandbox, e164)[1] == ["own", "two"]


def by_token(losing, gaining, e164):
    token = make_token(losing.sandbox, e164, gaining.registrar, "rfc5105")
    gaining.transfer_number(number=e164, evidence=[gaining.evidence(token, "transfer")])


def by_approval(losing, gaining, e164):
    gaining.transfer_number(number=e164, auth_info={"password": SECRET})
    losing.answer_number_transfer(number=e164, answer="TRANSFER_ANSWER_APPROVE")


def by_the_operator(losing, gaining, e164):
    parties = {"from_registrar": losing.registrar, "to_registrar": gaining.registrar}
    losing.move_objects(number=e164, **parties)


@pytest.mark.parametrize("transfer", [by_token, by_approval, by_the_operator])
def test_a_transfer_ends_the_old_sponsors_control_and_keeps_the_answer(sandbox, transfer):
    losing, gaining = Policy(sandbox).new_registrar(), Policy(sandbox).new_registrar()
    route = new_route(losing)
    gaining.put_route(name=route, naptrs=[sip("namesake")])
    e164, stays = routed_uk_number(losing, route), new_number(losing, route=route)
    transfer(losing, gaining, e164)
    losing.put_route(name=route, naptrs=[sip("two")])
    eventually(lambda: in_dns(sandbox, stays) == (60, ["two"]))
    assert in_dns(sandbox, e164)[1] == ["one"]
    assert not gaining.number(e164).route_roid
    # No state that was ever published lacks the NAPTRs.
    states = [entry.number for page in losing.get_history(object=e164) for entry in page.entries]
    assert all(each.route_roid or hosts_in(each.naptrs) == ["one"] for each in states)


def test_a_transfer_can_bring_a_route_or_name_servers(sandbox, other):
    losing, gaining = Policy(sandbox).new_registrar(), Policy(sandbox, other.registrar)
    route = new_route(losing)
    gaining.put_route(name=route, naptrs=[sip("theirs")])
    ported, delegated = routed_uk_number(losing, route), routed_uk_number(losing, route)
    evidence = gaining.evidence(make_token(sandbox, ported, gaining.registrar), "transfer")
    gaining.transfer_number(number=ported, evidence=[evidence], provision={"route": route})
    with connect(sandbox, gaining.registrar) as nl:
        token = make_token(sandbox, delegated, gaining.registrar)
        nsset = frames.new_nsset(nl)
        nl.command(number("transfer", delegated, token, nameserverset=nsset)).expect(1000)
    losing.delete_route(name=route)
    eventually(lambda: published(sandbox, delegated))
    assert in_dns(sandbox, ported)[1] == ["theirs"]


def test_moving_everything_keeps_the_links_and_renames_what_clashes(sandbox):
    losing, gaining = Policy(sandbox).new_registrar(), Policy(sandbox).new_registrar()
    long, renamed = "x" * 63, f"main-{losing.registrar}"
    for policy, host in ((losing, "moved"), (gaining, "own")):
        for name in ("main", long, *[renamed] * (policy is gaining)):
            policy.put_route(name=name, naptrs=[sip(host)], ttl=9)
    moved, own = new_number(losing, route="main"), new_number(gaining, route="main")
    counts = losing.move_objects(from_registrar=losing.registrar, to_registrar=gaining.registrar)
    assert (counts.routes, counts.numbers) == (2, 1)
    assert gaining.number(moved).route == f"{renamed}-2"
    assert len(gaining.list_routes().routes) == 5
    losing.put_route(name="main", naptrs=[sip("former")])
    gaining.put_route(name=f"{renamed}-2", naptrs=[sip("new")], ttl=9)
    eventually(lambda: in_dns(sandbox, moved) == (9, ["new"]))
    assert in_dns(sandbox, own) == (9, ["own"])
