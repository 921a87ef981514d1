"""start-knot.sh and deploy/dns/knot.conf with the real Knot, behind a primary of the tests' own."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import dns.exception
import dns.message
import dns.query
import dns.rcode
import dns.rdatatype
import dns.rrset
import dns.tsig
import pytest

from enumreg.sandbox.ports import HOST, free_port
from enumreg.sandbox.processes import Child
from tests.deploy.guides import example
from tests.deploy.manifests import K8S
from tests.deploy.primary import APEX, KEY_LINE, serving, transfer
from tests.support import needs
from tests.support.dns import answers, query, serial
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow

TEMPLATE = (K8S.parent / "dns" / "knot.conf").read_text()
DAY = 86400


class Knot:
    def __init__(self, folder, primary):
        self.folder, self.primary, self.address = folder, primary, (HOST, free_port())
        self.storage = folder / "storage"
        self.storage.mkdir()
        (folder / "tsig.key").write_text(KEY_LINE)

    @contextmanager
    def running(self, template=TEMPLATE, zones=APEX):
        (self.folder / "template").write_text(template)
        environment = {
            "PATH": f"{Path(needs.program('knotd')).parent}:{os.defpath}",
            "TEMPLATE": f"{self.folder}/template",
            "KEY_FILE": f"{self.folder}/tsig.key",
            "MORE_KEYS_DIR": f"{self.folder}/knot-keys",
            "RUN_DIR": str(self.folder),
            "STORAGE_DIR": str(self.storage),
            "LISTEN": "{}:{}".format(*self.address),
            "PRIMARY": "{}:{}".format(*self.primary.server_address),
            "POD_IP": HOST,
            "POD_NETWORKS": "127.0.0.0/8",
            "ZONES": zones,
        }
        command = [needs.program("sh"), K8S / "base" / "start-knot.sh"]
        child = Child("knot", command, self.folder / "log", environment)
        child.start()

        def serves():
            assert child.running, child.last_words()
            with suppress(OSError, dns.exception.Timeout):
                return query(self.address, zones.split(",")[0], "SOA", timeout=0.2).answer

        try:
            eventually(serves)
            yield
        finally:
            child.interrupt()
            child.wait(20)

    def change(self):
        """The serial under which Knot has it."""
        self.primary.serial += 1
        command = [needs.program("knotc"), "-s", self.folder / "knot.sock", "-b", "zone-refresh"]
        subprocess.run(command, check=True, capture_output=True)
        eventually(lambda: answers(self.address, APEX, "TXT") == [f'"{self.primary.serial}"'])
        return serial(self.address, APEX)


@pytest.fixture
def knot(tmp_path):
    with serving() as primary:
        yield Knot(tmp_path, primary)


def signatures(knot):
    """The days that each has left."""
    rrsets = [each for each in transfer(knot.address) if each.rdtype == dns.rdatatype.RRSIG]
    return [(signature.expiration - time.time()) / DAY for rrset in rrsets for signature in rrset]


@pytest.mark.parametrize(("days", "renewed"), [(14, True), (16, False)])
def test_signatures_are_renewed_with_fifteen_days_left(knot, days, renewed):
    short = TEMPLATE.replace("lifetime: 30d", f"lifetime: {days}d").replace(
        "refresh: 15d", "refresh: 1d"
    )
    with knot.running(short):
        assert round(min(signatures(knot))) == days
    with knot.running():
        assert round(min(signatures(knot))) == (30 if renewed else days)


def test_no_key_is_replaced_unasked(knot):
    with knot.running():
        keymgr = [needs.program("keymgr"), "-c", knot.folder / "knot.conf", APEX]
        keys = answers(knot.address, APEX, "DNSKEY")
    for line in subprocess.check_output([*keymgr, "list"], text=True).splitlines():
        long_ago = [f"{event}=-1y" for event in ("created", "publish", "active")]
        subprocess.run([*keymgr, "set", line.split()[0], *long_ago], check=True)
    with knot.running():
        knot.change()
        assert answers(knot.address, APEX, "DNSKEY") == keys


def test_a_server_that_missed_many_changes_gets_only_those(knot):
    with knot.running():
        first = serial(knot.address, APEX)
        for _ in range(30):
            knot.change()
        records = transfer(knot.address, rdtype="IXFR", serial=first)
    assert records[1].rdtype == dns.rdatatype.SOA and records[1][0].serial == first


@pytest.mark.parametrize("lost", [False, True], ids=["restored", "lost"])
@pytest.mark.parametrize("lead", [-(10**9), 10**9], ids=["primary behind", "primary ahead"])
def test_the_serial_goes_on_after_the_volume_is_put_back(knot, lead, lost):
    knot.primary.serial = (int(time.time()) + lead) % 2**32
    with knot.running():
        pass
    backup = shutil.copytree(knot.storage, knot.folder / "backup")
    with knot.running():
        highest = [knot.change() for _ in range(3)][-1]
    assert highest < time.time() + 10
    eventually(lambda: time.time() > highest + 1)
    shutil.rmtree(knot.storage)
    knot.storage.mkdir() if lost else backup.rename(knot.storage)
    with knot.running():
        assert knot.change() > highest


def test_the_templates_own_zones_and_sections_stay(knot):
    template = TEMPLATE.replace(f"domain: {APEX}\n", f"domain: {APEX}\n    dnssec-signing: off\n")
    template += "  - domain: own.example\n\nserver:\n    identity: kept\n"
    with knot.running(template, zones=f"{APEX},private.example"):
        for zone in ("own.example", "private.example"):
            eventually(lambda zone=zone: answers(knot.address, zone, "DNSKEY"))
        assert not answers(knot.address, APEX, "DNSKEY")
        assert query(knot.address, "4.4.e164.arpa", "SOA").rcode() == dns.rcode.REFUSED
        identity = dns.message.make_query("id.server", "TXT", "CH")
        assert "kept" in str(dns.query.udp(identity, HOST, 10, knot.address[1]))


def test_a_public_server_transfers_with_the_guides_key(knot):
    script = example("operations.md", "Public name servers")
    subprocess.run(["bash", "-euc", f"secrets={knot.folder}\n{script}"], check=True)
    secret = (knot.folder / "knot-keys" / "public.conf").read_text().split()[-1]
    added = example("operations.md", "Public name servers", 1)
    added = added.replace("198.51.100.53@53", f"{HOST}@{free_port()}").replace(
        "198.51.100.53", HOST
    )
    with knot.running(f"{TEMPLATE}\n{added}"):
        assert transfer(knot.address, dns.tsig.Key("public", secret))
    assert secret not in (knot.folder / "template").read_text()
