"""Programs for tokens. Neither talks to a registry."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from enumreg.cli.client import display
from enumreg.cli.client.contacts import AddressParts, Names, typed_phone
from enumreg.cli.client.options import DAY, E164, STDIO, Json, TokenFile, read_token, typed_day
from enumreg.cli.client.parsing import Option, given
from enumreg.cli.client.registry import REGISTRAR, ask_secret
from enumreg.client import Failure, Signer, TokenData, check_token
from enumreg.client.tokens import YEAR, Use
from enumreg.sandbox import description
from enumreg.tokens.formats import Algorithm, FormatName

KEYPASS = "ENUMREG_KEYPASS"


@dataclass
class Parties:
    """Who signs, and for whom."""

    keyfile: Annotated[Path | None, Option("--keyfile", "The entity's RSA key.", "FILE")] = None
    certfile: Annotated[Path | None, Option("--certfile", "The key's certificate.", "FILE")] = None
    keypass: Annotated[
        str | None, Option("--keypass", "The key's password, if any.", variable=KEYPASS)
    ] = None
    validator: Annotated[str | None, Option("--validator", "The entity's id.", "ID")] = None
    method: Annotated[str | None, Option("--method", "How it validated.", "ID")] = None
    registrarid: Annotated[str | None, Option("--registrarid", "Who may use it.", "ID")] = None

    def signer_and_registrar(self) -> tuple[Signer, str]:
        from enumreg.tokens.private_keys import PasswordNeeded

        values = dict(given(self))
        if not (self.keyfile or self.certfile):
            values = _of_the_sandbox() | values
        needed = ("validator", "method", "keyfile", "certfile", "registrarid")
        if missing := [f"--{name}" for name in needed if name not in values]:
            raise Failure(f"with a key of your own, also give {', '.join(missing)}")
        entity, method, keyfile, certfile, registrar = (values[name] for name in needed)
        with suppress(PasswordNeeded):
            return Signer(entity, method, keyfile, certfile, self.keypass), registrar
        otherwise = f"{keyfile} is encrypted: give --keypass, or set {KEYPASS}"
        keypass = ask_secret(f"Password of {keyfile}", otherwise)
        return Signer(entity, method, keyfile, certfile, keypass), registrar


@dataclass
class Reach:
    """Phone and mail."""

    phones: Annotated[list[str] | None, Option("--phone", "Up to ten.", "NUMBER")] = None
    faxes: Annotated[list[str] | None, Option("--fax", "Up to ten.", "NUMBER")] = None
    emails: Annotated[list[str] | None, Option("--email", "Up to ten.")] = None


def createtoken(
    number: E164,
    parties: Parties,
    names: Names,
    address: AddressParts,
    reach: Reach,
    last: Annotated[str | None, Option("--laste164number", "The end of a range.", "NUMBER")] = None,
    tokenfile: Annotated[
        Path, Option("--tokenfile", "By default standard output.", "FILE")
    ] = STDIO,
    serial: Annotated[
        str | None, Option("--serial", "Never used before. By default random.")
    ] = None,
    createdate: Annotated[str | None, Option("--createdate", "By default today.", DAY)] = None,
    expiredate: Annotated[
        str | None, Option("--expiredate", "Or `never`. By default 365 days later.", DAY)
    ] = None,
    format: Annotated[
        FormatName | None, Option("--format", "By default enum-nl, and for a range rfc5105.")
    ] = None,
    algorithm: Annotated[Algorithm, Option("--algorithm", "By default rsa-sha256.")] = "rsa-sha256",
) -> None:
    """Without --keyfile, the sandbox's entity signs, for registrar 9001.

    Names, address, phone and mail describe the number's holder, and are optional.
    """
    signer, registrar = parties.signer_and_registrar()
    if tokenfile.exists() and any(
        tokenfile.samefile(each) for each in (parties.keyfile, parties.certfile) if each
    ):
        raise Failure(f"--tokenfile would overwrite {tokenfile}, which the token is signed with")
    data = TokenData(
        phones=[typed_phone(each) for each in reach.phones or ()],
        faxes=[typed_phone(each) for each in reach.faxes or ()],
        emails=reach.emails or (),
        **{**given(names), **given(address)},
    )
    token = signer.create_token(
        number,
        registrar=registrar,
        last_number=last or "",
        serial=serial or "",
        created_on=typed_day(createdate, "--createdate"),
        expires=None if expiredate == "never" else typed_day(expiredate, "--expiredate") or YEAR,
        data=data,
        format=format,
        algorithm=algorithm,
    )
    if tokenfile == STDIO:
        display.show_xml(token)
    else:
        tokenfile.write_bytes(token + b"\n")


def checktoken(
    tokenfile: TokenFile,
    use: Annotated[Use, Option("--use", "What it is meant for; by default create.")] = "create",
    certfile: Annotated[
        Path | None, Option("--certfile", "The certificate that it must be signed under.", "FILE")
    ] = None,
    profiles: Annotated[
        Path | None, Option("--profiles", "Zone profiles, instead of the shipped ones.", "FOLDER")
    ] = None,
    as_of: Annotated[str | None, Option("--as-of", "Judge it as on that day.", DAY)] = None,
    as_json: Json = False,
) -> None:
    """It says which check fails and why, and then exits with status 1."""
    today = typed_day(as_of, "--as-of")
    report = check_token(
        read_token(tokenfile), use=use, certfile=certfile, profiles=profiles, today=today
    )
    if as_json:
        display.show_json(report)
    else:
        fields = {k: v for k, v in vars(report).items() if k not in ("passes", "conditions")}
        display.show_fields(fields | {"key_bits": report.key_bits or None})
        display.show_conditions(report.conditions)
        if not report.zone:
            print("No profile has this number, so no zone's rules were checked.")
        if report.passes:
            print("The token passes. Accreditation and the serial are for the registry to check.")
    sys.exit(0 if report.passes else 1)


def _of_the_sandbox() -> dict[str, str]:
    try:
        sandbox = description.read()
    except Failure as failure:
        raise Failure(f"give --keyfile and --certfile, since {failure}") from None
    entity = sandbox["validation_entity"]
    return {
        "keyfile": entity["key_file"],
        "certfile": entity["cert_file"],
        "validator": entity["id"],
        "method": entity["method"],
        "registrarid": os.environ.get(REGISTRAR) or sandbox["registrars"][0]["id"],
    }
