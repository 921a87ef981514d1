"""Contacts (registrar manual, 5.3.2; RFC 5733, 2) and the uses they can be put to."""

import re

import pycountry

from enumreg import conditions
from enumreg.numbers.profile import Kind
from enumreg.registry.v1.objects_pb2 import Card, Contact, Phone, PostalInfo
from enumreg_policy.rules import Findings, at_most
from enumreg_policy.rules.mail_addresses import fault_of
from enumreg_policy.rules.text import plain_text

# The table of 5.3.2.1: what each type must have, and what it must not.
_CARD_FIELDS = {
    "person": (("first_name", "last_name"), ()),
    "organization": (("organization", "address", "phone"), ("title", "first_name", "last_name")),
    "role": (("last_name",), ()),
}
_ADDRESS_FIELDS = ("street_name", "postal_code", "city", "country")
_DISCLOSABLE = {"voice", "fax", "email"} | {
    f"{field}:{form}" for field in ("name", "org", "addr") for form in ("int", "loc")
}
_COUNTRIES = frozenset(country.alpha_2 for country in pycountry.countries)
MAX_POSTAL_CODE = 16

_ID = re.compile(r"\S([^\t\r\n ]| (?! )){1,14}\S")
_ROID = re.compile("[CEHN][0-9]{8,}-[A-Z0-9]+")
_PHONE = re.compile(r"\+[0-9]([ .-]?[0-9]){1,14}")
_EMAIL = re.compile(r"[^@\s]+@[^@\s.]+(\.[^@\s.]+)+")


def valid_id(contact_id: str) -> Findings:
    yield from plain_text("the id", contact_id)
    if not _ID.fullmatch(contact_id):
        yield conditions.INVALID_VALUE(f"the id {contact_id!r} must have 3 to 16 characters")
    elif _ROID.fullmatch(contact_id):
        yield conditions.INVALID_VALUE(f"{contact_id} has the form of the registry's own roids")


def normalise(contact: Contact) -> None:
    if contact.card.HasField("address"):
        contact.card.address.country = contact.card.address.country.upper()
    for info in contact.postal_infos:
        info.address.country = info.address.country.upper()
    if not contact.phone.number:
        contact.ClearField("phone")
    if not contact.fax.number:
        contact.ClearField("fax")


def valid_contact(contact: Contact, before: Contact | None = None) -> Findings:
    if contact.HasField("card") == bool(contact.postal_infos):
        yield conditions.VALUE_MISSING("a contact needs either a card or postal information")
    if contact.HasField("card"):
        yield from _valid_card(contact.card, bool(contact.phone.number))
    if len({info.type for info in contact.postal_infos}) < len(contact.postal_infos):
        yield conditions.INVALID_VALUE("there can be one postalInfo of each type")
    for info in contact.postal_infos[:2]:
        yield from _valid_postal_info(info)
    yield from _valid_phone("phone", contact.phone)
    yield from _valid_phone("fax", contact.fax)
    yield from plain_text("email", contact.email)
    if not contact.email:
        yield conditions.VALUE_MISSING("a contact needs an email address")
    elif not _EMAIL.fullmatch(contact.email[:256]):
        yield conditions.INVALID_VALUE("email is not of the form name@example.net")
    elif contact.email != (before and before.email) and (fault := fault_of(contact.email)):
        yield conditions.INVALID_EMAIL(fault)
    fields = [disclosure.field for disclosure in contact.disclosures]
    if not _DISCLOSABLE.issuperset(fields) or len(set(fields)) < len(fields):
        names = ", ".join(sorted(_DISCLOSABLE))
        yield conditions.INVALID_VALUE(f"disclose can name each of these once: {names}")


def same_details(one: Contact, other: Contact) -> bool:
    """Statuses and authInfo aside."""
    fields = (field.name for field in Contact.DESCRIPTOR.fields if field.name != "meta")
    return all(getattr(one, name) == getattr(other, name) for name in fields)


def own_contact(contact: Contact, registrar: str, asked_as: str) -> Findings:
    if contact.meta.sponsor != registrar:
        yield conditions.FOREIGN_CONTACT(f"{asked_as} belongs to another registrar")


