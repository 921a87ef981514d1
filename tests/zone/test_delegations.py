"""`check-delegations`, through Unbound, against NSD.

A delegation cannot name a port, so stub zones lead Unbound to each server; test_calls.py follows
real referrals. With the root as a stub too, nothing leaves loopback.
"""

import json
import socket
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import dns.dnssec
import dns.exception
import dns.message
import dns.query
import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from enumreg.registry.v1.records_pb2 import Ds
from enumreg.sandbox.ports import free_port
from enumreg.sandbox.processes import Child
from tests.support import needs
from tests.support.epp import connect
from tests.support.policy import PASSWORD, Policy
from tests.support.waiting import eventually
from tests.zone.prefixes import US, name_of
from tests.zone.rig import DS, HOSTS

KEY = dns.dnssec.make_dnskey(ec.generate_private_key(ec.SECP256R1()).public_key(), 13, 257)
CASES = ("sound", "signed", "refused", "silent", "no host", "unlisted", "stray", "rolling", "new")
NUMBERS = {case: f"+1415555000{digit}" for digit, case in enumerate(CASES)}
HEAD = "@ 60 SOA ns1.example.net. h.example.net. 1 900 60 86400 60\n"
HEAD += "".join(f"@ 60 NS {host}.\n" for host in HOSTS)
NSD = """server:
    ip-address: 127.0.0.1@{port}
    username: ""
    zonesdir: "{folder}"
    xfrdir: "{folder}"
    database: ""
    pidfile: ""
    xfrdfile: ""
    zonelistfile: ""
remote-control:
    control-enable: no
"""
UNBOUND = """server:
    interface: 127.0.0.1@{port}
    outgoing-interface: 127.0.0.1
    do-ip6: no
    username: ""
    chroot: ""
    pidfile: ""
    do-not-query-localhost: no
"""


def ds_of(e164):
    made = dns.dnssec.make_ds(f"{name_of(e164)}.", KEY, "SHA256")
    return Ds(key_tag=made.key_tag, algorithm=13, digest_type=2, digest=made.digest)


def start(running, program, folder, text, port, zone):
    (config := folder / f"{program}.conf").write_text(text)
    child = Child(program, [needs.program(program), "-d", "-c", config], folder / f"{program}.log")
    child.start()
    running.callback(child.wait, 20)
    running.callback(child.interrupt)

    def serves():
        assert child.running, child.last_words()
        with suppress(OSError, dns.exception.Timeout):
            request = dns.message.make_query(zone, "SOA")
            return dns.query.udp(request, "127.0.0.1", 0.3, port).answer

    eventually(serves)


@pytest.fixture(scope="module")
def world(sandbox, tmp_path_factory):
    folder, policy = tmp_path_factory.mktemp("delegations"), Policy(sandbox).new_registrar()
    hosts = {"no host": [HOSTS[0], "gone.example.net"], "unlisted": [HOSTS[0], "ns3.example.net"]}
    for case, e164 in NUMBERS.items():
        ds = {"signed": [ds_of(e164)], "stray": [DS], "rolling": [DS, ds_of(e164)]}.get(case, [])
        nsset = policy.new_nsset(*hosts.get(case, HOSTS))
        policy.create_number(number=e164, provision={"nsset_roid": nsset, "ds": ds})

    served = [e164 for case, e164 in NUMBERS.items() if case not in ("refused", "silent", "new")]
    zones = {name_of(e164): f"{HEAD}@ 60 DNSKEY {KEY}\n" for e164 in served}
    zones |= {US: HEAD, "example.net": HEAD + "".join(f"ns{n} 60 A 127.0.0.1\n" for n in "123")}
    with ExitStack() as running:
        silent = running.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        silent.bind(("127.0.0.1", 0))
        ports = [free_port()]
        ports += [free_port(ports)]
        ports += [free_port(ports)]
        port, other_port, resolver = ports
        # One has the parent from before these delegations, and the other the children.
        for each, names in ((other_port, [US]), (port, [z for z in zones if z != US])):
            (own := folder / str(each)).mkdir()
            text = NSD.format(port=each, folder=own)
            for name in names:
                (own / name).write_text(zones[name])
                text += f"zone:\n name: {name}\n zonefile: {name}\n"
            start(running, "nsd", own, text, each, names[0])
        stubs = dict.fromkeys([".", *zones, name_of(NUMBERS["refused"])], port)
        stubs |= {US: other_port, name_of(NUMBERS["silent"]): silent.getsockname()[1]}
        text = UNBOUND.format(port=resolver)
        for name, target in stubs.items():
            text += f'stub-zone:\n name: "{name}"\n stub-addr: 127.0.0.1@{target}\n'
        start(running, "unbound", folder, text, resolver, US)

        def check(*options, port=resolver):
            command = "admin", "zone", "check-delegations", "--timeout", 2, *options
            return sandbox.cli(*command, check=False, resolver_address=f"127.0.0.1:{port}")

        yield SimpleNamespace(check=check, policy=policy, name_server=other_port)


@pytest.mark.slow
def test_broken_delegations_are_found_and_their_sponsor_is_told_in_both_dialects(sandbox, world):
    done = world.check(US, "--json", "--notify")
    assert done.returncode == 1, done.stderr
    rows = json.loads(done.stdout)
    found = {
        case: [f"{row['problem']}: {row['details']}" for row in rows if row["number"] == e164]
        for case, e164 in NUMBERS.items()
    }
    no_answer = "lame: no answer for the zone from ns1.example.net, ns2.example.net"
    assert found == {
        "sound": [],
        "signed": [],
        "refused": [f"{no_answer} (SERVFAIL)"],
        "silent": [f"{no_answer} (timeout)"],
        "no host": ["lame: gone.example.net has no address"],
        "unlisted": ["unlisted: ns3.example.net is not among the zone's own NS records"],
        "stray": ["ds: DS 12345 13 2 matches no key of the zone; validating resolvers fail"],
        "rolling": ["ds: DS 12345 13 2 matches no key of the zone; another DS does"],
        "new": ["unchecked: the resolver does not see this delegation"],
    }

    account = {"registrar": world.policy.registrar, "password": PASSWORD}
    with connect(sandbox, dialect="nl", **account) as epp:
        eventually(lambda: epp.command('<poll op="req"/>').code == 1301)
        message = epp.command('<poll op="req"/>')
        assert message.text("epp:msgQ/epp:msg") == "MT000103: 6 numbers have a broken delegation"
        assert message.texts("enum-message:e164number") == [NUMBERS[c] for c in CASES[2:8]]
        assert "gone.example.net has no address" in message.texts("enum-message:problem")
    with connect(sandbox, dialect="ietf", **account) as epp:
        reasons = epp.command('<poll op="req"/>').texts("epp:reason")
        assert f"{name_of(NUMBERS['no host'])}: gone.example.net has no address" in reasons
        assert len(reasons) == 6


@pytest.mark.slow
def test_a_resolver_that_cannot_judge_blames_nobody(sandbox, world):
    done = world.check(US, "--notify", port=world.name_server)
    assert done.returncode == 1 and "is no resolver" in done.stderr and not done.stdout
    done = sandbox.cli("admin", "zone", "check-delegations", check=False)
    assert done.returncode == 1 and "name a resolver" in done.stderr
