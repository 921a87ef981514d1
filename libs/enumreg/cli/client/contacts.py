"""Programs for contacts."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated

from enumreg.cli.client.options import Roid, require_change
from enumreg.cli.client.parsing import Option, given
from enumreg.cli.client.registry import Registry
from enumreg.client import Address, Contact, Failure
from enumreg.client.arguments import words
from enumreg.client.codec import DISCLOSABLE
from enumreg.client.objects import ContactType
from enumreg.numbers import e164

NOWHERE = Address(street="", postal_code="", city="", country="")


@dataclass
class Names:
    """Names."""

    organization: Annotated[str | None, Option("--organization")] = None
    commercial_register_number: Annotated[str | None, Option("--commercialregisternumber")] = None
    title: Annotated[str | None, Option("--title")] = None
    first_name: Annotated[str | None, Option("--firstname")] = None
    last_name: Annotated[str | None, Option("--lastname")] = None


@dataclass
class AddressParts:
    """Address."""

    street: Annotated[str | None, Option("--streetname")] = None
    street_number: Annotated[str | None, Option("--streetnumber")] = None
    apartment: Annotated[str | None, Option("--apartment")] = None
    postal_code: Annotated[str | None, Option("--postalcode")] = None
    city: Annotated[str | None, Option("--city")] = None
    state: Annotated[str | None, Option("--state")] = None
    country: Annotated[str | None, Option("--country", "Two letters, such as NL.")] = None


@dataclass
class Reach:
    """Phone and mail."""

    phone: Annotated[str | None, Option("--phone", metavar="NUMBER")] = None
    fax: Annotated[str | None, Option("--fax", metavar="NUMBER")] = None
    email: Annotated[str | None, Option("--email")] = None


@dataclass
class Disclosure:
    """Disclosure."""

    disclose: Annotated[
        list[str] | None, Option("--disclose", "What may be shown: phone, fax, email.", "LIST")
    ] = None
    withhold: Annotated[list[str] | None, Option("--withhold", "What may not.", "LIST")] = None


def createcontact(
    registry: Registry,
    names: Names,
    address: AddressParts,
    reach: Reach,
    disclosure: Disclosure,
    type: Annotated[ContactType | None, Option("--type")] = None,
) -> dict[str, str]:
    """It is a person, or with --organization and no --lastname an organization."""
    type = type or ("organization" if names.organization and not names.last_name else "person")
    contact = _changed(Contact(type=type, email=""), names, address, reach, disclosure)
    return {"roid": registry.client.create_contact(contact)}


def infocontact(registry: Registry, roid: Roid) -> Contact:
    return registry.client.info_contact(roid)


def updatecontact(
    registry: Registry,
    roid: Roid,
    names: Names,
    address: AddressParts,
    reach: Reach,
    disclosure: Disclosure,
) -> None:
    """What is not given stays, and "" removes a value."""
    require_change(*map(given, (names, address, reach, disclosure)))
    contact = _changed(registry.client.info_contact(roid), names, address, reach, disclosure)
    registry.client.update_contact(roid, contact)


def deletecontact(registry: Registry, roid: Roid) -> None:
    registry.client.delete_contact(roid)


def typed_phone(number: str) -> str:
    """What is not an international number is left for the registry to judge."""
    with suppress(ValueError):
        return e164.as_typed(number)
    return number


def _changed(
    contact: Contact, names: Names, parts: AddressParts, reach: Reach, disclosure: Disclosure
) -> Contact:
    shown, hidden = words(disclosure.disclose), words(disclosure.withhold)
    if not {*shown, *hidden} <= set(DISCLOSABLE) or {*shown} & {*hidden}:
        raise Failure(
            f"--disclose and --withhold take {', '.join(DISCLOSABLE)}, each in one of them"
        )
    address = replace(contact.address or NOWHERE, **given(parts))
    ways = {name: v if name == "email" else typed_phone(v) for name, v in given(reach).items()}
    return replace(
        contact,
        address=None if address == NOWHERE else address,
        disclose={**contact.disclose, **{name: name in shown for name in shown + hidden}},
        **{**given(names), **ways},
    )
