"""What a token may hold (RFC 5105, 6; registrar manual, 9.1.1).

What is signed is held to the schemas, or to less; the signature's unsigned parts are not read.
Faults that have a condition of their own, such as a second signature or a bad date, are let by.
"""

from dataclasses import replace

from lxml import etree

from enumreg.numbers.e164 import MAX_DIGITS
from enumreg.tokens.formats import DSIG, ENUM_NL, RFC_5105, Format
from enumreg.tokens.grammar import BASE64, Rule, Value, matching


def _up_to(length: int) -> Value:
    return matching(f"1 to {length} characters", f".{{1,{length}}}")


def _name(text: str) -> str | None:
    try:
        return etree.QName(DSIG, text).localname
    except ValueError:
        return None


ID = Value("a name such as TOKEN", _name)
URI = matching("a plain URI", r"(?a:((https?://|urn:([\w-]+:)*)?[\w./-]+)?(#[\w.-]*)?)")
SHORT = _up_to(20)

_TEXT = matching("text", ".*")
_UNREAD = Value("text", lambda text: text)
_NUMBER = matching(
    f"+ and up to {MAX_DIGITS} of the digits 0 to 9", rf"\+[1-9][0-9]{{0,{MAX_DIGITS - 1}}}"
)
_E115 = matching(
    "1 to 256 characters on one line, without {, |, } or ~",
    "[\x20-\x7a\xa0-\ud7ff\ue000-\ufffd]{1,256}",
    collapse=False,
)
_FACTS = {
    "e164": (_NUMBER, 1),
    "last_e164": (_NUMBER, 0),
    "entity": (SHORT, 1),
    "registrar": (SHORT, 1),
    "method": (SHORT, 1),
    "created_on": (_TEXT, 1),
    "expires_on": (_TEXT, 0),
}


def _optional(name: str, value: Value, most: int = 1) -> Rule:
    return Rule(name, value, least=0, most=most)


def _contact(name: Value, address: Rule) -> Rule:
    children = (
        _optional("organisation", name),
        _optional("commercialregisternumber", _up_to(64)),
        _optional("title", _up_to(64)),
        _optional("firstname", name),
        _optional("lastname", name),
        address,
        *(_optional(each, _up_to(64), most=10) for each in ("phone", "fax", "email")),
    )
    return Rule("contact", children=children)


_NL_ADDRESS = (
    Rule("streetname", _up_to(128)),
    _optional("streetnumber", SHORT),
    _optional("apartment", SHORT),
    Rule("postalcode", SHORT),
    Rule("city", _up_to(64)),
    _optional("state", _up_to(64)),
    Rule("country", _up_to(64)),
)
_RFC_ADDRESS = (
    *(_optional(name, _E115) for part, name in RFC_5105.address.items() if part != "country"),
    _optional("ISOcountryCode", matching("two letters", "[A-Za-z]{2}")),
)
_CONTACTS = {
    ENUM_NL: _contact(_up_to(64), Rule("address", children=_NL_ADDRESS, least=0)),
    RFC_5105: _contact(_E115, Rule("address", children=_RFC_ADDRESS, least=0, ordered=False)),
}


def _counted(name: str, *children: Rule, **attributes: Value) -> Rule:
    """An element whose number the signature's own checks look after."""
    return Rule(name, children=children, least=0, most=None, attributes=attributes)


def _algorithm(name: str, opaque: bool = False) -> Rule:
    return Rule(name, least=0, most=None, attributes={"Algorithm": _UNREAD}, opaque=opaque)


_REFERENCE = _counted(
    "Reference",
    _counted("Transforms", _algorithm("Transform", opaque=True)),
    _algorithm("DigestMethod"),
    Rule("DigestValue", BASE64),
    URI=_UNREAD,
    Id=ID,
    Type=URI,
)
_SIGNED_INFO = (
    _algorithm("CanonicalizationMethod", opaque=True),
    _algorithm("SignatureMethod"),
    _REFERENCE,
)
_SIGNATURE = replace(
    _counted(
        "Signature",
        Rule("SignedInfo", children=_SIGNED_INFO, attributes={"Id": ID}),
        Rule("SignatureValue", BASE64, unsigned=True),
        Rule("KeyInfo", least=0, opaque=True, unsigned=True),
        Rule("Object", least=0, most=None, opaque=True, unsigned=True),
    ),
    namespaces=(DSIG,),
    unsigned=True,
)


def _token(token_format: Format) -> Rule:
    facts = tuple(
        Rule(name, _FACTS[fact][0], least=_FACTS[fact][1])
        for fact, name in token_format.facts.items()
    )
    children = (
        Rule(
            "validation",
            children=facts,
            attributes={"serial": SHORT},
            required_attributes=("serial",),
        ),
        Rule(
            "tokendata",
            children=(_CONTACTS[token_format],),
            least=0,
            namespaces=token_format.data_namespaces,
        ),
        _SIGNATURE,
    )
    ids = dict.fromkeys(token_format.id_attributes, ID)
    return Rule("token", children=children, attributes=ids).bound(token_format.namespaces)


RULES = {each: _token(each) for each in (ENUM_NL, RFC_5105)}
