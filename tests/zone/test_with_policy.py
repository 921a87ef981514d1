"""Porting, routes and the guard, from policy's commands to the DNS."""

import itertools
import random
from contextlib import ExitStack

import dns.dnssec
import dns.message
import dns.name
import dns.query
import pytest

from enumreg.policy.v1.routes_pb2 import PutRouteRequest, PutRouteResponse
from enumreg.runtime import names
from enumreg.runtime.addresses import join_address
from enumreg.sandbox.ports import free_port
from enumreg.zone.v1.operator_pb2 import GetZoneStatusRequest, GetZoneStatusResponse
from tests.health.looking import gauge, metrics_of
from tests.support.dns import answers, endpoint, query, serial, tsig_key
from tests.support.numbers import fresh_number
from tests.support.policy import Policy, unique
from tests.support.waiting import eventually
from tests.zone.name_servers import secondary
from tests.zone.prefixes import DELEGATED, US, Copy, asked, longest_prefix, name_of, to
from tests.zone.rig import UK, Rig, naptr, records_of

HOLD = {"statuses": [{"value": "clientHold"}]}


@pytest.fixture(scope="module")
def policy(sandbox):
    return Policy(sandbox).new_registrar()


def caught_up(policy, zone):
    eventually(lambda: not policy.get_feed_status().unsequenced)
    head = policy.get_feed_status().head.position

    def applied():
        status = zone.call(GetZoneStatusRequest(), GetZoneStatusResponse)
        return status.position >= head and not (status.routes_pending or status.blocks_pending)

    eventually(applied, 60)


def put_route(policy, carrier, ttl):
    command = {"registrar": policy.registrar, "request_id": unique()}
    request = PutRouteRequest(command=command, name="trunk", ttl=ttl, naptrs=[to(carrier)])
    policy.sandbox.rpc(names.POLICY, names.INTERNAL).call(request, PutRouteResponse)


def create(policy, e164, carrier):
    if carrier == DELEGATED:
        provision = {"nsset_roid": policy.new_nsset()}
    else:
        provision = {"naptrs": [to(carrier)] if carrier else []}
    policy.create_number(number=e164, provision=provision)


def test_the_zone_is_a_longest_prefix_table_through_creates_holds_deletes_and_restores(
    sandbox, policy
):
    chance, block = random.Random(6116), "+1646555"
    entries = [block + rest for rest in ("", "0", "00", "01", "000", "0000", "0001", "0100", "1")]
    probes = [block + "".join(digits) for digits in itertools.product("012", repeat=4)]
    carriers, held, deleted, done = {}, set(), set(), set()
    for step in range(110):
        e164 = chance.choice(entries)
        if e164 not in carriers:
            # Inside a block that can still be restored, a create would need a token.
            if any(map(e164.startswith, deleted)):
                continue
            action = "create"
            kinds = [f"c{step}"] * 3 + [None] + [DELEGATED] * (e164 in probes)
            carriers[e164] = chance.choice(kinds)
            create(policy, e164, carriers[e164])
        elif e164 in deleted:
            action = chance.choice(["restore", "restore", "purge"])
            deleted.remove(e164)
            if action == "restore":
                policy.restore_number(number=e164)
            else:
                policy.remove_number(number=e164, reason="test")
                del carriers[e164]
                held.discard(e164)
        elif (action := chance.choice(["hold", "delete"])) == "hold":
            policy.update_number(number=e164, **{"remove" if e164 in held else "add": HOLD})
            held ^= {e164}
        else:
            policy.delete_number(number=e164)
            deleted.add(e164)
        done.add(action)
        if chance.random() < 0.6:
            continue
        caught_up(policy, sandbox.rpc(names.ZONE))
        model = {e: None if e in held else c for e, c in carriers.items() if e not in deleted}
        host, port = endpoint(sandbox)
        transfer = dns.query.xfr(host, US, port=port, keyring=tsig_key(sandbox), relativize=False)
        copy = Copy(records_of(transfer))
        assert [copy.answer(e) for e in probes] == [longest_prefix(model, e) for e in probes]
        assert asked(sandbox, probe := e164.ljust(12, "0")) == longest_prefix(model, probe)
    assert done == {"create", "hold", "delete", "restore", "purge"}


