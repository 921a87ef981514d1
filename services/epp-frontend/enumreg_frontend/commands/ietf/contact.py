"""Contacts (RFC 5733)."""

from enumreg.epp import outcomes
from enumreg.epp.combinators import (
    BOOLEAN,
    anything,
    matching,
    one,
    one_of,
    optional,
    repeated,
    required,
    text,
)
from enumreg.epp.parser import Node
from enumreg.epp.responses import Reply
from enumreg.epp.writing import CONTACT as XML
from enumreg.epp.writing import moment
from enumreg.policy.v1 import contacts_pb2 as rpc
from enumreg.registry.v1.objects_pb2 import Contact, Disclosure, Phone, PostalAddress, PostalInfo
from enumreg_frontend.call import Call
from enumreg_frontend.commands import contact_views
from enumreg_frontend.commands.ietf import values
from enumreg_frontend.commands.metadata import history_xml, identity_xml
from enumreg_frontend.commands.table import MAX_CHECKED, command

_TYPED_FIELDS = ("name", "org", "addr")
_FORMS = ("int", "loc")
_PLAIN_FIELDS = ("voice", "fax", "email")

_LINE = text(255)
_TYPE = required(one_of(*_FORMS))
_PHONE = matching(
    r"(?=.{,17}$)\+[0-9]{1,3}\.[0-9]{1,14}", "a number of up to 15 digits, as in +31.201234567"
)
_ID = one("id", values.CONTACT_ID)
_ORG = optional("org", _LINE)
_ADDRESS = (
    repeated(0, 3, "street", _LINE),
    one("city", _LINE),
    optional("sp", _LINE),
    optional("pc", text(16)),
    one("cc", matching(".{2}", "a country's two-letter code")),
)
_PHONES = (optional("voice", _PHONE, x=text(16)), optional("fax", _PHONE, x=text(16)))
_AUTH_INFO = values.auth_info_rule()
_DISCLOSE = optional(
    "disclose",
    *(repeated(0, 2, name, type=one_of(*_FORMS)) for name in _TYPED_FIELDS),
    *map(anything, _PLAIN_FIELDS),
    flag=required(BOOLEAN),
)
_CREATE = one(
    "create",
    _ID,
    repeated(1, 2, "postalInfo", one("name", _LINE), _ORG, one("addr", *_ADDRESS), type=_TYPE),
    *_PHONES,
    one("email", _LINE),
    _AUTH_INFO,
    _DISCLOSE,
)
_STATUSES = values.status_rule(("Delete", "Transfer", "Update"), "linked")
_POSTAL_CHANGES = (optional("name", _LINE), _ORG, optional("addr", *_ADDRESS))
_UPDATE = one(
    "update",
    _ID,
    optional("add", _STATUSES),
    optional("rem", _STATUSES),
    optional(
        "chg",
        repeated(0, 2, "postalInfo", *_POSTAL_CHANGES, type=_TYPE),
        *_PHONES,
        optional("email", _LINE),
        _AUTH_INFO,
        _DISCLOSE,
    ),
)


@command(XML, one("check", repeated(1, MAX_CHECKED, "id", values.CONTACT_ID)))
async def check(call: Call, given: Node) -> Reply:
    request = rpc.CheckContactsRequest(ids=given.texts("id"))
    found = await call.ask(request, rpc.CheckContactsResponse)
    return values.check_reply(XML, "id", found.results)


@command(XML, one("info", _ID, _AUTH_INFO))
async def info(call: Call, given: Node) -> Reply:
    request = rpc.GetContactRequest(
        registrar=call.registrar, id=given["id"].text, auth_info=values.auth_info(given)
    )
    contact = (await call.ask(request, rpc.GetContactResponse)).contact
    data = XML.root(
        "infData",
        XML.text("id", contact.id),
        identity_xml(XML, contact.meta),
        *map(_postal_info_xml, contact_views.postal_infos_of(contact)),
        XML.text("voice", contact_views.dotted_phone(contact.phone), x=contact.phone.extension),
        XML.text("fax", contact_views.dotted_phone(contact.fax), x=contact.fax.extension),
        XML.text("email", contact.email),
        history_xml(XML, contact.meta),
        XML.text("trDate", moment(contact.meta.transferred_at)),
        values.auth_info_xml(XML, contact.meta),
        _disclose_xml(contact),
    )
    return Reply(data=data)


