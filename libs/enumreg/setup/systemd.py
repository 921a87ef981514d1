"""The units, a user for each service, and which secrets each user may read."""

import shutil
import subprocess
from pathlib import Path

from enumreg.errors import Failure
from enumreg.runtime import names
from enumreg.setup.environment import SECRETS

SHIPPED_UNITS = Path(__file__).parent / "units"
UNITS = Path("/usr/local/lib/systemd/system")
USERS = Path("/usr/local/lib/sysusers.d/enumreg.conf")
# Where systemd looks for the units' command.
COMMAND_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin"
HIDDEN_FROM_UNITS = ("/root", "/home", "/tmp", "/var/tmp")

# Each of these folders is open to one group, `enumreg-NAME`. Any other is open to root alone.
GROUPS = {
    **{f"{service}-tls": service for service in names.PACKAGES},
    "epp-tls": names.FRONTEND,
    "registrar-cas": names.FRONTEND,
    "site-tls": names.WEB,
    "tsig-key": names.ZONE,
    "verdict-key": "verdicts",
}
MEMBERS = {names.POLICY: "verdicts", names.VERIFIER: "verdicts"}


def require_runnable() -> None:
    if not Path("/run/systemd/system").is_dir():
        raise Failure("systemd is not running on this host")
    if not (command := shutil.which("enumreg", path=COMMAND_PATH)):
        raise Failure("systemd would not find `enumreg`: make a link to it in /usr/local/bin")
    installed = Path(command).resolve()
    for path in (installed, installed.with_name("python").resolve()):
        if any(map(path.is_relative_to, HIDDEN_FROM_UNITS)):
            raise Failure(f"the services would not see {path}: install it in /opt")


def install() -> None:
    """These files belong to the release. An operator's changes go in `systemctl edit`."""
    users = [f'u enumreg-{service} - "enumreg {service}"' for service in names.PACKAGES]
    users += [f"m enumreg-{service} enumreg-{group}" for service, group in MEMBERS.items()]
    _write(USERS, "\n".join([*users, ""]))
    _run("systemd-sysusers", str(USERS))
    for unit in filter(Path.is_file, SHIPPED_UNITS.rglob("*")):
        _write(UNITS / unit.relative_to(SHIPPED_UNITS), unit.read_text())
    wanted = " ".join(f"enumreg@{service}.service" for service in names.PACKAGES)
    _write(UNITS / "enumreg.target.d/services.conf", f"[Unit]\nWants={wanted}\n")
    _run("systemctl", "daemon-reload")


def grant_secrets() -> None:
    """The folder decides who reads, so that a file which any tool has replaced stays readable."""
    for name in names.IDENTITIES:
        if not (trust := SECRETS / f"{name}-tls/ca.crt").exists():
            trust.symlink_to("../grpc-trust/ca.crt")
    for name, group in GROUPS.items():
        shutil.chown(SECRETS / name, "root", f"enumreg-{group}")
        _open(SECRETS / name, 0o750)
    _open(SECRETS / "grpc-trust", 0o755)
    for name in {each.name for each in SECRETS.glob("*/")} - {*GROUPS, "grpc-trust"}:
        (SECRETS / name).chmod(0o700)


def _open(folder: Path, mode: int) -> None:
    folder.chmod(mode)
    for file in folder.iterdir():
        # What a link leads to may lie in a folder that is open to all.
        if file.is_file() and not file.is_symlink():
            file.chmod(0o644)


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def _run(*command: str) -> None:
    if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
        raise Failure(f"{command[0]} failed: {done.stderr.strip()}")
