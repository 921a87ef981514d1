"""The pod's scripts and deploy/dns/bind-signer with the real BIND, behind the tests' primary."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import dns.exception
import dns.message
import dns.opcode
import dns.query
import dns.rcode
import dns.rdatatype
import dns.rrset
import dns.tsig
import dns.xfr
import pytest

from enumreg.sandbox.ports import HOST, free_port
from enumreg.sandbox.processes import Child
from tests.deploy.guides import example
from tests.deploy.manifests import K8S
from tests.deploy.primary import APEX, KEY, KEY_LINE, serving, transfer
from tests.support import needs
from tests.support.dns import answers, query, serial
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow

SCRIPTS = K8S / "components" / "bind-beside-knot"
TEMPLATE = (K8S.parent / "dns" / "bind-signer" / "named.conf").read_text()
DAY = 86400


class Bind:
    def __init__(self, folder, primary):
        self.folder, self.primary, self.address = folder, primary, (HOST, free_port())
        self.storage = folder / "storage"
        self.storage.mkdir()
        (folder / "tsig.key").write_text(KEY_LINE)
        self.environment = {
            "PATH": f"{Path(needs.program('named')).parent}:{os.defpath}",
            "MAKE_KEYS": "yes",
            "TEMPLATE": f"{folder}/template",
            "KEY_FILE": f"{folder}/tsig.key",
            "MORE_KEYS_DIR": f"{folder}/bind-keys",
            "RUN_DIR": str(folder),
            "STORAGE_DIR": str(self.storage),
            "PORT": str(self.address[1]),
            "CONTROL_PORT": str(free_port()),
            "PRIMARY": "{}:{}".format(*primary.server_address),
            "POD_IP": HOST,
            "POD_NETWORKS": "10.0.0.0/8,127.0.0.0/8",
            "ZONES": APEX,
        }

    @contextmanager
    def running(self, template=TEMPLATE, until=None):
        (self.folder / "template").write_text(template)
        command = [needs.program("sh"), SCRIPTS / "start-bind.sh"]
        child = Child("bind", command, self.folder / "log", self.environment)
        child.start()

        def started():
            assert child.running, child.last_words()
            with suppress(OSError, dns.exception.Timeout):
                return (until or self.is_ready)()

        try:
            eventually(started, 60)
            yield
        finally:
            child.interrupt()
            child.wait(20)

    def is_ready(self):
        needs.program("dig")
        command = [needs.program("sh"), SCRIPTS / "is-signed.sh"]
        return subprocess.run(command, env=self.environment, capture_output=True).returncode == 0

    def change(self):
        """The serial under which BIND has it."""
        self.primary.serial += 1
        notify = dns.message.make_query(APEX, "SOA")
        notify.set_opcode(dns.opcode.NOTIFY)
        notify.use_tsig(KEY)
        dns.query.udp(notify, HOST, 10, self.address[1])
        eventually(lambda: answers(self.address, APEX, "TXT") == [f'"{self.primary.serial}"'])
        return serial(self.address, APEX)

    def is_wholly_signed(self):
        key = KEY_LINE.strip()
        dig = [needs.program("dig"), f"@{HOST}", f"-p{self.address[1]}", "-y", key]
        zone = subprocess.check_output([*dig, "+noall", "+answer", "+onesoa", APEX, "AXFR"])
        (self.folder / "zone").write_bytes(zone)
        verify = [needs.program("dnssec-verify"), "-o", APEX, self.folder / "zone"]
        return subprocess.run(verify, capture_output=True).returncode == 0


@pytest.fixture
def bind(tmp_path):
    with serving() as primary:
        yield Bind(tmp_path, primary)


def delegations(count):
    names = (f"{'.'.join(f'{index:05d}')}.{APEX}." for index in range(count))
    return [dns.rrset.from_text(name, 60, "IN", "NS", "ns.example.") for name in names]


def test_it_is_ready_only_once_all_is_signed_and_a_full_transfer_leaves_it_so(bind):
    bind.primary.rrsets = delegations(1000)
    slowly = TEMPLATE.replace("sig-signing-signatures 500", "sig-signing-signatures 1")
    with bind.running(slowly, until=lambda: query(bind.address, APEX, "DNSKEY", 0.2).answer):
        assert not bind.is_ready()
        assert not bind.is_wholly_signed()
    # It was stopped halfway.
    with bind.running():
        assert bind.is_wholly_signed()

        bind.primary.has_journal = False
        bind.primary.rrsets = delegations(1100)
        bind.change()
        assert bind.is_ready() and bind.is_wholly_signed()


def test_records_with_a_long_ttl_are_signed_for_over_fifteen_days(bind):
    naptrs = [f'{order} 10 "u" "E2U+sip" "!^.*$!sip:a@example.net!" .' for order in range(32)]
    bind.primary.rrsets = [dns.rrset.from_text(f"1.{APEX}.", 7 * DAY, "IN", "NAPTR", *naptrs)]
    with bind.running():
        assert len(answers(bind.address, f"1.{APEX}", "NAPTR")) == len(naptrs)
        assert bind.is_wholly_signed()
        signatures = [each for each in transfer(bind.address) if each.rdtype == dns.rdatatype.RRSIG]
    assert min(each.expiration for rrset in signatures for each in rrset) > time.time() + 14.9 * DAY


def test_the_keys_stay_and_the_serial_goes_on_after_the_volume_is_put_back(bind):
    with bind.running():
        keys = answers(bind.address, APEX, "DNSKEY")
    backup = shutil.copytree(bind.storage, bind.folder / "backup")
    with bind.running():
        highest = [bind.change() for _ in range(3)][-1]
    shutil.rmtree(bind.storage)
    backup.rename(bind.storage)
    # Ten seconds of the zone service's clock.
    bind.primary.serial += 100
    with bind.running():
        assert bind.change() > highest
        assert answers(bind.address, APEX, "DNSKEY") == keys


def test_beside_knot_it_does_not_start_without_knots_keys(bind):
    bind.environment["MAKE_KEYS"] = "no"
    with pytest.raises(AssertionError, match=f"lacks Knot's keys for {APEX}"), bind.running():
        pass
    assert not list(bind.storage.iterdir())


def test_it_serves_the_listed_zones_and_a_public_server_with_the_guides_key(bind):
    script = example("bind.md", "Public name servers")
    subprocess.run(["bash", "-euc", f"secrets={bind.folder}\n{script}"], check=True)
    secret = (bind.folder / "bind-keys" / "public.conf").read_text().split('"')[1]
    lines = example("bind.md", "Public name servers", 1)
    lines = lines.replace("198.51.100.53", f"{HOST} port {free_port()}")
    start, end = TEMPLATE.index("    also-notify"), TEMPLATE.index("    notify explicit")
    bind.environment |= {"ZONES": f"{APEX},Private.Example.", "POD_NETWORKS": "10.0.0.0/8"}
    with bind.running(TEMPLATE[:start] + lines + TEMPLATE[end:]):
        assert answers(bind.address, "private.example", "DNSKEY")
        assert query(bind.address, "4.4.e164.arpa", "SOA").rcode() == dns.rcode.REFUSED
        assert transfer(bind.address, dns.tsig.Key("public", secret))
        for key in (None, KEY):
            with pytest.raises(dns.xfr.TransferError, match="REFUSED"):
                transfer(bind.address, key)
