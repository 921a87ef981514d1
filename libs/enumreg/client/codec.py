"""The client's objects as XML, and back."""

import re
import secrets
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any, cast

from lxml import etree

from enumreg.client.arguments import listed, words
from enumreg.client.objects import (
    Address,
    Availability,
    Contact,
    ContactType,
    Delegation,
    Domain,
    Message,
    Meta,
    Naptr,
    Nsset,
    Number,
    Registration,
)
from enumreg.client.responses import attribute, every, text, texts
from enumreg.client.tokens import standalone
from enumreg.epp import namespaces
from enumreg.epp.writing import Writer
from enumreg.errors import Failure
from enumreg.safe_xml import Element
from enumreg.tokens import extraction
from enumreg.tokens.formats import ENUM_NL

_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class _ExactWriter(Writer):
    """Refuses what XML cannot hold, where the registry's own writer replaces it."""

    def text(self, name: str, value: str, /, **attributes: str) -> str:
        if _UNWRITABLE.search(value):
            raise Failure(f"{name} holds a control character, or bytes that are not UTF-8")
        return super().text(name, value, **attributes)


EPP = _ExactWriter(namespaces.EPP)
NUMBER = _ExactWriter(namespaces.NL_NUMBER, "enum-number")
CONTACT = _ExactWriter(namespaces.NL_CONTACT, "enum-contact")
NSSET = _ExactWriter(namespaces.NL_NSSET, "enum-nsset")
DOMAIN = _ExactWriter(namespaces.DOMAIN, "domain")
HOST = _ExactWriter(namespaces.HOST, "host")
E164 = _ExactWriter(namespaces.E164, "e164")
VALIDATION = _ExactWriter(namespaces.E164_VALIDATION, "e164val")
RGP = _ExactWriter(namespaces.RGP, "rgp")
LOGIN_SECURITY = _ExactWriter(namespaces.LOGIN_SECURITY, "loginSec")

# RFC 5730 allows sixteen characters; RFC 8807 carries the rest.
MAX_PLAIN_PASSWORD = 16

# Fields and their elements, in document order.
_NAMES = {
    "organization": "organization",
    "commercial_register_number": "commercialregisternumber",
    "title": "title",
    "first_name": "firstname",
    "last_name": "lastname",
}
_LINKS = {
    "numberholder": "numberholder",
    "contact": "contact",
    "nsset": "nameserverset",
    "range_holder": "numberrangeholder",
}
_NAPTR = {
    "order": "order",
    "preference": "pref",
    "flags": "flags",
    "service": "svc",
    "regexp": "regex",
    "replacement": "repl",
}
_OPTIONS = ("whitepages", "directory_assistance", "online_directory", "disabled")
DISCLOSABLE = ("phone", "fax", "email")
_TRUE = ("true", "1")


def _written(xml: Writer, source: object, names: Iterable[tuple[str, str]]) -> str:
    return "".join(xml.text(name, str(getattr(source, field))) for field, name in names)


def _flag(value: bool | None) -> str:
    return "" if value is None else str(bool(value)).lower()


def login_xml(
    greeting: Element, registrar: str, password: str, new_password: str
) -> tuple[str, str]:
    """The command, and its extension."""
    plain = long = ""
    for name, value in (("pw", password), ("newPW", new_password)):
        is_long = len(value) > MAX_PLAIN_PASSWORD
        plain += EPP.text(name, "[LOGIN-SECURITY]" if is_long else value)
        long += LOGIN_SECURITY.text(name, value) if is_long else ""
    objects = [EPP.text("objURI", uri) for uri in texts(greeting, "svcMenu/objURI")]
    offered = texts(greeting, "svcMenu/svcExtension/extURI")
    extensions = "".join(EPP.text("extURI", uri) for uri in offered)
    login = EPP.group(
        "login",
        EPP.text("clID", registrar),
        plain,
        EPP.group("options", EPP.text("version", "1.0"), EPP.text("lang", "en")),
        EPP.group("svcs", *objects, extensions and EPP.group("svcExtension", extensions)),
    )
    return login, long and LOGIN_SECURITY.root("loginSec", long)


def contact_xml(contact: Contact, roid: str = "") -> str:
    if contact.type not in ("person", "organization", "role"):
        raise Failure(f"a contact is a person, organization or role, not {contact.type!r}")
    address = contact.address and _written(CONTACT, contact.address, ENUM_NL.address.items())
    return CONTACT.group(
        contact.type,
        CONTACT.text("roid", roid),
        _written(CONTACT, contact, _NAMES.items()),
        CONTACT.group("address", address) if address else "",
        *(
            CONTACT.text(name, getattr(contact, name), disclose=_flag(contact.disclose.get(name)))
            for name in DISCLOSABLE
        ),
    )


def nsset_xml(hostnames: Sequence[str], contact: str) -> str:
    names = "".join(NSSET.text("hostname", each) for each in words(hostnames))
    return names + NSSET.text("contact", contact)


def delegation_xml(delegation: Delegation) -> str:
    options = {name: _flag(getattr(delegation, name)) for name in _OPTIONS}
    return _written(NUMBER, delegation, _LINKS.items()) + NUMBER.group("options", **options)


