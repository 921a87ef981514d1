"""Programs for nameserver sets."""

from typing import Annotated

from enumreg.cli.client.options import Roid, require_change
from enumreg.cli.client.parsing import Option
from enumreg.cli.client.registry import Registry
from enumreg.client import Nsset
from enumreg.client.arguments import words

HOSTNAMES = Option("--hostname", "Two to five name servers: repeat it, or use commas.", "NAME")
CONTACT = Option("--contact", "The person or role that runs them.", "ROID")


def creatensset(
    registry: Registry,
    hostnames: Annotated[list[str], HOSTNAMES],
    contact: Annotated[str | None, CONTACT] = None,
) -> dict[str, str]:
    return {"roid": registry.client.create_nsset(words(hostnames), contact or "")}


def infonsset(registry: Registry, roid: Roid) -> Nsset:
    return registry.client.info_nsset(roid)


def updatensset(
    registry: Registry,
    roid: Roid,
    hostnames: Annotated[list[str] | None, HOSTNAMES] = None,
    contact: Annotated[str | None, CONTACT] = None,
) -> None:
    """--hostname replaces all names, and --contact "" removes the contact."""
    require_change(hostnames, contact is not None)
    found = registry.client.info_nsset(roid)
    registry.client.update_nsset(
        roid,
        words(hostnames) if hostnames else found.hostnames,
        found.contact if contact is None else contact,
    )


def deletensset(registry: Registry, roid: Roid) -> None:
    registry.client.delete_nsset(roid)
