"""`enumreg admin`. As in `enumreg` itself, a command's module is imported only when it runs."""

import io
import sys
from collections.abc import Sequence

from enumreg.cli.conventions import load_app, new_app

# Each is `module.name` of a group of commands or of one command's function.
COMMANDS = {
    "status": ("status.status", "Show the health of the whole registry."),
    "registrar": ("registrars.app", "Registrars' accounts."),
    "entity": ("accreditation.entity", "Validation entities."),
    "method": ("accreditation.method", "Their validation methods."),
    "certificate": ("accreditation.certificate", "The certificates that tokens are checked with."),
    "list": ("listing.app", "List numbers, contacts, sets, hosts or routes."),
    "search": ("listing.search", "Find objects by a number or any text."),
    "history": ("history.history", "Show an object's changes, with their tokens."),
    "statement": ("statement.statement", "Write a registrar's accounting log as CSV."),
    "hold": ("actions.hold", "Take a number out of the DNS."),
    "release": ("actions.release", "End a number's hold."),
    "lock": ("actions.lock", "Keep registrars from changing a number."),
    "unlock": ("actions.unlock", "Lift a number's locks."),
    "delete": ("actions.delete", "Delete a number."),
    "restore": ("actions.restore", "Bring back a deleted or expired number."),
    "move": ("actions.move", "Give a number, or all of a registrar's objects, to another."),
    "erase": ("erase.erase", "Remove one person's data everywhere."),
    "run-expiry": ("actions.run_expiry", "Run the daily job now."),
    "import": ("importing.command.import_", "Add numbers and their objects from CSV."),
    "export": ("exporting.export", "Write all numbers and their objects as CSV."),
    "zone": ("zone.app", "The published zones."),
    "feed": ("feed.app", "The event feed and its consumers."),
}


def app(arguments: Sequence[str], prog_name: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the locale cannot spell must not fail a command that has done its work.
        sys.stdout.reconfigure(errors="backslashreplace")
    name = arguments[0] if arguments else ""
    if name in COMMANDS:
        load_app(f"{__name__}.{COMMANDS[name][0]}")(arguments[1:], prog_name=f"{prog_name} {name}")
        return
    overview = new_app(
        "Operate a registry over gRPC. With ENUMREG_TLS_DIR (the operator's certificate) and"
        " ENUMREG_POLICY_ADDRESS and its like, that registry; otherwise the sandbox."
    )
    for each, (_, summary) in COMMANDS.items():
        overview.command(each, help=summary)(lambda: None)
    overview(arguments, prog_name=prog_name)
