"""Reading a token: all that can be checked without knowing the registry."""

import re
from dataclasses import dataclass
from datetime import date

from lxml import etree

from enumreg import conditions, safe_xml
from enumreg.conditions import Refused
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.tokens_pb2 import TokenFacts
from enumreg.tokens import formats, grammar, syntax
from enumreg.tokens.signature import Signature

MAX_TOKEN_BYTES = 32 * 1024
MAX_SYNTAX_FAULTS = 10

_FULL_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_TOKEN_ELEMENTS = [
    f"{{{namespace}}}*"
    for each in formats.FORMATS.values()
    for namespace in (*each.namespaces, *each.data_namespaces)
]


@dataclass(frozen=True, slots=True)
class Token:
    """A fact that could not be read is empty, and has a finding. None is proven until none has."""

    format: formats.Format
    facts: TokenFacts
    created_on: date | None
    expires_on: date | None
    signature: Signature
    findings: list[Condition]


def read(document: bytes) -> Token:
    """Refuses only what is not a token at all. Any other fault is among the findings."""
    if len(document) > MAX_TOKEN_BYTES:
        details = f"the token has {len(document)} bytes; at most {MAX_TOKEN_BYTES} are read"
        raise Refused(conditions.PARSE_ERROR(details))
    root = safe_xml.parse(document)
    if (token_format := formats.BY_ROOT_TAG.get(root.tag)) is None:
        raise Refused(conditions.SCHEMA_ERROR(f"{root.tag!s} is not a <token> of {formats.KNOWN}"))
    # A signature does not cover comments, so one could otherwise cut a signed value short.
    etree.strip_tags(root, etree.Comment)
    signature = Signature(root)
    check = grammar.Check(root, syntax.RULES[token_format])
    findings = [
        *signature.findings,
        *map(conditions.SCHEMA_ERROR, check.faults[:MAX_SYNTAX_FAULTS]),
        *_unsigned_claims(root),
        *_misspellings(root, token_format),
    ]
    values = {fact: check.values.get(name, "") for fact, name in token_format.facts.items()}
    days = {}
    for fact in ("created_on", "expires_on"):
        name = token_format.facts[fact]
        days[fact] = _day(values[fact])
        if name in check.values and not days[fact]:
            details = f"{name} must be a day written YYYY-MM-DD, and is {values[fact]!r}"
            findings.append(conditions.BAD_TIMESTAMP(details))
    facts = TokenFacts(
        serial=check.values.get("serial", ""),
        signed_digest=b"" if signature.findings or check.faults else signature.signed_digest(),
        **values,
    )
    return Token(token_format, facts, days["created_on"], days["expires_on"], signature, findings)


def _day(text: str) -> date | None:
    try:
        return date.fromisoformat(text) if _FULL_DATE.fullmatch(text) else None
    except ValueError:
        return None


def _unsigned_claims(root: etree._Element) -> list[Condition]:
    """RFC 5105, 3: the signature covers all of a token's information. A decoy could fool others."""
    return [
        conditions.SCHEMA_ERROR("<Signature> cannot hold a token's own elements, unsigned")
        for signature in root.iterchildren(f"{{{formats.DSIG}}}Signature")
        if next(signature.iter(*_TOKEN_ELEMENTS), None) is not None
    ]


def _misspellings(root: etree._Element, token_format: formats.Format) -> list[Condition]:
    return [
        conditions.MISSPELT_NAMESPACE(f"{wrong} should be {right}")
        for right, *others in (token_format.namespaces, token_format.data_namespaces)
        for wrong in others
        if next(root.iter(f"{{{wrong}}}*"), None) is not None
    ]
