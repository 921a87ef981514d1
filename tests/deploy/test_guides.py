import subprocess
import sys

from enumreg.numbers.e164 import to_domain
from tests.deploy.guides import example
from tests.support.dns import published
from tests.support.numbers import fresh_number
from tests.support.waiting import eventually
from tools import settings_reference


def test_the_settings_page_is_current():
    advice = "run `python tools/settings_reference.py`"
    assert settings_reference.PAGE.read_text() == settings_reference.render(), advice


def test_the_grpc_example_registers_a_number_once(sandbox):
    number = fresh_number()
    command = [
        sys.executable,
        "-c",
        example("grpc.md", "Register a number"),
        sandbox.folder,
        number,
    ]
    first = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert first.stdout.startswith(f"{to_domain(number)} is registered until "), first.stderr
    assert eventually(lambda: published(sandbox, number)) == ["ns1.example.net", "ns2.example.net"]
    second = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert second.returncode == 1 and second.stderr.startswith("EN000022: ")
