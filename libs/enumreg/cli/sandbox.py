"""`enumreg sandbox`."""

import os
import shlex
import subprocess
import sys
from pathlib import Path
from shutil import which
from typing import Annotated

import typer

from enumreg.sandbox import description
from enumreg.sandbox.supervisor import Supervisor


def sandbox(
    folder: Annotated[
        Path | None,
        typer.Option(
            "--dir",
            help="Where it keeps its data. [default: $ENUMREG_SANDBOX, or else"
            " ~/.local/share/enumreg/sandbox]",
        ),
    ] = None,
    free_ports: Annotated[
        bool, typer.Option("--free-ports", help="Pick unused ports, so that several can run.")
    ] = False,
    demo: Annotated[bool, typer.Option("--demo", help="Run `enumreg demo` once it is up.")] = False,
) -> None:
    """Run PostgreSQL, Valkey and the services on loopback, until Ctrl-C."""
    folder = (folder or description.chosen_folder()).expanduser().resolve()
    with Supervisor(folder, free_ports) as supervisor:
        if not supervisor.start():
            return
        if demo:
            command = [sys.executable, "-m", "enumreg", "demo"]
            subprocess.run(command, env={**os.environ, "ENUMREG_SANDBOX": str(folder)}, check=False)
        print(_welcome(folder), flush=True)
        supervisor.watch()


def _command() -> str:
    """What runs this program in another terminal."""
    if which("enumreg"):
        return "enumreg"
    if Path(sys.argv[0]).name == "__main__.py":
        return shlex.join([sys.executable, "-m", "enumreg"])
    return shlex.quote(os.path.relpath(sys.argv[0]))


def _welcome(folder: Path) -> str:
    found = description.read(folder)
    epp, dns, finger = found["epp"], found["dns"], found["finger"]
    registrar = found["registrars"][0]
    enumreg = _command()
    export = f"  export ENUMREG_SANDBOX={shlex.quote(str(folder))}\n"
    return f"""
The sandbox is ready. Ctrl-C stops it.

  EPP     {epp["host"]}:{epp["port"]} (TLS), registrars 9001 and 9002
  DNS     {dns["host"]}:{dns["port"]}
  finger  {finger["host"]}:{finger["port"]}
  web     {found["web"]["url"]} (the console; the JSON API is under /v1)
  Passwords, keys and addresses: {folder / description.FILE_NAME}

Sign in to the console as registrar {registrar["id"]} with this API key:

  {registrar["api_key"]}

Try, in another terminal:

{export if folder != description.default_folder() else ""}\
  {enumreg} demo
  {enumreg} client checknumber --e164number "+31 20 1234567"
  {enumreg} admin status
"""
