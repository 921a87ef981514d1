"""`enumreg setup`."""

import asyncio
import os
import re
import shutil
import socket
from typing import Annotated

import typer

from enumreg.errors import Failure, as_failure
from enumreg.numbers.plan import SHIPPED_PROFILES
from enumreg.runtime import names
from enumreg.runtime.rpc.tls import read_identity
from enumreg.setup import database, environment, secret_folders, systemd
from enumreg.setup.environment import HOME, PROFILES, SECRETS

NEXT_STEPS = f"""
This host is set up. What is left, the first time:
  1. Put your zones' profiles in {PROFILES}, in place of the examples.
  2. systemctl enable --now enumreg.target
  3. Let a name server transfer the zones, with the key in {SECRETS}/tsig-key.
  4. set -a; . {HOME}/settings.env; . {HOME}/operator.env; set +a; enumreg admin status
After an upgrade or a change of settings: systemctl restart enumreg.target

The first identity to expire does so on {{expiry:%Y-%m-%d}}. To renew one, remove its folder from
{SECRETS} and run this again. The services need no restart for that."""


def setup(
    epp_name: Annotated[
        str | None,
        typer.Option(
            metavar="HOST",
            help="The name in new EPP and HTTPS certificates. By default this host's.",
        ),
    ] = None,
    postgres: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="A superuser's connection, with its password in PGPASSWORD, unless PostgreSQL is"
            " on this host at port 5432.",
        ),
    ] = None,
) -> None:
    """Set this host up to run a registry under systemd: users, units, keys, identities, settings
    and database roles. It adds what is missing and keeps what is there, so run it again at will.
    """
    epp_name = epp_name or socket.gethostname()
    if not re.fullmatch(r"(?=.{1,64}$)([\w-]+\.)*(?!\d+$)[\w-]+", epp_name, re.ASCII):
        raise Failure(f"--epp-name must be a host name of at most 64 characters, not {epp_name!r}")
    defaults = environment.defaults(database.location(postgres))
    if os.geteuid():
        raise Failure("setup makes users and units, so run it as root")
    systemd.require_runnable()
    os.umask(0o022)
    systemd.install()
    recipes = secret_folders.keys(SECRETS) | secret_folders.identities(SECRETS, epp_name)
    with as_failure(ValueError, prefix=f"a secret in {SECRETS} is damaged"):
        secret_folders.make_missing(SECRETS, recipes)
        systemd.grant_secrets()
        expiry = min(read_identity(SECRETS / f"{n}-tls").expires_at for n in names.IDENTITIES)
    if not PROFILES.exists():
        print(f"made {shutil.copytree(SHIPPED_PROFILES, PROFILES)}")
    for name, variables in defaults.items():
        environment.add_missing(name, variables)
    asyncio.run(database.prepare(postgres))
    print(NEXT_STEPS.format(expiry=expiry))
