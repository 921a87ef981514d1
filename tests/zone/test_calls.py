"""Real calls: the steps of docs/carriers.md, typed into the shell that its first step opens."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import needs

# The guide's reader leaves some seconds between a change and the call.
SHOWS = """
shows() {
    local until=$((SECONDS + 30))
    until [ "$(eval "$1" | tee shown)" = "$2" ]; do
        [ $SECONDS -lt $until ] || { echo "$1 shows:"; cat shown; exit 1; }
        sleep 0.3
    done
    echo "as in the guide: $1"
}
"""


def typed(language, block):
    if language == "sh":
        return block
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.M)
    return "".join(f"shows {shlex.join([command, shown.strip()])}\n" for command, shown in steps)


@pytest.mark.slow
def test_calls_arrive_as_the_carriers_guide_says(tmp_path):
    for program in ("kamailio", "sipp", "unbound", "nsd", "ip", "unshare"):
        needs.program(program)
    guide = (needs.ROOT / "docs" / "carriers.md").read_text()
    (_, opening), *steps = re.findall(r"^```(sh|console)\n(.*?)^```", guide, re.M | re.S)
    shell = shlex.split(opening)
    assert {"--net", "--mount", "--kill-child"} < set(shell)
    if subprocess.run([*shell, "-c", "true"], capture_output=True).returncode:
        pytest.skip("needs user, network, mount and process namespaces")

    (tmp_path / "steps").write_text(SHOWS + "".join(typed(*step) for step in steps))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [*shell, "-e", "steps"],
        cwd=tmp_path,
        env={"PATH": path, "HOME": str(tmp_path)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=400,
    )
    logs = "".join(log.read_text()[-2000:] for log in tmp_path.glob("*.log"))
    assert done.returncode == 0, done.stdout + done.stderr + logs
    assert done.stdout.count("as in the guide: call") == guide.count("\n$ call") == 8
