"""Whether a frame that holds an accepted RFC 5105 token is sure to pass a client's validator.

A signer may put anything in a signature's unsigned parts. What signers usually put there is checked
here against XML-DSIG's schema, and the rest is taken to be invalid.
"""

import re
from typing import NamedTuple

from lxml import etree

from enumreg.safe_xml import WHITE_SPACE, Element
from enumreg.tokens.formats import DSIG, RFC_5105
from enumreg.tokens.grammar import BASE64, Value, matching
from enumreg.tokens.syntax import ID, URI

_TEXT = matching("text", ".*")
_BLANK = matching("white space", "")
# A client may have the schemas of these, and would then check whatever it finds of them.
_KNOWN = ("{urn:ietf:", "{urn:enum:", "{http://rxsd.enum.nl/", "{http://www.w3.org/200")
_XSI = "{http://www.w3.org/2001/XMLSchema-instance}"


class _Type(NamedTuple):
    text: Value
    # A pattern of their names, each before a comma. `other` is any of an unknown namespace.
    children: str = ""
    attributes: tuple[str, ...] = ()


_ATTRIBUTES = {"Id": ID, "URI": URI, "Type": URI, "Target": URI, "Encoding": URI, "MimeType": _TEXT}
_TYPES = {
    "Signature": _Type(_BLANK, "SignedInfo,SignatureValue,KeyInfo,(Object,)*", ("Id",)),
    "SignatureValue": _Type(BASE64, "", ("Id",)),
    "KeyInfo": _Type(
        _TEXT, "((KeyName|KeyValue|RetrievalMethod|X509Data|MgmtData|other),)+", ("Id",)
    ),
    "KeyValue": _Type(_TEXT, "(RSAKeyValue|other),"),
    "RSAKeyValue": _Type(_BLANK, "Modulus,Exponent,"),
    "RetrievalMethod": _Type(matching("nothing", "", collapse=False), "", ("URI", "Type")),
    "X509Data": _Type(_BLANK, "((X509(Certificate|IssuerSerial|SubjectName|SKI|CRL)|other),)+"),
    "X509IssuerSerial": _Type(_BLANK, "X509IssuerName,X509SerialNumber,"),
    "X509SerialNumber": _Type(matching("an integer", "-?[0-9]{1,60}")),
    "Object": _Type(_TEXT, "((SignatureProperties|other),)*", ("Id", "MimeType", "Encoding")),
    "SignatureProperties": _Type(_BLANK, "(SignatureProperty,)+", ("Id",)),
    "SignatureProperty": _Type(_TEXT, "(other,)+", ("Id", "Target")),
    **dict.fromkeys(("KeyName", "MgmtData", "X509SubjectName", "X509IssuerName"), _Type(_TEXT)),
    **dict.fromkeys(
        ("Modulus", "Exponent", "X509Certificate", "X509SKI", "X509CRL"), _Type(BASE64)
    ),
}
_DATES = [f"{{{RFC_5105.namespaces[0]}}}{RFC_5105.facts[f]}" for f in ("created_on", "expires_on")]


def obstacle(token: Element) -> str:
    """Why a validator might refuse it; empty if none would."""
    # XML Schema ignores that white space, but libxml2 does not.
    if any((day := _text_of(each)) != day.strip(WHITE_SPACE) for each in token.iter(*_DATES)):
        return "this token has white space around a date, which some validators refuse"
    if not all(map(_is_valid, token.iterchildren(f"{{{DSIG}}}Signature"))):
        return "this token's signature has unsigned parts that a validator might refuse"
    return ""


def _is_valid(element: Element) -> bool:
    name = _name_of(element)
    if name == "SignedInfo":
        return True
    if name == "other":
        return not any(
            str(each.tag).startswith(_KNOWN) or any(str(a).startswith(_XSI) for a in each.attrib)
            for each in element.iter(etree.Element)
        )
    kind, children = _TYPES[name], list(element.iterchildren(etree.Element))
    return bool(
        kind.text.read(_text_of(element)) is not None
        and all(
            attribute in kind.attributes and _ATTRIBUTES[attribute].read(value) is not None
            for attribute, value in element.items()
        )
        and ("Target" in element.attrib) == ("Target" in kind.attributes)
        and re.fullmatch(kind.children, "".join(f"{_name_of(each)}," for each in children))
        and all(map(_is_valid, children))
    )


def _name_of(element: Element) -> str:
    name = etree.QName(element)
    return name.localname if name.namespace == DSIG else "other" if name.namespace else ""


def _text_of(element: Element) -> str:
    return (element.text or "") + "".join(child.tail or "" for child in element)
