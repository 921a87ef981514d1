"""`enumreg client`: the toolkit of the registrar manual's chapter 10.

Only the program that runs is imported and has its options built, which keeps starts quick.
"""

import importlib
from collections.abc import Sequence

from enumreg.cli.conventions import new_app

# Each program is the function of that name in its module.
PROGRAMS = {
    "checknumber": ("numbers", "Say whether numbers are free."),
    "createnumber": ("numbers", "Register a number."),
    "infonumber": ("numbers", "Show a number."),
    "updatenumber": ("numbers", "Change a number."),
    "renewnumber": ("numbers", "Give a number a new token, and so a new expiry."),
    "transfernumber": ("numbers", "Take a number over from another registrar."),
    "deletenumber": ("numbers", "Delete a number or domain."),
    "restorenumber": ("numbers", "Bring back a deleted or expired number or domain."),
    "createcontact": ("contacts", "Create a contact."),
    "infocontact": ("contacts", "Show a contact."),
    "updatecontact": ("contacts", "Change a contact."),
    "deletecontact": ("contacts", "Delete a contact that nothing uses."),
    "creatensset": ("nssets", "Create a nameserver set."),
    "infonsset": ("nssets", "Show a nameserver set."),
    "updatensset": ("nssets", "Change a nameserver set."),
    "deletensset": ("nssets", "Delete a nameserver set that no number uses."),
    "createtoken": ("tokens", "Sign a token."),
    "checktoken": ("tokens", "Check a token offline."),
    "createdomain": ("domains", "Register a number as a domain."),
    "renewdomain": ("domains", "Add a period to a domain."),
    "addnaptr": ("domains", "Add a NAPTR to a domain."),
    "removenaptr": ("domains", "Remove a NAPTR from a domain."),
    "listnaptrs": ("domains", "Show a domain's NAPTRs."),
    "poll": ("messages", "Show the oldest message, or acknowledge one."),
    "send": ("messages", "Send a frame as it is."),
}


def app(words: Sequence[str], prog_name: str) -> None:
    """Called as a Typer app is, but a program's own words never pass through Typer."""
    name = words[0] if words else ""
    if name not in PROGRAMS:
        overview = new_app("The registrar's toolkit. Without --server, it talks to the sandbox.")
        for each, (_, summary) in PROGRAMS.items():
            overview.command(each, help=summary)(lambda: None)
        overview(words, prog_name=prog_name)

    from enumreg.cli.client import parsing, programs

    module, summary = PROGRAMS[name]
    program = getattr(importlib.import_module(f"{__name__}.{module}"), name)
    programs.run(program, parsing.parse(program, f"{prog_name} {name}", summary, words[1:]))
