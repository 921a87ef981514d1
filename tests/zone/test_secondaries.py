"""The whole registry behind real name servers, in a sandbox whose numbers may expire."""

import json
import re
import subprocess
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from enumreg.conditions import DNS_CURRENT, DNS_UNKNOWN
from enumreg.numbers.e164 import to_domain
from enumreg.runtime.addresses import join_address
from enumreg.sandbox.ports import free_port
from tests.health.looking import gauge
from tests.support import needs
from tests.support.dns import answers, endpoint, published, serial
from tests.support.epp import connect
from tests.support.numbers import fresh_number
from tests.support.policy import Policy
from tests.support.sandbox import Sandbox
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually
from tests.zone.name_servers import PROGRAMS, secondary
from tests.zone.rig import DS, HOSTS, NL, UK, naptr

# BIND listens only on an address that an interface has.
ADDRESSES = {"bind": "127.0.0.1", "knot": "127.0.0.2", "nsd": "127.0.0.3"}
OTHERS = ["ns3.example.org", "ns4.example.org"]


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    for program, *_ in PROGRAMS.values():
        needs.program(program)
    folder, port = tmp_path_factory.mktemp("dns"), free_port()
    servers = {kind: (host, port) for kind, host in ADDRESSES.items()}
    targets = ",".join(join_address(*server) for server in servers.values())
    with Sandbox(folder / "sandbox", dns_notify_addresses=targets) as box, ExitStack() as running:
        policy = Policy(box)
        nsset = policy.new_nsset(*HOSTS)
        for kind, server in servers.items():
            tsig = box.info["dns"]["tsig"]
            running.enter_context(secondary(kind, folder / kind, server, endpoint(box), tsig))
        for server in servers.values():
            eventually(lambda each=server: serial(each, NL) and serial(each, UK))
        yield SimpleNamespace(sandbox=box, servers=servers, policy=policy, nsset=nsset)


def everywhere(world, check):
    for server in world.servers.values():
        eventually(lambda each=server: check(each))


def full_transfers(world):
    pattern = r'enumreg_zone_transfers_total\{kind="full".*\} (.*)'
    return sum(map(float, re.findall(pattern, world.sandbox.metrics("zone"))))


def test_each_change_in_a_numbers_life_arrives_by_ixfr(world):
    box, first, second = world.sandbox, world.policy, Policy(world.sandbox, "9002")
    number, expiring = fresh_number(), fresh_number()
    eventually(lambda: full_transfers(world) == 2 * len(world.servers))

    def arrives(e164, hostnames):
        everywhere(world, lambda server: published(server, e164) == hostnames)

    for e164, days in ((number, 365), (expiring, 2)):
        token = first.evidence(make_token(box, e164, expires_on=days_from_now(days)))
        first.create_number(number=e164, provision={"nsset_roid": world.nsset}, evidence=[token])
        arrives(e164, HOSTS)

    nsset = first.new_nsset(*OTHERS)
    first.replace_number(number=number, provision={"nsset_roid": nsset})
    arrives(number, OTHERS)
    first.replace_nsset(roid=nsset, hostnames=[HOSTS[0], OTHERS[0]])
    arrives(number, [HOSTS[0], OTHERS[0]])

    token = second.evidence(make_token(box, number, "9002"), "transfer")
    provision = {"nsset_roid": second.new_nsset(*OTHERS)}
    second.transfer_number(number=number, provision=provision, evidence=[token])
    arrives(number, OTHERS)

    second.delete_number(number=number)
    arrives(number, [])

    assert first.run_expiry(as_of=str(days_from_now(3))).expired == 1
    arrives(expiring, [])
    assert full_transfers(world) == 2 * len(world.servers)


@pytest.fixture(scope="module")
def signed(world):
    """A signed delegation, and a block with NAPTRs."""
    delegated, in_block = fresh_number("uk"), fresh_number("uk")
    hosts = [world.policy.new_host(), world.policy.new_host()]
    world.policy.create_number(number=delegated, provision={"hosts": hosts, "ds": [DS]})
    world.policy.create_number(number=in_block[:-2], provision={"naptrs": [naptr()]})
    expected = [r'100 10 "u" "E2U+sip" "!^\\+44(.*)$!sip:\\1@example.net!" .']
    everywhere(world, lambda server: answers(server, in_block, "NAPTR") == expected)
    return SimpleNamespace(delegated=delegated, in_block=in_block)


def test_the_zone_that_knot_signs_passes_a_verifier(world, signed, tmp_path):
    host, port = world.servers["knot"]
    path = tmp_path / "signed"
    key = (world.sandbox.folder / "tsig.key").read_text().strip()
    dig = [needs.program("dig"), "-r", f"@{host}", "-p", str(port), "-y", key, UK, "AXFR"]
    lines = subprocess.run(dig, capture_output=True, text=True, timeout=60).stdout.splitlines()
    path.write_text("".join(f"{line}\n" for line in lines if "TSIG" not in line))
    for name, kind in ((signed.delegated, "DS"), (signed.in_block[:-2], "NAPTR")):
        assert re.search(rf"{to_domain(name)}\.\s+3600\s+IN\s+RRSIG\s+{kind}", path.read_text())
    verifier = [needs.program("dnssec-verify"), "-o", UK, path]
    done = subprocess.run(verifier, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_metrics_show_who_answers_and_when_signatures_expire(world, signed):
    def shown(metric, kind):
        labels = {"zone": UK, "secondary": join_address(*world.servers[kind])}
        return gauge(world.sandbox.metrics("zone"), f"enumreg_zone_{metric}", **labels)

    eventually(lambda: all(shown("secondary_up", kind) for kind in world.servers))
    expiry = eventually(lambda: shown("signature_expiry_timestamp_seconds", "knot"))
    assert 10 < (expiry - time.time()) / 86400 < 31
    assert shown("signature_expiry_timestamp_seconds", "nsd") is None


def test_status_shows_each_secondary_and_verify_agrees_with_a_signed_zone(world, signed):
    def caught_up():
        status = json.loads(world.sandbox.cli("admin", "zone", "status", "--json").stdout)
        rows = [each for each in status["secondaries"] if each["zone"] == UK]
        return all(each["lag_seconds"] == 0 for each in rows) and rows

    rows = eventually(caught_up)
    assert [(each["serves"], each["fetched"]) for each in rows] == [
        (serial(server, UK), serial(world.sandbox, UK)) for server in world.servers.values()
    ]
    knot = join_address(*world.servers["knot"])
    assert world.sandbox.cli("admin", "zone", "verify", UK, "--server", knot).stdout.endswith(
        "2 numbers, 0 differences\n"
    )


def test_a_rebuild_from_policy_changes_nothing_but_the_serial(world, signed):
    def exported():
        return world.sandbox.cli("admin", "zone", "export", UK).stdout.splitlines()

    before = exported()
    world.sandbox.cli("admin", "zone", "rebuild")
    after = exported()
    assert after[0] != before[0] and after[1:] == before[1:]
    assert "sip:" in world.sandbox.cli("lookup", signed.in_block).stdout


def test_info_says_whether_the_dns_is_current_and_answers_without_the_zone(world, signed):
    name = f"<domain:name>{to_domain(signed.delegated)}</domain:name>"
    info = f"<info><domain:info>{name}</domain:info></info>"
    with connect(world.sandbox, dialect="both") as epp:
        epp.command(info).expect(1000, DNS_CURRENT.code)
        with world.sandbox.without("zone"):
            epp.command(info).expect(1000, DNS_UNKNOWN.code)
            world.policy.delete_number(number=signed.delegated)
    everywhere(world, lambda server: not published(server, signed.delegated))