def naptrs_xml(naptrs: Naptr | Sequence[Naptr]) -> str:
    records = [naptrs] if isinstance(naptrs, Naptr) else naptrs
    return "".join(E164.group("naptr", _written(E164, each, _NAPTR.items())) for each in records)


def contacts_xml(**roles: Sequence[str]) -> str:
    links = ((role, each) for role, ids in roles.items() for each in listed(ids))
    return "".join(DOMAIN.text("contact", each, type=role) for role, each in links)


def period_xml(years: int | None) -> str:
    return DOMAIN.text("period", "" if years is None else str(years), unit="y")


def validation_xml(verb: str, token: bytes | str | None) -> str:
    if token is None:
        return ""
    info = VALIDATION.group("validationInfo", standalone(token).decode())
    return VALIDATION.root(verb, VALIDATION.group("add", info, id=f"token-{secrets.token_hex(6)}"))


def data_of(body: Element) -> Element:
    found = every(body, "resData/*")
    if not found:
        raise Failure("the server's answer lacks its data")
    return found[0]


def read_contact(data: Element) -> Contact:
    typed = every(data, "*")[0]
    addresses = (
        Address(**{field: text(each, name) for field, name in ENUM_NL.address.items()})
        for each in every(typed, "address")
    )
    stated = {name: attribute(typed, name, "disclose") for name in DISCLOSABLE}
    return Contact(
        type=cast(ContactType, etree.QName(typed).localname),
        address=next(addresses, None),
        disclose={name: value in _TRUE for name, value in stated.items() if value},
        meta=_meta(data, text(typed, "roid")),
        **{field: text(typed, name) for field, name in _NAMES.items()},
        **{name: text(typed, name) for name in DISCLOSABLE},
    )


def read_nsset(data: Element) -> Nsset:
    return Nsset(hostnames=texts(data, "hostname"), contact=text(data, "contact"), meta=_meta(data))


def read_number(data: Element) -> Number:
    delegation = None
    if every(data, "options"):
        values: dict[str, Any] = {field: text(data, name) for field, name in _LINKS.items()}
        values |= {name: attribute(data, "options", name) in _TRUE for name in _OPTIONS}
        delegation = Delegation(**values)
    return Number(
        e164=text(data, "e164number"),
        expires_on=_day(data),
        delegation=delegation,
        token=next(map(extraction.extract, every(data, "token")), None),
        meta=_meta(data),
    )


def read_domain(body: Element) -> Domain:
    data = data_of(body)

    def contacts(role: str) -> tuple[str, ...]:
        return tuple(each.text or "" for each in every(data, "contact") if each.get("type") == role)

    return Domain(
        name=text(data, "name"),
        expires_on=_day(data),
        name_servers=texts(data, "ns/hostObj"),
        naptrs=tuple(map(_naptr, every(body, "extension/infData/naptr"))),
        registrant=text(data, "registrant"),
        admin=contacts("admin"),
        tech=contacts("tech"),
        billing=contacts("billing"),
        meta=_meta(data),
    )


def read_registration(data: Element) -> Registration:
    name = text(data, "e164number") or text(data, "name")
    return Registration(name=name, created_at=_moment(data, "crDate"), expires_on=_day(data))


def read_availability(data: Element) -> list[Availability]:
    return [
        Availability(
            e164=text(each, "e164number"),
            available=attribute(each, "e164number", "avail") in _TRUE,
            reason=text(each, "reason"),
        )
        for each in every(data, "cd")
    ]


def read_message(body: Element) -> Message:
    content = every(body, "resData/*")
    return Message(
        id=attribute(body, "msgQ", "id"),
        count=int(attribute(body, "msgQ", "count") or 0),
        queued_at=_moment(body, "msgQ/qDate"),
        text=text(body, "msgQ/msg"),
        content=b"".join(map(extraction.extract, content)).decode(),
    )


def unquoted(regexp: str) -> str:
    """RFC 4114's examples put quotes around it."""
    return regexp[1:-1] if regexp[:1] == regexp[-1:] == '"' else regexp


def _naptr(element: Element) -> Naptr:
    return Naptr(
        order=int(text(element, "order")),
        preference=int(text(element, "pref")),
        flags=text(element, "flags"),
        service=text(element, "svc"),
        regexp=unquoted(text(element, "regex")),
        replacement=text(element, "repl"),
    )


def _meta(data: Element, roid: str = "") -> Meta:
    return Meta(
        roid=roid or text(data, "roid"),
        statuses=tuple(each.get("s", "") for each in every(data, "status")),
        sponsor=text(data, "clID"),
        created_by=text(data, "crID"),
        created_at=_moment(data, "crDate"),
        updated_by=text(data, "upID"),
        updated_at=_moment(data, "upDate"),
        transferred_at=_moment(data, "trDate"),
    )


def _moment(parent: Element, path: str) -> datetime | None:
    return datetime.fromisoformat(value) if (value := text(parent, path)) else None


def _day(data: Element) -> date | None:
    return expiry.date() if (expiry := _moment(data, "exDate")) else None
