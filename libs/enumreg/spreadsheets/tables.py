"""The sheets that import reads and export writes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from enumreg.numbers import e164
from enumreg.registry.v1 import objects_pb2
from enumreg.registry.v1.objects_pb2 import Contact, Number, PostalInfo, Route
from enumreg.spreadsheets import columns, parsing, records, validations
from enumreg.spreadsheets.columns import Column, code, day, lines, moment, several, text, words

_DOMAIN = re.compile(r"([0-9]\.)+[A-Za-z].*")
_OPTIONS = ("whitepages", "directory_assistance", "online_directory", "disabled")
_TYPES = ("person", "organization", "role")
_DIALECTS = {"enum-nl": objects_pb2.DIALECT_ENUM_NL, "ietf": objects_pb2.DIALECT_IETF}


@dataclass(frozen=True)
class Table:
    name: str
    # Of `BulkObject`.
    field: str
    # A sheet is this table's if it has all columns of one of these, and is no earlier table's.
    marks: tuple[set[str], ...]
    columns: tuple[Column, ...]
    # Other headings, in lower case and without punctuation.
    aliases: Mapping[str, str]


def _read_number(into: Number, cell: str, _: object) -> None:
    if _DOMAIN.fullmatch(cell):
        into.domain, into.e164 = cell, e164.split_domain(cell)[0]
    else:
        into.e164 = parsing.number(cell)


def _read_options(into: Number, cell: str, _: object) -> None:
    for word in words(cell.lower()):
        if word not in _OPTIONS:
            raise ValueError(f"{word!r} is none of {', '.join(_OPTIONS)}")
        setattr(into.options, word, True)


def _write_options(of: Number) -> str:
    return " ".join(option.name for option, _ in of.options.ListFields())


def _read_dialect(into: Number, cell: str, _: object) -> None:
    if cell.lower() not in _DIALECTS:
        raise ValueError(f"{cell!r} is neither {' nor '.join(_DIALECTS)}")
    into.dialect = _DIALECTS[cell.lower()]


def _write_dialect(of: Number) -> str:
    return next((name for name, value in _DIALECTS.items() if value == of.dialect), "")


def _read_remover(into: Number, cell: str, _: object) -> None:
    if cell.lower() != "operator":
        raise ValueError(f"{cell!r} is not operator; for anyone else, leave the cell empty")
    into.removed_by_operator = True


def _write_remover(of: Number) -> str:
    return "operator" if of.removed_by_operator else ""


def _read_ttl(into: Route, cell: str, _: object) -> None:
    into.ttl = parsing.seconds(cell)


def _role(role: str) -> Column:
    def read(into: Number, cell: str, _: object) -> None:
        for contact in lines(cell):
            into.contacts.add(id=parsing.code(contact), role=role)

    def write(of: Number) -> str:
        return "\n".join(parsing.code_text(each.id) for each in of.contacts if each.role == role)

    return Column(role, read, write, f"contacts.{role}")


def _contact_type(cell: str) -> str:
    name = cell.lower().replace("organisation", "organization")
    if name not in _TYPES:
        raise ValueError(f"{cell!r} is none of {', '.join(_TYPES)}")
    return name


def _disclosure(name: str, allowed: bool) -> Column:
    def read(into: Contact, cell: str, _: object) -> None:
        for field in words(cell.lower()):
            into.disclosures.add(field=field, allowed=allowed)

    def write(of: Contact) -> str:
        return " ".join(each.field for each in of.disclosures if each.allowed == allowed)

    return Column(name, read, write, f"disclosures.{str(allowed).lower()}")


def _postal(form: str, inner: Column) -> Column:
    """A column of the contact's postalInfo of that type."""

    def find(contact: Contact) -> PostalInfo | None:
        return next((info for info in contact.postal_infos if info.type == form), None)

    def read(into: Contact, cell: str, order: Any) -> None:
        inner.read(find(into) or into.postal_infos.add(type=form), cell, order)

    return Column(
        f"{form}_{inner.name}",
        read,
        lambda of: inner.write(info) if (info := find(of)) else "",
        f"postal_infos.{form}.{inner.path}",
    )


_REGISTRAR = text("registrar", "meta.sponsor", parsing.plain)
_ROID = text("roid", "meta.roid")
_NAME_SERVERS = several("name_servers", "hostnames", words, str, " ")
_NAPTRS = several(
    "naptrs", "naptrs", lambda cell: map(records.parse_naptr, lines(cell)), records.naptr_text
)
_PAST = (
    moment("created", "meta.created_at"),
    text("created_by", "meta.created_by", parsing.plain),
    moment("updated", "meta.updated_at"),
    text("updated_by", "meta.updated_by", parsing.plain),
    moment("transferred", "meta.transferred_at"),
)
_HANDOVER = (columns.TRANSFER, columns.binary("auth_hash", "meta.auth_hash"))
_PLACE = ("city", "state", "country")
_NAMES = ("title", "first_name", "last_name", "organization")
_POSTAL = (
    text("name"),
    text("organization"),
    several("street", "address.streets", lines, str),
    code("postal_code", "address.postal_code"),
    *(text(name, f"address.{name}") for name in _PLACE),
)


