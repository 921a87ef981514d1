"""`enumreg admin registrar`."""

import hashlib
import os
import re
import secrets
import string
import sys
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated

import typer

from enumreg.cli.admin import keys
from enumreg.cli.admin.arguments import certificate_in, is_readable, typed_list
from enumreg.cli.admin.connection import call
from enumreg.cli.admin.output import Json, fields_of, show_fields, show_rows
from enumreg.cli.conventions import new_app
from enumreg.errors import Failure, as_failure
from enumreg.policy.v1 import registrars_pb2
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.runtime.names import POLICY

PASSWORD_VARIABLE = "ENUMREG_REGISTRAR_PASSWORD"

app = new_app("Registrars' accounts.")
app.add_typer(keys.app, name="key")

Id = Annotated[str, typer.Argument(metavar="ID", help="The registrar's EPP login.")]
Name = Annotated[str | None, typer.Option(help="The registrar's name.")]
Email = Annotated[
    str | None, typer.Option(help="The technical address, which gets messages nobody polled.")
]
Kinds = Annotated[
    list[str] | None,
    typer.Option(
        "--kind", metavar="KIND", help="A kind it may provision: *, ZONE/*, ZONE/KIND or KIND."
    ),
]
Certificates = Annotated[
    list[str] | None,
    typer.Option(
        "--certificate", metavar="FILE|HEX", help="A client certificate: PEM, DER, or its SHA-256."
    ),
]
Networks = Annotated[
    list[str] | None,
    typer.Option("--allow", metavar="CIDR", help="An address or network it may connect from."),
]
Denied = Annotated[
    list[str] | None,
    typer.Option(
        "--deny",
        metavar="TRANSACTION",
        help="A transaction it may not make: create_nsset, delete_number, delete_number:KIND, ...",
    ),
]
AskPassword = Annotated[
    bool, typer.Option("--ask-password", help="Prompt for a password, or read it from a pipe.")
]


@app.command()
def add(
    registrar_id: Id,
    name: Name = None,
    email: Email = None,
    kinds: Kinds = None,
    certificates: Certificates = None,
    networks: Networks = None,
    denied: Denied = None,
    ask_password: AskPassword = False,
    as_json: Json = False,
) -> None:
    """Open an account, for every kind unless --kind is given.

    Without --ask-password, the password is $ENUMREG_REGISTRAR_PASSWORD, or else is generated and
    shown this once. --kind, --certificate, --allow and --deny can be repeated.
    """
    registrar = _stated(registrar_id, name, email, kinds or ["*"], certificates, networks, denied)
    password, generated = _password(ask_password)
    request = registrars_pb2.CreateRegistrarRequest(registrar=registrar, password=password)
    created = call(POLICY, request, registrars_pb2.CreateRegistrarResponse).registrar
    _show(created, as_json, password if generated else "")
    _warn_if_locked_out(created)


@app.command("set")
def change(
    registrar_id: Id,
    name: Name = None,
    email: Email = None,
    kinds: Kinds = None,
    certificates: Certificates = None,
    networks: Networks = None,
    denied: Denied = None,
    new_password: Annotated[
        bool, typer.Option("--new-password", help=f"${PASSWORD_VARIABLE}, or a generated one.")
    ] = False,
    ask_password: AskPassword = False,
    as_json: Json = False,
) -> None:
    """Change what is given, and keep the rest.

    --kind, --certificate, --allow and --deny can be repeated. Each replaces its whole list, and
    `none` empties it.
    """
    registrar = _stated(registrar_id, name, email, kinds, certificates, networks, denied)
    options = {
        "name": name,
        "email": email,
        "kinds": kinds,
        "certificate_fingerprints": certificates,
        "allowed_networks": networks,
        "denied": denied,
    }
    given = [field for field, value in options.items() if value is not None]
    password, generated = _password(ask_password) if new_password or ask_password else ("", False)
    if not (given or password):
        raise Failure("nothing to change; `enumreg admin registrar set --help` lists the options")
    changed = _update(registrar, given, password)
    _show(changed, as_json, password if generated else "")
    _warn_if_locked_out(changed)


