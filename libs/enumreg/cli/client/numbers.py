"""Programs for numbers."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from enumreg.cli.client.options import (
    E164,
    OptionalTokenFile,
    TokenFile,
    read_token,
    require_change,
)
from enumreg.cli.client.parsing import Option, given
from enumreg.cli.client.registry import Registry
from enumreg.client import Availability, Delegation, Failure, Number, Registration

NSSET = Option("--nsset", "The nameserver set that it is delegated to.", "ROID")


@dataclass
class Details:
    """The number's contacts and options."""

    numberholder: Annotated[
        str | None, Option("--numberholder", "A person or organization.", "ROID")
    ] = None
    contact: Annotated[str | None, Option("--contact", "A person or role.", "ROID")] = None
    range_holder: Annotated[str | None, Option("--numberrangeholder", metavar="ID")] = None
    whitepages: Annotated[bool | None, Option("--whitepages")] = None
    directory_assistance: Annotated[bool | None, Option("--directory-assistance")] = None
    online_directory: Annotated[bool | None, Option("--online-directory")] = None
    disabled: Annotated[bool | None, Option("--disabled", "Keep it out of the DNS, or not.")] = None


def checknumber(
    registry: Registry,
    numbers: Annotated[list[str], Option("--e164number", "Can be repeated.", "NUMBER")],
) -> list[Availability]:
    return registry.client.check_numbers(*numbers)


def createnumber(
    registry: Registry,
    number: E164,
    nsset: Annotated[str, NSSET],
    tokenfile: TokenFile,
    details: Details,
) -> Registration:
    token = read_token(tokenfile)
    return registry.client.create_number(number, Delegation(nsset=nsset, **given(details)), token)


def infonumber(
    registry: Registry,
    number: E164,
    tokenfile: Annotated[Path | None, Option("--tokenfile", "Save its token here.", "FILE")] = None,
) -> Number:
    found = registry.client.info_number(number)
    if tokenfile:
        if found.token is None:
            raise Failure(f"{found.e164} has no token that you may see")
        tokenfile.write_bytes(found.token + b"\n")
    return found


def updatenumber(
    registry: Registry, number: E164, details: Details, nsset: Annotated[str | None, NSSET] = None
) -> None:
    """What is not given stays, and "" removes a value."""
    changes = {**given(details), **({} if nsset is None else {"nsset": nsset})}
    require_change(changes)
    found = registry.client.info_number(number)
    if found.delegation is None:
        raise Failure(f"{found.e164} belongs to registrar {found.meta.sponsor}")
    registry.client.update_number(number, replace(found.delegation, **changes))


def renewnumber(
    registry: Registry, number: E164, tokenfile: OptionalTokenFile = None
) -> Registration | None:
    """Without a token it adds a year, as renewdomain does."""
    if tokenfile is None:
        return registry.client.renew_domain(number)
    token = read_token(tokenfile)
    registry.client.renew_number(number, token)
    return None


def transfernumber(
    registry: Registry,
    number: E164,
    nsset: Annotated[str, NSSET],
    tokenfile: TokenFile,
    details: Details,
) -> Registration:
    token = read_token(tokenfile)
    return registry.client.transfer_number(number, Delegation(nsset=nsset, **given(details)), token)


def deletenumber(registry: Registry, number: E164) -> None:
    registry.client.delete_number(number)


def restorenumber(registry: Registry, number: E164, tokenfile: OptionalTokenFile = None) -> None:
    """It gets the records that it had. A token is needed only if its own has run out."""
    registry.client.restore_number(number, read_token(tokenfile) if tokenfile else None)