def _aliases(**spelt: str) -> dict[str, str]:
    """Those of every sheet, which are mostly EPP's names, and these."""
    spelt |= {
        "registrar": "sponsor clid registrarid",
        "statuses": "status",
        "created": "crdate createdat createdon",
        "created_by": "crid",
        "updated": "update updatedat updatedon",
        "updated_by": "upid",
        "transferred": "trdate",
    }
    return {alias: name for name, aliases in spelt.items() for alias in aliases.split()}


_NS = "ns nameserver hosts hostnames " + " ".join(
    f"{word}{place}" for word in ("ns", "nameserver") for place in range(1, 14)
)

NUMBERS = Table(
    "numbers",
    "number",
    ({"number"},),
    (
        Column("number", _read_number, lambda of: of.e164, "e164"),
        _REGISTRAR,
        day("expires", "expires_on"),
        _NAME_SERVERS,
        text("nsset", "nsset_roid"),
        several("ds", "ds", lambda cell: map(records.parse_ds, lines(cell)), records.ds_text),
        _NAPTRS,
        code("route"),
        columns.STATUSES,
        code("numberholder", "numberholder.id"),
        *map(_role, ("admin", "tech", "billing")),
        code("range_holder"),
        Column("options", _read_options, _write_options, "options"),
        Column("dialect", _read_dialect, _write_dialect, "dialect"),
        _ROID,
        *_PAST,
        day("period_ends", "period_ends_on"),
        day("cooldown_ends", "cooldown_ends_on"),
        day("restorable_until", "restorable_until"),
        Column("removed_by", _read_remover, _write_remover, "removed_by_operator"),
        *_HANDOVER,
        *validations.COLUMNS,
    ),
    _aliases(
        number="e164 e164number phonenumber telephonenumber domain from first start"
        " firstnumber rangestart",
        expires="expiry expirydate expireson expiration expirationdate exdate",
        name_servers=_NS,
        nsset="nameserverset",
        naptrs="naptr",
        numberholder="registrant holder",
        admin="contact",
        route="routename",
    ),
)
CONTACTS = Table(
    "contacts",
    "contact",
    ({"email"}, {"id"}),
    (
        code("id"),
        _REGISTRAR,
        text("email"),
        text("type", "card.type", _contact_type),
        *(text(name, f"card.{name}") for name in _NAMES),
        code("commercial_register_number", "card.commercial_register_number"),
        text("street_name", "card.address.street_name"),
        *(
            code(name, f"card.address.{name}")
            for name in ("street_number", "apartment", "postal_code")
        ),
        *(text(name, f"card.address.{name}") for name in _PLACE),
        *(_postal(form, inner) for form in ("loc", "int") for inner in _POSTAL),
        text("phone", "phone.number", parsing.phone),
        code("phone_extension", "phone.extension"),
        text("fax", "fax.number", parsing.phone),
        code("fax_extension", "fax.extension"),
        _disclosure("disclose", allowed=True),
        _disclosure("withhold", allowed=False),
        columns.STATUSES,
        _ROID,
        *_PAST,
        *_HANDOVER,
    ),
    _aliases(id="handle", phone="voice"),
)
HOSTS = Table(
    "hosts",
    "host",
    ({"host"},),
    (text("host", "name"), _REGISTRAR, columns.STATUSES, _ROID, *_PAST),
    _aliases(host="hostname"),
)
NSSETS = Table(
    "nssets",
    "nsset",
    ({"roid", "name_servers"},),
    (_ROID, _REGISTRAR, _NAME_SERVERS, code("contact", "contact.id"), *_PAST),
    _aliases(name_servers=_NS),
)
ROUTES = Table(
    "routes",
    "route",
    ({"route"},),
    (
        code("route", "name"),
        _REGISTRAR,
        Column("ttl", _read_ttl, lambda of: str(of.ttl) if of.HasField("ttl") else "", "ttl"),
        _NAPTRS,
        _ROID,
        *_PAST,
    ),
    _aliases(route="routename", naptrs="naptr"),
)

TABLES = (NUMBERS, CONTACTS, HOSTS, NSSETS, ROUTES)
# Each after those that it refers to.
IMPORT_ORDER = (CONTACTS, HOSTS, NSSETS, ROUTES, NUMBERS)
