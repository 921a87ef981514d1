"""The command table. A command's module is imported only when it runs, which keeps starts quick."""

import difflib
import importlib
import os
import sys

from enumreg.cli.conventions import load_app, reported

# Each is `module.name` of an `app(arguments, prog_name=...)` or of one command's function.
COMMANDS = {
    "sandbox": ("sandbox.sandbox", "Run a whole registry on this machine."),
    "demo": ("demo.demo", "Register a number in the sandbox, and show each step."),
    "client": ("client.app", "The registrar's toolkit: EPP commands and tokens."),
    "lookup": ("lookup.app", "Resolve a number as an ENUM client would."),
    "trace": ("trace.trace", "Show a sandbox transaction's trace."),
    "admin": ("admin.app", "Operate a registry."),
    "profile": ("profile.app", "Show and check zone profiles."),
    "setup": ("setup.setup", "Set this host up to run a registry under systemd."),
    "serve": ("serve.serve", "Run one service."),
    "migrate": ("migrate.migrate", "Bring a service's database schema up to date."),
}
OVERVIEW = """\
Usage: enumreg COMMAND [ARGS]...

  An ENUM registry. To try it: `enumreg sandbox --demo`.

Options:
  --version   Show the version and exit.
  -h, --help  Show this message and exit; after a command, that command's.

Commands:
""" + "\n".join(f"  {name:9}{summary}" for name, (_, summary) in COMMANDS.items())


def main() -> None:
    # gRPC's core would print its own lines for failures that we report ourselves.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    name, *arguments = sys.argv[1:] or ["--help"]
    with reported():
        if name in COMMANDS:
            load_app(f"enumreg.cli.{COMMANDS[name][0]}")(arguments, prog_name=f"enumreg {name}")
        elif name in ("-h", "--help"):
            print(OVERVIEW)
        elif name == "--version":
            print("enumreg", importlib.import_module("importlib.metadata").version("enumreg"))
        else:
            [meant] = difflib.get_close_matches(name, COMMANDS, 1) or ["--help"]
            print(f"enumreg: there is no command {name!r}; try `enumreg {meant}`", file=sys.stderr)
            sys.exit(2)
