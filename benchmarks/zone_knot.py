"""The files in deploy/dns, filled in for loopback, and the signers run from their own."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from enumreg.sandbox.description import Tsig
from enumreg.sandbox.processes import Child

EXAMPLES = Path(__file__).resolve().parents[1] / "deploy" / "dns"

Endpoint = tuple[str, int]


def configure(name: str, folder: Path, listen: Endpoint, primary: Endpoint, tsig: Tsig) -> Path:
    """Only addresses, ports, paths and the key change."""
    values = {
        "192.0.2.53@53": "{}@{}".format(*listen),
        "port 53 ": f"port {listen[1]} ",
        "192.0.2.53": listen[0],
        "192.0.2.1@5300": "{}@{}".format(*primary),
        "192.0.2.1 port 5300": "{} port {}".format(*primary),
        "192.0.2.0/24": "127.0.0.0/8",
        "enumreg-transfer": tsig["name"],
        "SECRET": tsig["secret"],
    }
    text = (EXAMPLES / name).read_text()
    text = re.sub(r"/(run|var/lib|var/cache)/(knot|named|bind|nsd)", str(folder), text)
    for example, value in values.items():
        text = text.replace(example, value)
    if "192.0.2." in text:
        raise ValueError(f"{name} has an address that would not be on loopback")
    folder.mkdir(parents=True, exist_ok=True)
    (path := folder / Path(name).name).write_text(text)
    return path


def program(name: str) -> str:
    places = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    return shutil.which(name, path=places) or sys.exit(f"this benchmark needs {name}")


@contextmanager
def knot(folder: Path, listen: Endpoint, primary: Endpoint, tsig: Tsig) -> Iterator[Child]:
    settings = configure("knot.conf", folder, listen, primary, tsig)
    with _running(
        Child("knot", [program("knotd"), "-c", settings], folder / "output.log")
    ) as child:
        yield child


@contextmanager
def bind(
    folder: Path, listen: Endpoint, primary: Endpoint, tsig: Tsig, signs: bool = True
) -> Iterator[Child]:
    name = "bind-signer/named.conf" if signs else "named.conf"
    settings = configure(name, folder, listen, primary, tsig)
    command = [program("named"), "-g", "-4", "-c", str(settings)]
    with _running(Child("bind", command, folder / "output.log")) as child:
        yield child


def bind_has_signed(port: int, apex: str) -> bool:
    probe = EXAMPLES.parent / "k8s/components/bind-beside-knot/is-signed.sh"
    settings = os.environ | {"PORT": str(port), "ZONES": apex}
    return not subprocess.run(["sh", probe], env=settings, capture_output=True).returncode


@contextmanager
def _running(child: Child) -> Iterator[Child]:
    child.start()
    try:
        yield child
    finally:
        child.interrupt()
        child.wait(30)
