"""Five waves of network faults: both kinds of failover, and both ways for a standby to stall."""

import subprocess
import sys

import pytest

from tests.chaos.network import in_new_namespace
from tests.chaos.network_faults import CUT_OFF, LOSS, STALL, SWITCHOVER
from tests.support.needs import ROOT, program

pytestmark = pytest.mark.slow


def test_nothing_is_lost_and_the_dns_catches_up_by_itself():
    program("ip")
    if subprocess.run(in_new_namespace(program("nft"), "add table ip probe")).returncode:
        pytest.skip("needs network namespaces with nftables")
    command = [sys.executable, "-m", "tests.chaos", "--only", "network", "--faults", "25"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "problems: 0" in done.stdout
    assert all(f"'{kind}': 1" in done.stdout for kind in (LOSS, SWITCHOVER, STALL, CUT_OFF))
