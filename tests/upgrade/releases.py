"""The releases that this version must take over from. To add one, add a line to RELEASES."""

import os
import subprocess
import sys
from typing import NamedTuple

import pytest

from enumreg.runtime import names
from enumreg.sandbox.home import Home
from enumreg.sandbox.ports import free_port
from tests.support.needs import ROOT, program
from tests.upgrade import cases


class Release(NamedTuple):
    commit: str
    # What it accepts and later versions refuse.
    outdated: tuple = ()
    # What only later versions can do with its data.
    lacking: tuple = ()


RELEASES = {
    "0.1.0": Release(
        "2825692e93b744d77494884b11e12f3ffb59f7f9",
        (cases.odd_mail_addresses, cases.unassigned_ds, cases.excluded_number, cases.stranded),
        (cases.listed, cases.erased),
    ),
}


class ReleasedHome(Home):
    """A release's sandbox has no port for a service that came later."""

    def port(self, use):
        return free_port([]) if use in names.OPTIONAL else super().port(use)


def unpack(release, folder):
    """The variables that make `python -m enumreg` that release, with today's dependencies."""
    archive = subprocess.run(
        [program("git"), "-C", ROOT, "archive", release.commit], capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"needs the commit {release.commit} in git's history")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    subprocess.run([sys.executable, folder / "tools/generate_protos.py"], check=True)
    path = os.pathsep.join(map(str, [folder / "libs", *folder.glob("services/*")]))
    # The bytecode that it leaves shows that this is the code that ran.
    return {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": ""}
