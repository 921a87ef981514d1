"""Taking a token out of a frame without breaking its signature.

Exclusive canonicalisation ignores the namespaces that a token inherits, except for the prefixes in
a `PrefixList`. Those are part of what was signed if the token was signed in place, and are not if
it was signed alone and pasted in. Only the signature can tell which.
"""

import copy
from html import escape

from lxml import etree

from enumreg.tokens.formats import BY_ROOT_TAG, INCLUSIVE_NAMESPACES


def is_token(element: etree._Element) -> bool:
    return element.tag in BY_ROOT_TAG


def extract(element: etree._Element) -> bytes:
    """The element as a document of its own, in UTF-8 and without a declaration."""
    # A copy keeps the element's own declarations, and of the inherited ones those that it uses.
    alone = copy.copy(element)
    listed = {
        None if prefix == "#default" else prefix
        for each in alone.iter(INCLUSIVE_NAMESPACES)
        for prefix in each.get("PrefixList", "").split()
    }
    declared = alone.nsmap
    # `xmlns=""` keeps out the default namespace of the frame that the document goes into next.
    shield: dict[str | None, str] = {None: ""} if None not in declared else {}
    inherited = {p: uri for p, uri in element.nsmap.items() if p in listed and p not in declared}
    document = _serialised(alone, shield)
    if not inherited:
        return document

    # Few frames get this far, and the rest need not load xmlsec.
    from enumreg.tokens.signature import holds

    signed_in_place = _serialised(alone, shield | inherited)
    etree.strip_tags(alone, etree.Comment)
    return document if holds(alone) else signed_in_place


def _serialised(root: etree._Element, declarations: dict[str | None, str]) -> bytes:
    document = etree.tostring(root, encoding="utf-8", with_tail=False)
    if not declarations:
        return document
    name = etree.QName(root).localname
    start = f"<{root.prefix}:{name}" if root.prefix else f"<{name}"
    added = "".join(
        f' xmlns{f":{prefix}" if prefix else ""}="{escape(uri)}"'
        for prefix, uri in declarations.items()
    )
    return (start + added).encode() + document.removeprefix(start.encode())
