"""`enumreg lookup`."""

import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import dns.exception
import dns.name
import typer

from enumreg.cli.conventions import new_app, printable
from enumreg.cli.known_zones import VARIABLE, known_plan
from enumreg.dns.resolution import Resolution, resolve
from enumreg.dns.servers import Server
from enumreg.errors import Failure, as_failure
from enumreg.numbers import e164
from enumreg.sandbox import description

PUBLIC_TREE = "e164.arpa"

app = new_app()


@app.command(no_args_is_help=True)
def lookup(
    number: Annotated[list[str], typer.Argument(help="As in +44 1632 960083.", metavar="NUMBER")],
    server: Annotated[
        str | None,
        typer.Option(metavar="HOST[:PORT]", help="A name server or resolver. [default: sandbox]"),
    ] = None,
    suffix: Annotated[
        str | None,
        typer.Option(
            help="The ENUM tree, or a zone's apex. [default: by the profiles, or else e164.arpa]"
        ),
    ] = None,
    profiles: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help=f"Zone profiles. [default: the sandbox's, or ${VARIABLE}]"
        ),
    ] = None,
    service: Annotated[
        str | None, typer.Option(help="Only this Enumservice, as in sip or email:mailto.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """Print a number's URIs, best first, or its delegation. Exits with 1 if it has neither."""
    with as_failure(ValueError):
        plain = e164.as_typed(" ".join(number))
    asked = Server.named(server or description.dns_address())
    zone = known_plan(not server or _is_sandbox(asked), profiles).zone_of(plain)
    domain = _domain(plain, suffix or (zone.suffix if zone else PUBLIC_TREE))
    in_zone = zone and domain.is_subdomain(dns.name.from_text(zone.apex))
    public = domain.is_subdomain(dns.name.from_text(PUBLIC_TREE))
    found = resolve(asked, plain, domain, zone.private if zone and in_zone else not public)
    if service:
        wanted = service.lower().removeprefix("e2u+") + ":"
        found.contacts = [each for each in found.contacts if f"{each.service}:".startswith(wanted)]

    name = domain.to_text(omit_final_dot=True)
    if as_json:
        print(json.dumps({"number": plain, "name": name, **_as_json(found)}, indent=2))
    else:
        _show(plain, found)
    if not found.contacts and not found.name_servers:
        raise Failure(f"{plain} has no {f'{service} ' if service else ''}URI at {name}")


def _is_sandbox(server: Server) -> bool:
    with suppress(Failure):
        return str(server) == description.dns_address()
    return False


def _domain(number: str, tree: str) -> dns.name.Name:
    prefix, suffix = e164.split_domain(tree.strip("."))
    if not number.startswith(e164.branch_of(suffix)):
        raise Failure(f"{printable(tree)} holds numbers that begin with {prefix}, and not {number}")
    if not number.startswith(prefix):
        # It is not the apex of this number's zone, but a tree whose name begins with a digit.
        suffix = tree.strip(".")
    with as_failure(dns.exception.DNSException, prefix=f"--suffix {tree!r} is not a domain name"):
        return dns.name.from_text(e164.to_domain(number, suffix))


def _as_json(found: Resolution) -> dict[str, object]:
    delegation = {"name": found.delegated_name, "name_servers": found.name_servers}
    return {
        "uris": [contact._asdict() for contact in found.contacts],
        "delegation": delegation if found.name_servers else None,
        "discarded": found.discarded,
    }


def _show(number: str, found: Resolution) -> None:
    for reason in found.discarded:
        print(f"discarded {printable(reason)}", file=sys.stderr)
    if found.name_servers:
        print(f"{number} is delegated at {found.delegated_name} to")
        print("\n".join(f"  {host}" for host in found.name_servers))
    width = max((len(contact.service) for contact in found.contacts), default=0)
    for order, preference, service, uri in found.contacts:
        print(f"{order:<5} {preference:<5} {service:<{width}}  {printable(uri)}")