@app.command()
def suspend(registrar_id: Id, as_json: Json = False) -> None:
    """Let a registrar log in, query and poll, but change nothing."""
    _show(_update(Registrar(id=registrar_id, suspended=True), ["suspended"]), as_json)


@app.command()
def resume(registrar_id: Id, as_json: Json = False) -> None:
    """End a suspension."""
    _show(_update(Registrar(id=registrar_id), ["suspended"]), as_json)


@app.command()
def show(registrar_id: Id, as_json: Json = False) -> None:
    """Show one account."""
    request = registrars_pb2.GetRegistrarRequest(id=registrar_id)
    _show(call(POLICY, request, registrars_pb2.GetRegistrarResponse).registrar, as_json)


@app.command("list")
def list_all(as_json: Json = False) -> None:
    """Show all accounts."""
    request = registrars_pb2.ListRegistrarsRequest()
    found = call(POLICY, request, registrars_pb2.ListRegistrarsResponse).registrars
    rows = [fields_of(each) for each in found]
    if not as_json:
        for row, each in zip(rows, found, strict=True):
            row["certificate_fingerprints"] = [f[:8] for f in each.certificate_fingerprints]
    show_rows(rows, as_json, "no registrars")


def _stated(
    registrar_id: str,
    name: str | None,
    email: str | None,
    kinds: list[str] | None,
    certificates: list[str] | None,
    networks: list[str] | None,
    denied: list[str] | None,
) -> Registrar:
    """An account as the options state it."""
    return Registrar(
        id=registrar_id,
        name=name or "",
        email=email or "",
        kinds=typed_list(kinds),
        certificate_fingerprints=[_fingerprint(c) for c in certificates or () if c != "none"],
        allowed_networks=map(_network, typed_list(networks)),
        denied=typed_list(denied),
    )


def _fingerprint(text: str) -> str:
    # As `openssl x509 -fingerprint -sha256` prints it, too.
    digits = re.sub(r"[\s:]", "", text.rpartition("=")[2]).lower()
    if re.fullmatch("[0-9a-f]{64}", digits):
        return digits
    if not is_readable(text):
        raise Failure(f"--certificate: {text!r} is neither a file nor 64 hex digits (SHA-256)")
    return hashlib.sha256(certificate_in(Path(text))).hexdigest()


def _network(text: str) -> str:
    with as_failure(ValueError, prefix="--allow"):
        return str(ip_network(text))


def _password(ask: bool) -> tuple[str, bool]:
    """The password, and whether it was generated."""
    if ask and sys.stdin.isatty():
        return typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True), False
    if ask:
        if line := sys.stdin.readline().rstrip("\r\n"):
            return line, False
        raise Failure("--ask-password: standard input holds no password")
    if given := os.environ.get(PASSWORD_VARIABLE):
        return given, False
    # Sixteen characters is the most that a client without RFC 8807 can send.
    return "".join(secrets.choice(string.ascii_letters + string.digits) for _ in range(16)), True


def _update(registrar: Registrar, fields: list[str], password: str = "") -> Registrar:
    request = registrars_pb2.UpdateRegistrarRequest(registrar=registrar, password=password)
    request.mask.paths.extend(fields)
    return call(POLICY, request, registrars_pb2.UpdateRegistrarResponse).registrar


def _show(registrar: Registrar, as_json: bool, password: str = "") -> None:
    show_fields(fields_of(registrar) | ({"password": password} if password else {}), as_json)


def _warn_if_locked_out(registrar: Registrar) -> None:
    # Without this variable it is the sandbox, which asks for no certificate.
    if os.environ.get("ENUMREG_TLS_DIR") and not registrar.certificate_fingerprints:
        print(
            f"warning: {registrar.id} has no client certificate, so under production's defaults it"
            f" cannot log in; add one with `registrar set {registrar.id} --certificate FILE`",
            file=sys.stderr,
        )
