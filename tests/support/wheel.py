import shutil
import subprocess
import sys

from tests.support.needs import ROOT


def build_wheel(source):
    """Build in a copy of the checkout, since a build rewrites the generated code."""
    generated = shutil.ignore_patterns("*_pb2*", "__pycache__")
    for folder in ("libs", "protos", "services", "tools"):
        shutil.copytree(ROOT / folder, source / folder, ignore=generated)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel"]
    subprocess.run(build, cwd=source, check=True, capture_output=True)
    return next(source.glob("dist/*.whl"))
