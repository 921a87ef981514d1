import shlex

import pytest

from tests.deploy.guides import example
from tests.porting.carrier import reaches


@pytest.mark.slow
def test_the_guides_steps_work_as_written(sandbox, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = example("porting.md", "Port a number, and undo a delete").replace("\\\n", "")
    users = ("block", "block", "ported", "block", "ported")
    for step, user in zip(steps.splitlines(), users, strict=True):
        sandbox.cli(*shlex.split(step)[1:])
        reaches(sandbox, "+17205550123", user)
    assert "sip:ported@beta.example.org" in sandbox.cli("lookup", "+17205550123").stdout
