"""`enumreg profile`."""

import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from enumreg.cli.conventions import new_app, printable
from enumreg.cli.known_zones import VARIABLE
from enumreg.conditions import Refused
from enumreg.errors import Failure
from enumreg.numbers import e164
from enumreg.numbers.doubts import doubts_about
from enumreg.numbers.explanation import explain_place, explain_zone
from enumreg.numbers.plan import OPTIONAL_PROFILES, Plan, all_shipped_files, files_in
from enumreg.numbers.profile_files import read_profile

_NUMBER = re.compile(r"\W*(tel:)?[+0-9][\W0-9]*")

app = new_app("Zone profiles: start from a shipped one, and check your own.")


@app.command("list")
def list_shipped() -> None:
    """Name the shipped profiles."""
    for path in all_shipped_files():
        optional = path.parent == OPTIONAL_PROFILES
        print(
            f"{path.stem:16}{f'in the sandbox, or from {VARIABLE}' if optional else 'by default'}"
        )


@app.command(no_args_is_help=True)
def show(name: Annotated[str, typer.Argument(help="Its apex, as in 1.enum.example.")]) -> None:
    """Print a shipped profile, to save in your own folder."""
    if (path := _shipped(name)) is None:
        names = ", ".join(each.stem for each in all_shipped_files())
        raise Failure(f"no shipped profile is named {name!r}; there are {names}")
    sys.stdout.buffer.write(path.read_bytes())


@app.command()
def check(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PROFILE]... [NUMBER]...",
            help=f"Files, folders or shipped profiles. [default: ${VARIABLE}, or the shipped ones]",
        ),
    ] = None,
    numbers: Annotated[
        list[str] | None, typer.Option("--number", help="A number or its name; can be repeated.")
    ] = None,
) -> None:
    """Explain profiles, or say what each number would be in them.

    Exits with 1 if a service would refuse the profiles, or if a number could not be registered.
    """
    paths: list[Path] = []
    asked: list[str] = []
    for word in words or ():
        if found := _files(word):
            paths += found
        elif word.isdecimal() and not word.startswith("00") and asked:
            # The shell has split a number at its spaces.
            asked[-1] += word
        elif _NUMBER.fullmatch(word) or (e164.is_domain(word) and not word.endswith(".toml")):
            asked.append(word)
        else:
            raise Failure(f"{printable(word)} is no file, folder, shipped profile or number")
    asked += numbers or ()
    paths = paths or _default_files()
    plan = Plan(map(read_profile, paths))
    for path, zone in zip(paths, plan.zones, strict=True):
        if not asked:
            _print(zone.apex, explain_zone(zone))
        sys.stdout.flush()
        for doubt in doubts_about(zone):
            print(f"warning: {printable(str(path))}: {doubt}", file=sys.stderr)
    accepted = [_explain_number(plan, each) for each in asked]
    if not all(accepted):
        sys.exit(1)


def _explain_number(plan: Plan, typed: str) -> bool:
    try:
        place = plan.place(typed.strip() if e164.is_domain(typed) else e164.as_typed(typed))
    except (Refused, ValueError) as error:
        cause = error.cause.details if isinstance(error, Refused) else str(error)
        _print(typed, [("refused", cause)])
        return False
    _print(place.e164, explain_place(place))
    return True


def _shipped(name: str) -> Path | None:
    wanted = name.lower().removesuffix(".toml").removesuffix(".")
    return next((path for path in all_shipped_files() if path.stem == wanted), None)


def _files(word: str) -> list[Path]:
    if os.path.exists(word):
        return files_in(Path(word)) if os.path.isdir(word) else [Path(word)]
    # A file that is missing must not pass as the shipped one of its name.
    shipped = None if word.lower().endswith(".toml") else _shipped(word)
    return [shipped] if shipped else []


def _default_files() -> list[Path]:
    if folder := os.environ.get(VARIABLE):
        return files_in(Path(folder))
    print(f"{VARIABLE} is not set; these are the sandbox's shipped profiles.", file=sys.stderr)
    return all_shipped_files()


def _print(heading: str, rows: Iterable[tuple[str, str]]) -> None:
    print(printable(heading))
    for label, text in rows:
        print(f"  {label:11}{printable(text)}")
