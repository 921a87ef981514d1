"""What a verified token must say about the command that carries it (registrar manual, 6.1)."""

from collections.abc import Iterable, Sequence

from enumreg import conditions, safe_xml
from enumreg.conditions import Refused
from enumreg.numbers import e164
from enumreg.numbers.plan import Place
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.registry.v1.tokens_pb2 import (
    TOKEN_USE_RENEW,
    TokenFacts,
    TokenUse,
    Validation,
    Verdict,
)
from enumreg_policy.rules import Findings, at_most
from enumreg_policy.rules.text import plain_text

MAX_VALIDATIONS = 8
MAX_DOCUMENT_BYTES = 64 * 1024
SIMPLE_VALIDATION = "{urn:ietf:params:xml:ns:e164valex-1.1}simpleVal"


def covers(facts: TokenFacts, number: str) -> bool:
    """A range token covers what lies wholly inside it; any other, its own number alone."""
    if not facts.last_e164:
        return facts.e164 == number
    start, end = e164.span(number)
    return e164.span(facts.e164)[0] <= start and end <= e164.span(facts.last_e164)[1]


def names(facts: TokenFacts, place: Place) -> bool:
    """Where lengths vary, digits that lie inside a range can be a number of another length."""
    if not facts.last_e164:
        return covers(facts, place.e164)
    missing = place.kind.missing_digits.get(len(facts.e164) - len(place.zone.prefix), 0)
    lengths = {len(facts.e164) + missing, len(facts.last_e164) + missing}
    return lengths == {len(place.e164) + place.missing_digits} and covers(facts, place.e164)


def speaks_for(
    validation: Validation, place: Place, registrar: str, use: TokenUse.ValueType
) -> Findings:
    """What a number's new validation must say."""
    facts = validation.facts
    if not validation.HasField("facts"):
        yield from _is_simple_validation(validation.document)
        return
    if facts.registrar != registrar:
        yield conditions.FOREIGN_TOKEN(f"the token is for {facts.registrar}, not for {registrar}")
    if place.zone.tokens.expiry_required and not facts.expires_on:
        yield conditions.VALIDITY_NOT_ALLOWED("the token needs an expiry date")
    if not names(facts, place):
        renewing = use == TOKEN_USE_RENEW
        other = (
            conditions.RENEWAL_FOR_OTHER_NUMBER if renewing else conditions.TOKEN_FOR_OTHER_NUMBER
        )
        signed = " to ".join(filter(None, (facts.e164, facts.last_e164)))
        yield other(f"the token is for {signed}, not for {place.e164}")


def authorises(verdict: Verdict, use: TokenUse.ValueType, place: Place) -> Findings:
    facts = verdict.facts
    if verdict.use != use:
        yield conditions.BAD_VERDICT("the token was verified for another kind of transaction")
    if names(facts, place) and place.kind_name not in verdict.kinds:
        yield conditions.ENTITY_KIND_DENIED(
            f"{facts.entity} may not validate {place.kind.name} numbers by method {facts.method}"
        )
    yield from verdict.warnings


def facts_of(validations: Iterable[Validation]) -> list[TokenFacts]:
    return [each.facts for each in validations if each.HasField("facts")]


def has_token(validations: Iterable[Validation]) -> bool:
    return bool(facts_of(validations))


def longest(validations: Iterable[Validation]) -> Validation | None:
    signed = (each for each in validations if each.HasField("facts"))
    return max(signed, key=lambda each: each.facts.expires_on or "9999-99", default=None)


def drop_foreign(number: Number) -> None:
    """An import or a move can leave a token of another registrar (registrar manual, 5.3.4.2)."""
    for each in list(number.validations):
        if each.HasField("facts") and each.facts.registrar != number.meta.sponsor:
            number.validations.remove(each)


def supersede(number: Number, new: Sequence[Validation]) -> None:
    """A new token takes the place of all that it had."""
    if has_token(new):
        for old in [each for each in number.validations if each.HasField("facts")]:
            number.validations.remove(old)
    number.validations.extend(new)


def token_present(present: bool, place: Place) -> Findings:
    if place.zone.tokens.required and not present:
        yield conditions.TOKEN_REQUIRED(f"a number in {place.zone.apex} needs a signed token")


def valid_validations(validations: Sequence[Validation]) -> Findings:
    yield from at_most(MAX_VALIDATIONS, validations, "validations")
    ids = [validation.id for validation in validations]
    for validation in validations[:MAX_VALIDATIONS]:
        yield from plain_text("a validation's id", validation.id)
        if not validation.id:
            yield conditions.VALUE_MISSING("a validation needs an id")
        if ids.count(validation.id) > 1:
            yield conditions.ALREADY_PRESENT(f"the validation id {validation.id} is in use")
        if len(validation.document) > MAX_DOCUMENT_BYTES:
            yield conditions.INVALID_VALUE(f"a validation can have {MAX_DOCUMENT_BYTES} bytes")


def _is_simple_validation(document: bytes) -> Findings:
    """It goes into EPP responses as it is, so it must be an element, and not pass for a token."""
    try:
        root = safe_xml.parse(document)
    except Refused as refused:
        yield from refused.conditions
        return
    if root.tag != SIMPLE_VALIDATION:
        yield conditions.BAD_VERDICT("without a verdict, only RFC 5076's simpleVal is accepted")
    elif not document.startswith(b"<") or document[1:2] in b"?\0":
        yield conditions.INVALID_VALUE("the document must be UTF-8, without an XML declaration")
