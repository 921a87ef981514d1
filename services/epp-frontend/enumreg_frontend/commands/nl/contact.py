"""Contacts (registrar manual, 5.3.2 and 6.1.5 to 6.1.7)."""

from enumreg.epp.combinators import BOOLEAN, choice, one, optional, verbatim
from enumreg.epp.parser import Node, Rule
from enumreg.epp.responses import Reply
from enumreg.epp.writing import NL_CONTACT as XML
from enumreg.policy.v1 import contacts_pb2 as rpc
from enumreg.registry.v1.objects_pb2 import Card, Contact, Disclosure, Phone, StreetAddress
from enumreg_frontend.call import Call
from enumreg_frontend.commands import contact_views
from enumreg_frontend.commands.metadata import history_xml, statuses_xml
from enumreg_frontend.commands.nl.values import ROID
from enumreg_frontend.commands.table import command

# Elements, in order, and the fields that they fill.
_CARD = {
    "organization": "organization",
    "commercialregisternumber": "commercial_register_number",
    "title": "title",
    "firstname": "first_name",
    "lastname": "last_name",
}
_ADDRESS = {
    "streetname": "street_name",
    "streetnumber": "street_number",
    "apartment": "apartment",
    "postalcode": "postal_code",
    "city": "city",
    "state": "state",
    "country": "country",
}
_DISCLOSED = {"phone": "voice", "fax": "fax", "email": "email"}

# 5.3.2.1: what each type must have, and what it may not.
_TYPES = {
    "person": ({"firstname", "lastname", "email"}, set[str]()),
    "organization": (
        {"organization", "address", "phone", "email"},
        {"title", "firstname", "lastname"},
    ),
    "role": ({"lastname", "email"}, set[str]()),
}
_ADDRESS_NEEDS = {"streetname", "postalcode", "city", "country"}

_LINE = verbatim(255)
_ROID = one("roid", ROID)


def _typed(kind: str, *first: Rule) -> Rule:
    needed, barred = _TYPES[kind]

    def rule(name: str, *children: Rule) -> Rule:
        attributes = {"disclose": BOOLEAN} if name in _DISCLOSED else {}
        occurs = one if name in needed | _ADDRESS_NEEDS else optional
        return occurs(name, *(children or [_LINE]), **attributes)

    card = (rule(name) for name in _CARD if name not in barred)
    address = rule("address", *map(rule, _ADDRESS))
    return one(kind, *first, *card, address, *map(rule, _DISCLOSED))


@command(XML, one("info", _ROID))
async def info(call: Call, given: Node) -> Reply:
    request = rpc.GetContactRequest(registrar=call.registrar, id=given["roid"].text)
    contact = (await call.ask(request, rpc.GetContactResponse)).contact
    meta = statuses_xml(XML, contact.meta) + history_xml(XML, contact.meta)
    return Reply(data=XML.root("infData", _contact_xml(contact), meta))


@command(XML, choice(one("create", *(_typed(kind) for kind in _TYPES))))
async def create(call: Call, given: Node) -> Reply:
    return await call.change(rpc.CreateContactRequest(contact=_contact(given)))


@command(XML, choice(one("update", *(_typed(kind, _ROID) for kind in _TYPES))))
async def update(call: Call, given: Node) -> Reply:
    return await call.change(rpc.ReplaceContactRequest(contact=_contact(given)))


@command(XML, one("delete", _ROID))
async def delete(call: Call, given: Node) -> Reply:
    return await call.change(rpc.DeleteContactRequest(id=given["roid"].text))


def _contact(given: Node) -> Contact:
    (kind,) = given.children
    typed = given[kind]
    address = {field: typed["address"][name].text for name, field in _ADDRESS.items()}
    card = Card(type=kind, address=StreetAddress(**address) if typed["address"] else None)
    for name, field in _CARD.items():
        setattr(card, field, typed[name].text)
    phone, fax = (Phone(number=n) if (n := typed[name].text) else None for name in ("phone", "fax"))
    return Contact(
        id=typed["roid"].text,
        card=card,
        phone=phone,
        fax=fax,
        email=typed["email"].text,
        disclosures=[
            Disclosure(field=field, allowed=typed[name].flag("disclose"))
            for name, field in _DISCLOSED.items()
            if typed[name].text and typed[name].attribute("disclose")
        ],
    )


def _contact_xml(contact: Contact) -> str:
    card = contact_views.card_of(contact)
    address = "".join(XML.text(name, getattr(card.address, f)) for name, f in _ADDRESS.items())
    stated = {each.field: "true" if each.allowed else "false" for each in contact.disclosures}
    values = {
        "phone": contact_views.plain_phone(contact, contact.phone),
        "fax": contact_views.plain_phone(contact, contact.fax),
        "email": contact.email,
    }
    return XML.group(
        card.type,
        XML.text("roid", contact.meta.roid),
        *(XML.text(name, getattr(card, field)) for name, field in _CARD.items()),
        address and XML.group("address", address),
        *(XML.text(n, values[n], disclose=stated.get(f, "")) for n, f in _DISCLOSED.items()),
    )
