"""What users install has everything in it: generated code, migrations, profiles and schemas."""

import subprocess
import sys
import sysconfig
import zipfile

from tests.support.needs import ROOT
from tests.support.sandbox import Sandbox
from tests.support.wheel import build_wheel

PROTOS = ROOT / "protos"


def test_the_wheel_alone_runs_the_sandbox_and_the_demo(tmp_path, monkeypatch):
    installed = tmp_path / "installed"
    with zipfile.ZipFile(build_wheel(tmp_path / "source")) as wheel:
        wheel.extractall(installed)
    assert (installed / "enumreg/epp/xsd/enum-number-1.0.xsd").exists()

    # The stubs of another language can be made from the wheel alone.
    protos = sorted(path.relative_to(installed) for path in installed.rglob("*.proto"))
    assert protos == sorted(path.relative_to(PROTOS) for path in PROTOS.rglob("*.proto"))
    protoc = [sys.executable, "-m", "grpc_tools.protoc", "-I.", f"-o{tmp_path / 'descriptors'}"]
    subprocess.run([*protoc, *protos], cwd=installed, check=True)

    # A bare interpreter that sees the wheel and the dependencies, and not this checkout.
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    [packages] = tmp_path.glob("venv/lib/*/site-packages")
    (packages / "wheel.pth").write_text(f"{installed}\n{sysconfig.get_path('purelib')}\n")
    enumreg = [tmp_path / "venv/bin/python", "-m", "enumreg"]
    monkeypatch.setattr("tests.support.sandbox.ENUMREG", enumreg)
    monkeypatch.chdir(tmp_path)
    with Sandbox(tmp_path / "sandbox") as sandbox:
        assert "e164.arpa" in sandbox.cli("demo").stdout
        assert "a block of 100" in sandbox.cli("profile", "check", "+120255501").stdout
