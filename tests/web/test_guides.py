"""The README's example and the guide's steps, as they stand, with curl."""

import os
import re
import subprocess

from tests.support import dns
from tests.support.needs import ROOT, program
from tests.support.waiting import eventually
from tests.support.web import new_block


def run(api, script, folder):
    """Only the port and the numbers differ, since the sandbox is shared."""
    program("curl")
    block = new_block()
    script = script.replace("http://127.0.0.1:8700", str(api.base_url)).replace("+1202555", block)
    environment = {"PATH": os.environ["PATH"], "KEY": api.key}
    done = subprocess.run(
        ["bash", "-ec", script],
        env=environment,
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=90,
    )
    assert done.returncode == 0 and '"conditions"' not in done.stdout, done
    return block, done.stdout


def test_the_readmes_three_lines(sandbox, api, tmp_path):
    lines = re.findall("^curl .*", (ROOT / "README.md").read_text(), re.M)
    block, output = run(api, "\n".join(lines), tmp_path)
    assert len(lines) == 3 and '"route":"pbx"' in output
    domain = api.ok("GET", f"/numbers/{block}0100")["domain"]
    eventually(lambda: "sip:desk@example.net" in str(dns.answers(sandbox, domain, "NAPTR")))


def test_the_guides_steps(api, tmp_path):
    steps = re.findall("```sh\n(.*?)```", (ROOT / "docs" / "api.md").read_text(), re.S)
    block, output = run(api, "".join(steps), tmp_path)
    assert f"2,create,'{block}0141,ok" in output and f"3,delete,'{block}0140,ok" in output
    history = api.ok("GET", f"/history?object={block}0140")["history"]
    assert [each["action"] for each in history] == ["delete", "update", "create"]
