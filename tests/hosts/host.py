"""A Debian host to throw away: this machine's packages, booted by systemd in a container.

Its root is an overlay in memory, and it has namespaces and a control group of its own.
"""

import os
import re
import subprocess
import sys
import sysconfig
import uuid
from pathlib import Path

import pytest

from tests.support.needs import ROOT, program
from tests.support.waiting import eventually

# The container must not start this machine's services, nor find its data.
EMPTIED = (
    *("/etc/systemd/system", "/etc/init.d", "/etc/enumreg", "/etc/postgresql"),
    *("/var/lib/postgresql", "/var/lib/knot", "/var/log", "/opt", "/usr/local", "/root", "/home"),
)
BOOT = """
mount -t cgroup2 cgroup2 /sys/fs/cgroup
mount -t tmpfs tmpfs /run
mkdir /run/upper /run/work /run/root
mount -t overlay overlay -o lowerdir=/,upperdir=/run/upper,workdir=/run/work /run/root
systemd-id128 new >/run/root/etc/machine-id
exec systemd-nspawn --directory=/run/root --machine=registry --boot --register=no --keep-unit \
  --private-network --link-journal=no --resolv-conf=off --timezone=off --console=passive "$@"
"""
# What Debian's packages do when they are installed.
POSTINST = """
systemctl is-system-running --wait || true
chown postgres: /var/lib/postgresql /etc/postgresql
chown knot: /var/lib/knot
pg_createcluster "$(ls /usr/lib/postgresql | sort -n | tail -1)" main -- --no-sync
systemctl daemon-reload
systemctl enable --now postgresql knot
until pg_isready; do sleep 0.1; done
"""
LOG = "journalctl --lines=40 --output=cat --unit='enumreg*'"
# Redis's client needs it on Debian's Python 3.11.2, and not on the one that may run the tests.
ASYNC_TIMEOUT = Path("/usr/lib/python3/dist-packages/async_timeout")
WITHOUT_DOWNLOADS = {
    r"^apt-get install .*": "",
    r"python3 -m venv": "python3 -m venv --without-pip",
    r"^\$release/bin/pip install .*": (
        "/opt/uv -q pip install --offline --no-deps --compile-bytecode -p $release /opt/dist/*\n"
        "packages=$(echo $release/lib/*/site-packages)\n"
        "echo /opt/dependencies >$packages/dependencies.pth\n"
        f"cp -r {ASYNC_TIMEOUT} $packages"
    ),
}


def require_containers():
    if os.geteuid():
        pytest.skip("needs root")
    for name in ("systemd-nspawn", "pg_createcluster", "knotd", "dig"):
        program(name)
    if not ASYNC_TIMEOUT.exists():
        pytest.skip("needs Debian's python3-async-timeout")
    if Path("/usr/bin/python3").resolve().name != f"python{sysconfig.get_python_version()}":
        pytest.skip("needs the tests to run on the version of Python that Debian has")


def _own_control_group():
    mounts = re.findall(r"^\S+ (\S+) cgroup2 rw", Path("/proc/mounts").read_text(), re.M)
    if not mounts:
        pytest.skip("needs control groups, version 2")
    [own] = re.findall(r"^0::/(.*)", Path("/proc/self/cgroup").read_text(), re.M)
    return Path(mounts[0], own)


class Host:
    def __init__(self, wheels, backups):
        self._group = _own_control_group() / f"enumreg-test-{uuid.uuid4().hex}"
        shown = {
            wheels: "/opt/dist",
            sysconfig.get_path("purelib"): "/opt/dependencies",
            Path(sys.executable).with_name("uv"): "/opt/uv",
            ROOT / "deploy": "/opt/checkout/deploy",
        }
        self._options = [f"--tmpfs={each}" for each in EMPTIED if Path(each).exists()]
        self._options += [f"--bind-ro={outer}:{inner}" for outer, inner in shown.items()]
        self._options += [f"--bind={backups}:/var/backups"]

    def __enter__(self):
        self._group.mkdir()
        enter = f'echo $$ >{self._group}/cgroup.procs && exec "$@"'
        unshare = ["unshare", "--cgroup", "--net", "--pid", "--fork", "--mount-proc"]
        command = ["sh", "-c", enter, "sh", *unshare, "sh", "-ec", BOOT, "sh", *self._options]
        self._container = subprocess.Popen(command, stdin=subprocess.DEVNULL)
        try:
            self._init = eventually(self._find_init, 60)
            self.run(f"mkdir -p /usr/local/bin /var/log/postgresql\n{POSTINST}")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        (self._group / "cgroup.kill").write_text("1")
        self._container.wait()
        eventually(lambda: "populated 0" in (self._group / "cgroup.events").read_text())
        for group, _, _ in os.walk(self._group, topdown=False):
            os.rmdir(group)

    def _find_init(self):
        assert self._container.poll() is None, "the container did not boot"
        for members in self._group.glob("**/payload/init.scope/cgroup.procs"):
            for pid in members.read_text().split()[:1]:
                if Path(f"/proc/{pid}/root/run/systemd/private").exists():
                    return pid
        return None

    def attempt(self, commands):
        """Type into one root shell, whose variables last from call to call."""
        for download, replacement in WITHOUT_DOWNLOADS.items():
            commands = re.sub(download, replacement, commands, flags=re.M)
        keep = "declare -p ${!ENUMREG_*} secrets backup >/root/variables 2>/dev/null || true"
        script = f"cd /opt/checkout; touch ~/variables; . ~/variables; trap '{keep}' EXIT\n"
        shell = ["bash", "-e", "-o", "pipefail", "-c", script + commands]
        return subprocess.run(
            ["nsenter", "--all", f"--target={self._init}", *shell],
            env={"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "HOME": "/root"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=240,
        )

    def run(self, commands):
        done = self.attempt(commands)
        assert done.returncode == 0, (
            f"{commands}\n{done.stdout}{done.stderr}{self.attempt(LOG).stdout}"
        )
        return done.stdout