@command(XML, _CREATE)
async def create(call: Call, given: Node) -> Reply:
    contact = Contact(
        id=given["id"].text,
        postal_infos=map(_postal_info, given.each("postalInfo")),
        phone=_phone(given["voice"]) if given["voice"].text else None,
        fax=_phone(given["fax"]) if given["fax"].text else None,
        email=given["email"].text,
        disclosures=_disclosures(given["disclose"]),
    )
    request = rpc.CreateContactRequest(contact=contact, auth_info=values.password(given))
    return await call.change(request)


@command(XML, _UPDATE)
async def update(call: Call, given: Node) -> Reply:
    changes = given["chg"]
    request = rpc.UpdateContactRequest(
        id=given["id"].text,
        add_statuses=values.statuses(given["add"]),
        remove_statuses=values.statuses(given["rem"]),
        postal_infos=map(_postal_info, changes.each("postalInfo")),
        phone=_phone(changes["voice"]) if "voice" in changes else None,
        fax=_phone(changes["fax"]) if "fax" in changes else None,
        email=changes["email"].text or None,
        auth_info=values.new_password(changes),
        disclosures=_disclosures(changes["disclose"]),
    )
    return await call.change(request)


@command(XML, one("transfer", _ID, _AUTH_INFO))
async def transfer(call: Call, given: Node) -> Reply:
    contact_id, auth_info = given["id"].text, values.auth_info(given)
    if call.operation == "query":
        query = rpc.GetContactTransferRequest(
            registrar=call.registrar, id=contact_id, auth_info=auth_info
        )
        found = await call.ask(query, rpc.GetContactTransferResponse)
        return Reply(data=outcomes.transfer_data(found.outcome))
    if call.operation == "request":
        return await call.change(rpc.TransferContactRequest(id=contact_id, auth_info=auth_info))
    answer = rpc.AnswerContactTransferRequest(
        id=contact_id, answer=values.TRANSFER_ANSWERS[call.operation]
    )
    return await call.change(answer)


@command(XML, one("delete", _ID))
async def delete(call: Call, given: Node) -> Reply:
    return await call.change(rpc.DeleteContactRequest(id=given["id"].text))


def _postal_info(given: Node) -> PostalInfo:
    """An empty `org` removes it. A name cannot be removed, so an empty one leaves it."""
    lines = given["addr"]
    address = PostalAddress(
        streets=lines.texts("street"),
        city=lines["city"].text,
        state=lines["sp"].text,
        postal_code=lines["pc"].text,
        country=lines["cc"].text,
    )
    return PostalInfo(
        type=given.attribute("type"),
        name=given["name"].text or None,
        organization=given.given("org"),
        address=address if lines else None,
    )


def _phone(given: Node) -> Phone:
    return Phone(number=given.text, extension=given.text and given.attribute("x"))


def _disclosures(given: Node) -> list[Disclosure]:
    """Some clients leave out the type, and mean both."""
    typed = [
        f"{name}:{form}"
        for name in _TYPED_FIELDS
        for each in given.children.get(name, ())
        for form in _FORMS
        if each.attribute("type") in ("", form)
    ]
    fields = dict.fromkeys(typed + [name for name in _PLAIN_FIELDS if name in given])
    return [Disclosure(field=field, allowed=given.flag("flag")) for field in fields]


def _postal_info_xml(info: PostalInfo) -> str:
    address = XML.group(
        "addr",
        *(XML.text("street", line) for line in info.address.streets),
        XML.text("city", info.address.city),
        XML.text("sp", info.address.state),
        XML.text("pc", info.address.postal_code),
        XML.text("cc", info.address.country),
    )
    names = XML.text("name", info.name) + XML.text("org", info.organization)
    return XML.group("postalInfo", names, address, type=info.type)


def _disclose_xml(contact: Contact) -> str:
    """It has one flag. The ENUM NL dialect can state both; then what is withheld is shown."""
    if not contact.disclosures:
        return ""
    allowed = all(each.allowed for each in contact.disclosures)
    stated = {each.field for each in contact.disclosures if each.allowed == allowed}
    typed = (
        XML.group(name, type=kind)
        for name in _TYPED_FIELDS
        for kind in _FORMS
        if f"{name}:{kind}" in stated
    )
    plain = (XML.group(name) for name in _PLAIN_FIELDS if name in stated)
    return XML.group("disclose", *typed, *plain, flag="1" if allowed else "0")
