"""Compile protos/ into libs/enumreg/<context>/v1/.

The output is never committed. Every build runs this as a hook, and make runs it when a proto
changes, so it cannot go stale.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parent.parent


def generate() -> None:
    protos, out = ROOT / "protos", ROOT / "libs"
    for stale in out.glob("enumreg/*/v1/*_pb2*"):
        stale.unlink()
    with tempfile.TemporaryDirectory() as folder:
        # A build's isolated environment does not always put its scripts on PATH.
        plugin = Path(folder, "protoc-gen-mypy")
        run_plugin = "from mypy_protobuf.main import main; main()"
        plugin.write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{run_plugin}"\n')
        plugin.chmod(0o755)
        options = [f"-I{protos}", f"--plugin={plugin}", f"--mypy_out=quiet:{out}"]
        options += [f"--python_out={out}", f"--grpc_python_out={out}"]
        files = sorted(str(path) for path in protos.rglob("*.proto"))
        subprocess.run([sys.executable, "-m", "grpc_tools.protoc", *options, *files], check=True)
    for version in out.glob("enumreg/*/v1"):
        (version / "__init__.py").touch()
        (version.parent / "__init__.py").touch()


class GenerateProtos(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if self.target_name == "wheel":
            generate()
        if self.target_name == "wheel" and version == "standard":
            # Each beside its stubs, for those who generate code in another language.
            for path in (ROOT / "protos").rglob("*.proto"):
                build_data["force_include"][str(path)] = str(path.relative_to(ROOT / "protos"))


if __name__ == "__main__":
    generate()
