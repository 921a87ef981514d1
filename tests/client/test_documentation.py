import re

import enumreg.client
from enumreg.cli.client import PROGRAMS
from tests.support.needs import ROOT
from tests.support.numbers import fresh_number

PAGE = "".join((ROOT / "docs" / name).read_text() for name in ("toolkit.md", "python.md"))


def test_every_public_name_and_program_is_on_the_page():
    methods = [name for name in vars(enumreg.client.Client) if not name.startswith("_")]
    assert [
        name for name in (*enumreg.client.__all__, *methods, *PROGRAMS) if name not in PAGE
    ] == []


def test_the_python_example_runs(sandbox, monkeypatch, capsys):
    monkeypatch.setenv("ENUMREG_SANDBOX", str(sandbox.folder))
    example = re.search("```python\n(.*?)```", PAGE, re.DOTALL)[1]
    exec(example.replace("+31 20 7654321", fresh_number()), {})
    assert capsys.readouterr().out.endswith("2305 ['EN000034']\n")
