"""A branch (RFC 5527), and trees for several countries beside other zones."""

import dns.rcode
import pytest

from enumreg.policy.v1.feed_pb2 import Publication
from tests.support.dns import answers, query
from tests.zone.rig import Rig, naptr

PROFILE = """apex = "{}"
naptrs = true
[dns]
name_servers = ["ns1.registry.example"]
hostmaster = "hostmaster.registry.example"
[[kinds]]
name = "any"
prefixes = {}
lengths = [{}]
"""
NUMBERS = {
    "+441632960083": ("i.4.4.e164.arpa", "3.8.0.0.6.9.2.3.6.1.i.4.4.e164.arpa"),
    "+431234567890": ("enum.example", "0.9.8.7.6.5.4.3.2.1.3.4.enum.example"),
    "+491234567890": ("enum.example", "0.9.8.7.6.5.4.3.2.1.9.4.enum.example"),
    "+411234567890": ("1.4.enum.example", "0.9.8.7.6.5.4.3.2.1.1.4.enum.example"),
    "+331234567890": ("other.example", "0.9.8.7.6.5.4.3.2.1.3.3.other.example"),
}


@pytest.mark.slow
def test_each_zone_serves_its_own_numbers_and_no_others(sandbox, tmp_path):
    def write(apex, prefixes, length):
        (tmp_path / f"{apex}.toml").write_text(PROFILE.format(apex, prefixes, length))

    def transferred(apex):
        return [name[:-1] for name, _, kind, _ in rig.transfer(apex) if kind == "NAPTR"]

    write("4.4.e164.arpa", [""], 10)
    write("1.4.enum.example", [""], 10)
    write("enum.example", [43], 12)
    write("other.example", [33], 12)
    with Rig(sandbox, profile_dir=tmp_path) as rig:
        rig.publish(
            *(Publication(e164=e, zone=z, naptrs=[naptr()]) for e, (z, _) in NUMBERS.items())
        )
        assert transferred("enum.example") == [NUMBERS["+431234567890"][1]]
        rig.stop()
        (tmp_path / "4.4.e164.arpa.toml").unlink()
        write("i.4.4.e164.arpa", [""], 10)
        write("enum.example", [43, 49], 12)
        rig.start("enum.example")
        rig.settle()

        for apex in {zone for zone, _ in NUMBERS.values()}:
            names = [name for zone, name in NUMBERS.values() if zone == apex]
            assert transferred(apex) == names and rig.zone_status(apex).numbers == len(names)
            assert all(answers(rig.server, name, "NAPTR") for name in names)
            assert rig.cli("export", apex).stdout.count("NAPTR") == len(names)
        for name in ("3.8.0.0.6.9.2.3.6.1.4.4.enum.example", "4.4.enum.example", "4.other.example"):
            assert query(rig.server, name, "NAPTR").rcode() == dns.rcode.NXDOMAIN
        assert query(rig.server, "4.enum.example", "NAPTR").rcode() == dns.rcode.NOERROR
        rig.cli("verify", "i.4.4.e164.arpa", "--server", rig.zone.address("dns"))
