"""The images that the manifests name, built by Buildah in a storage of its own."""

import json
import os
import re
import subprocess
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support import needs
from tests.support.needs import ROOT

STAND_INS = Path(__file__).with_name("stand_in_images")
[BASE] = set(re.findall(r"^FROM (\S+)", (ROOT / "Dockerfile").read_text(), re.M))
# The stage of their Containerfile that stands in for each image.
STAGES = {
    "cznic/knot": "knot",
    "internetsystemsconsortium/bind9": "bind",
    "valkey/valkey": "valkey",
    "postgres": "postgres",
    "cloudnative-pg": "cloudnative-pg",
    "otel/opentelemetry-collector": "collector",
}
# What pip needs to reach its index as this machine does.
PIP_FILES = ("/etc/ssl/certs/ca-certificates.crt", "/etc/pip.conf")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done.stdout.strip()


class Images:
    def __init__(self, folder):
        if os.geteuid():
            pytest.skip("needs root")
        for program in ("mmdebstrap", "buildah", "bwrap"):
            needs.program(program)
        self._folder, self._mounted = folder, {}

    def build(self):
        """Whatever the storage does not hold yet."""
        held = self._buildah("images", "--format={{.Name}}:{{.Tag}}")
        if f"/{BASE}" not in held:
            self._bootstrap()
        mounts = [f"--volume={file}:{file}:ro" for file in PIP_FILES if Path(file).exists()]
        wheels = f"--build-context=wheels={sysconfig.get_path('platlib')}"
        with ThreadPoolExecutor(1) as thread:
            ours = thread.submit(self._build, held, "enumreg", ROOT, *mounts)
            for stage in STAGES.values():
                # That one is built on ours.
                if stage == "collector":
                    ours.result()
                self._build(held, stage, STAND_INS, f"--target={stage}", wheels)

    def mount(self, image):
        """Its root folder and its configuration."""
        repository = image.partition(":")[0]
        name = f"localhost/{STAGES.get(repository, repository)}"
        if name not in self._mounted:
            container = self._buildah("from", "--pull-never", name)
            configuration = json.loads(self._buildah("inspect", container))["OCIv1"]["config"]
            self._mounted[name] = self._buildah("mount", container), configuration
        return self._mounted[name]

    def close(self):
        self._buildah("rm", "--all")
        subprocess.run(["umount", self._folder / "storage" / "overlay"], capture_output=True)

    def _bootstrap(self):
        """Debian with its Python, from this machine's apt sources, under the base's name."""
        sources = [*Path("/etc/apt").glob("**/*.list"), *Path("/etc/apt").glob("**/*.sources")]
        access = re.findall("^Acquire::(?:Check-|http).*", run("apt-config", "dump"), re.M)
        container = self._buildah("from", "scratch")
        run(
            "mmdebstrap",
            "--variant=minbase",
            "--include=python3-venv,python-is-python3",
            *(f"--aptopt={line}" for line in access),
            "bookworm",
            self._buildah("mount", container),
            *sources,
        )
        self._buildah("config", "--env=PATH=/usr/local/bin:/usr/sbin:/usr/bin", container)
        self._buildah("commit", "--rm", container, BASE)

    def _build(self, held, name, context, *options):
        if f"localhost/{name}:latest" not in held:
            self._buildah("build", "--pull-never", "--layers", f"--tag={name}", *options, context)

    def _buildah(self, *arguments):
        storage = [f"--root={self._folder}/storage", f"--runroot={self._folder}/run"]
        environment = os.environ | {"BUILDAH_ISOLATION": "chroot"}
        return run("buildah", *storage, "--storage-driver=overlay", *arguments, env=environment)