def can_be_contacted(contact: Contact) -> Findings:
    if contact.card.type == "organization":
        yield conditions.WRONG_HOLDER_TYPE(
            f"{contact.id} is an organization; a number's or set's contact is a person or a role"
        )


def can_hold(contact: Contact, kind: Kind, listed: bool) -> Findings:
    """`listed`: the number has one of the directory options."""
    if contact.card.type == "role":
        yield conditions.WRONG_HOLDER_TYPE(
            f"{contact.id} is a role; a numberholder is a person or an organization"
        )
        return
    rules, demand = kind.numberholder, f"the holder of a {kind.name} number"
    if _type_of(contact) not in rules.types:
        yield conditions.HOLDER_UNFIT(f"{demand} must be of the type {' or '.join(rules.types)}")
    of_infos = (info.address.country for info in contact.postal_infos)
    countries = {contact.card.address.country, *of_infos} - {""}
    present = {"address": bool(countries), "phone": bool(contact.phone.number)}
    for field in (*rules.needs, *(rules.needs_when_listed if listed else ())):
        if not present[field]:
            yield conditions.HOLDER_UNFIT(f"{demand} needs the field {field}")
    if rules.countries and countries.isdisjoint(rules.countries):
        yield conditions.HOLDER_UNFIT(f"{demand} must be in {' or '.join(rules.countries)}")


def _type_of(contact: Contact) -> str:
    """IETF contacts have no type; one that names an organization counts as one."""
    named = any(info.organization for info in contact.postal_infos)
    return contact.card.type or ("organization" if named else "person")


def _valid_card(card: Card, has_phone: bool) -> Findings:
    if card.type not in _CARD_FIELDS:
        yield conditions.SCHEMA_ERROR(f"a contact's type is one of {', '.join(_CARD_FIELDS)}")
        return
    required, forbidden = _CARD_FIELDS[card.type]
    values = {
        field.name: value for part in (card, card.address) for field, value in part.ListFields()
    }
    given = {*values, *(["phone"] if has_phone else [])}
    for name in (*required, *(_ADDRESS_FIELDS if "address" in given else ())):
        if name not in given:
            yield conditions.SCHEMA_ERROR(f"this {card.type} needs {name.replace('_', '')}")
    for name in given.intersection(forbidden):
        yield conditions.SCHEMA_ERROR(f"an {card.type} cannot have {name.replace('_', '')}")
    for name, value in values.items():
        if isinstance(value, str):
            limit = MAX_POSTAL_CODE if name == "postal_code" else 255
            yield from plain_text(name.replace("_", ""), value, limit)
    yield from _known_country(card.address.country)


def _valid_postal_info(info: PostalInfo) -> Findings:
    address = info.address
    if info.type not in ("int", "loc"):
        yield conditions.INVALID_VALUE("a postalInfo's type is int or loc")
    needed = {"name": info.name, "city": address.city, "cc": address.country}
    for name in (name for name, value in needed.items() if not value):
        yield conditions.VALUE_MISSING(f"the {info.type} postalInfo needs {name}")
    yield from at_most(3, address.streets, "street lines")
    texts = [*needed.items(), ("org", info.organization), ("sp", address.state)]
    texts += [("pc", address.postal_code), *(("street", line) for line in address.streets[:3])]
    for name, value in texts:
        yield from plain_text(name, value, MAX_POSTAL_CODE if name == "pc" else 255)
        # RFC 5733, 2.3 forbids this, but common clients send it, and its meaning is clear.
        if info.type == "int" and not value.isascii():
            yield conditions.NOT_ASCII(f"{name} belongs in a postalInfo of the type loc")
    yield from _known_country(address.country)


def _valid_phone(field: str, phone: Phone) -> Findings:
    yield from plain_text(field, phone.number)
    yield from plain_text(f"{field}'s extension", phone.extension, 16)
    if phone.number and not _PHONE.fullmatch(phone.number):
        yield conditions.INVALID_VALUE(
            f"{field} is not an international number such as +31201234567"
        )


def _known_country(code: str) -> Findings:
    if code and code not in _COUNTRIES:
        yield conditions.UNKNOWN_COUNTRY(f"{code!r} is not a two-letter code of ISO 3166-1")