@pytest.mark.slow
def test_the_operators_hold_and_delete_pass_a_tripped_guard(sandbox, policy):
    waiting, also_waiting, held, deleted = numbers = [fresh_number("uk") for _ in range(4)]
    for e164 in numbers:
        policy.create_number(number=e164, provision={"naptrs": [naptr()]})
    guard = {"removal_guard_share": 0, "removal_guard_min_numbers": 0}
    with Rig(sandbox, policy_address=sandbox.home.address("policy"), **guard) as rig:

        def served():
            caught_up(policy, rig.rpc)
            found = [e164 for e164 in numbers if answers(rig.server, e164, "NAPTR")]
            return found, rig.zone_status(UK).removals_held

        policy.delete_number(number=waiting)
        policy.update_number(number=also_waiting, add=HOLD)
        assert served() == (numbers, 2)
        sandbox.cli("admin", "hold", held, "--reason", "fraud")
        sandbox.cli("admin", "delete", deleted, "--reason", "fraud", "--yes")
        assert served() == ([waiting, also_waiting], 2)
        sandbox.cli("admin", "hold", also_waiting, "--reason", "fraud")
        assert served() == ([waiting], 1)


@pytest.mark.slow
def test_all_of_a_block_with_100_exceptions_answers_rightly_on_nsd_and_signed(
    sandbox, policy, tmp_path
):
    chance, block, port = random.Random(4592), "+1718555", free_port()
    numbers = [f"{block}{each:04}" for each in range(10_000)]
    servers = {"nsd": ("127.0.0.3", port), "knot": ("127.0.0.2", port)}
    settings = {
        "policy_address": sandbox.home.address("policy"),
        "dns_notify_addresses": ",".join(join_address(*each) for each in servers.values()),
    }
    with Rig(sandbox, **settings) as rig, ExitStack() as running:
        for kind, server in servers.items():
            tsig = sandbox.info["dns"]["tsig"]
            more = "server:\n    rrl-ratelimit: 0\n" if kind == "nsd" else ""
            folder = tmp_path / kind
            running.enter_context(secondary(kind, folder, server, rig.server, tsig, US, more))
            eventually(lambda each=server: serial(each, US))

        put_route(policy, "old", ttl=300)
        policy.create_number(number=block, provision={"route": "trunk"})
        model = {e: chance.choice([*"bbbc", None, DELEGATED]) for e in chance.sample(numbers, 100)}
        model |= {block + "4": "inner", block + "42": "innermost", block + "7": None}
        for e164, carrier in model.items():
            create(policy, e164, carrier)
        caught_up(policy, rig.rpc)
        put_route(policy, "old", ttl=30)
        caught_up(policy, rig.rpc)
        put_route(policy, "new", ttl=30)
        model[block] = "new"
        caught_up(policy, rig.rpc)

        for server in servers.values():
            options = {"policy_address": settings["policy_address"], "check": False}
            verify = "verify", US, "--server", join_address(*server)
            eventually(lambda v=verify, o=options: rig.cli(*v, **o).returncode == 0, 60)
            assert [e for e in numbers if asked(server, e) != longest_prefix(model, e)] == []
        transfers = "enumreg_zone_transfers_total"
        assert gauge(metrics_of(rig.zone), transfers, zone=US, kind="full") == len(servers)

        host, port = servers["knot"]
        keys = {dns.name.from_text(US): query(servers["knot"], US, "DNSKEY").answer[0]}
        for e164 in {f"{e164[:-1]}5" for e164 in model if e164 in numbers}:
            request = dns.message.make_query(name_of(e164), "NAPTR", want_dnssec=True)
            answer = dns.query.udp(request, host, 10, port).answer
            if longest_prefix(model, e164) not in (None, DELEGATED):
                dns.dnssec.validate(*answer, keys)
