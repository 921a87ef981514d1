"""Which registry a program talks to, and as whom."""

import getpass
import os
import re
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, NamedTuple

from enumreg.cli.client.display import Call, Style
from enumreg.cli.client.options import Json
from enumreg.cli.client.parsing import Option
from enumreg.client import Client, Failure
from enumreg.sandbox import description

EPP_PORT = 700
PASSWORD = "ENUMREG_PASSWORD"
REGISTRAR = "ENUMREG_REGISTRAR"
CLIENT_KEYPASS = "ENUMREG_CLIENTKEYPASS"

_HOST = re.compile(r"(?:\[(?P<v6>[0-9A-Fa-f:.]+)\]|(?P<name>[\w.-]+))(?::(?P<port>[0-9]{1,5}))?")


class Account(NamedTuple):
    host: str
    port: int
    registrar: str
    password: str
    cafile: Path | None


@dataclass
class Registry:
    """The registry, and what to print."""

    server: Annotated[
        str | None,
        Option(
            "--server",
            f"The registry, if not the sandbox. The password can be in ${PASSWORD} instead.",
            "ID[:PASSWORD]@HOST[:PORT]",
            "ENUMREG_SERVER",
        ),
    ] = None
    registrar: Annotated[
        str | None, Option("--registrar", "Who logs in; in the sandbox, 9001.", "ID", REGISTRAR)
    ] = None
    cafile: Annotated[
        Path | None,
        Option("--cafile", "The CA of the server's certificate.", "FILE", "ENUMREG_CAFILE"),
    ] = None
    client_cert: Annotated[
        Path | None,
        Option("--clientcert", "Your TLS certificate.", "FILE", "ENUMREG_CLIENTCERT"),
    ] = None
    client_key: Annotated[
        Path | None,
        Option(
            "--clientkey",
            f"Its key; a password is in ${CLIENT_KEYPASS}.",
            "FILE",
            "ENUMREG_CLIENTKEY",
        ),
    ] = None
    as_json: Json = False
    as_xml: Annotated[bool, Option("--xml", "Print the response frame.")] = False

    def __post_init__(self) -> None:
        self.resources = ExitStack()
        # What a program found by trying NAPTRs, to show with its result.
        self.calls: list[Call] = []
        self.style: Style = "json" if self.as_json else "xml" if self.as_xml else "text"

    @cached_property
    def connected(self) -> Client:
        account = self._account
        client = Client(
            account.host,
            account.port,
            cafile=account.cafile,
            certfile=self.client_cert,
            keyfile=self.client_key,
            keypass=os.environ.get(CLIENT_KEYPASS),
        )
        return self.resources.enter_context(client)

    @cached_property
    def client(self) -> Client:
        """Connected and logged in."""
        account = self._account
        if not account.registrar:
            raise Failure("say who logs in: --server ID@HOST, or --registrar ID")
        password = account.password or ask_secret(
            f"Password of {account.registrar}",
            f"{account.registrar} needs a password: set {PASSWORD}, or give it in --server",
        )
        self.connected.login(account.registrar, password)
        return self.connected

    @cached_property
    def _account(self) -> Account:
        password = os.environ.get(PASSWORD, "")
        if self.server is None:
            found = description.read()
            passwords = {each["id"]: each["password"] for each in found["registrars"]}
            registrar, epp = self.registrar or next(iter(passwords)), found["epp"]
            password = password or passwords.get(registrar, "")
            cafile = self.cafile or Path(epp["ca_file"])
            return Account(epp["host"], epp["port"], registrar, password, cafile)
        login, _, address = self.server.rpartition("@")
        registrar, _, stated = login.partition(":")
        match = _HOST.fullmatch(address.strip())
        if not match or not 0 < (port := int(match["port"] or EPP_PORT)) < 2**16:
            # It is not quoted, as it may hold a password.
            raise Failure("--server must be ID[:PASSWORD]@HOST[:PORT]")
        if registrar and self.registrar not in (None, registrar):
            raise Failure(f"--server is for {registrar}, and --registrar says {self.registrar}")
        registrar = registrar or self.registrar or ""
        return Account(
            match["v6"] or match["name"], port, registrar, stated or password, self.cafile
        )


def ask_secret(prompt: str, otherwise: str) -> str:
    """Only a person at a terminal is asked."""
    if not sys.stdin.isatty():
        raise Failure(otherwise)
    return getpass.getpass(f"{prompt}: ")
