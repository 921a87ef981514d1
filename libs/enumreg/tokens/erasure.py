"""A stored token without its `tokendata`.

Its facts and its certificate stay. Its signature cannot hold any more, so `SignatureValue` is
emptied, which also marks it. `DigestValue` keeps what tells it from another with the same serial.
"""

import base64
from dataclasses import replace

from lxml import etree

from enumreg import safe_xml
from enumreg.conditions import BAD_SIGNATURE
from enumreg.tokens import reading
from enumreg.tokens.formats import DSIG
from enumreg.tokens.grammar import decode_base64

_DATA, _DIGEST, _SIGNATURE = "{*}tokendata", f"{{{DSIG}}}DigestValue", f"{{{DSIG}}}SignatureValue"


def has_data(document: bytes) -> bool:
    return safe_xml.parse(document).find(_DATA) is not None


def mail_addresses(document: bytes) -> set[str]:
    found = safe_xml.parse(document).iterfind(f"{_DATA}//{{*}}email")
    return {(each.text or "").strip().lower() for each in found}


def without_data(document: bytes, signed_digest: bytes) -> bytes:
    """A token that has no `tokendata` keeps its signature."""
    token = safe_xml.parse(document)
    if token.find(_DATA) is None:
        return document
    etree.strip_elements(token, _DATA, f"{{{DSIG}}}Object", etree.Comment, with_tail=False)
    next(token.iter(_DIGEST)).text = base64.b64encode(signed_digest).decode()
    next(token.iter(_SIGNATURE)).text = None
    return etree.tostring(token, encoding="utf-8")


def read_stored(document: bytes) -> reading.Token:
    """As `reading.read`, for a token that a registry kept. It proves nothing once it is erased."""
    token = reading.read(document)
    if [finding.code for finding in token.signature.findings] != [BAD_SIGNATURE.code]:
        return token
    root = safe_xml.parse(document)
    if root.find(_DATA) is not None or root.findtext(f".//{_SIGNATURE}") != "":
        return token
    token.facts.signed_digest = decode_base64(root.findtext(f".//{_DIGEST}", "")) or b""
    return replace(token, findings=[f for f in token.findings if f.code != BAD_SIGNATURE.code])
