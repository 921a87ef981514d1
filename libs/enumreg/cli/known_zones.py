"""The zones that a command on the user's machine can know of, without asking a registry."""

import os
from contextlib import suppress
from pathlib import Path

from enumreg.errors import Failure
from enumreg.numbers.plan import Plan, files_in
from enumreg.numbers.profile_files import read_profile
from enumreg.sandbox import description

VARIABLE = "ENUMREG_PROFILE_DIR"


def known_plan(of_sandbox: bool, folder: Path | None = None) -> Plan:
    """From that folder, the sandbox's, or the one in the environment; else a plan of no zones."""
    if folder is None and of_sandbox:
        with suppress(Failure):
            folder = _folder(description.read().get("profile_dir"))
    folder = folder or _folder(os.environ.get(VARIABLE))
    return Plan(map(read_profile, files_in(folder) if folder else ()))


def _folder(name: str | None) -> Path | None:
    return Path(name) if name else None
