"""What a zone's profile asks of a token (registrar manual, 9.2; RFC 5105, 9)."""

from collections.abc import Iterator
from datetime import date

from enumreg import conditions
from enumreg.conditions import Refused
from enumreg.numbers.plan import Place, Plan
from enumreg.numbers.profile import TokenRules
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_CREATE, TOKEN_USE_RENEW, TokenFacts, TokenUse
from enumreg.tokens.reading import Token
from enumreg.tokens.signature import Signature
from enumreg.tokens.standing import USE_NAMES


def judge(
    token: Token, plan: Plan, use: TokenUse.ValueType, today: date
) -> tuple[list[Place], list[Condition]]:
    """Where the token's number, or each end of its range, stands in the plan, and the findings."""
    places: list[Place] = []
    findings: list[Condition] = []
    for number in filter(None, (token.facts.e164, token.facts.last_e164)):
        try:
            places.append(plan.place(number, existing=use != TOKEN_USE_CREATE))
        except Refused as refused:
            findings += refused.conditions
    findings += _range_is_sound(token.facts, places, plan)
    findings += _is_current(token, today)
    if zone := plan.zone_of(token.facts.e164):
        findings += _strong_enough(token.signature, zone.tokens)
        findings += _validity_is_allowed(token, zone.tokens)
        findings += _is_fresh(token, zone.tokens, use, today)
    return places, findings


def _range_is_sound(facts: TokenFacts, places: list[Place], plan: Plan) -> Iterator[Condition]:
    first, last = facts.e164, facts.last_e164
    if not (first and last):
        return
    if len(first) != len(last):
        yield conditions.INVALID_RANGE(f"{first} and {last} must have the same length")
    elif last < first:
        yield conditions.INVALID_RANGE(f"the last number, {last}, comes before {first}")
    elif len({place.zone.apex for place in places}) > 1:
        yield conditions.INVALID_RANGE(f"{first} and {last} are in different zones")
    elif places:
        # The countries of a tree need not be neighbours.
        others = (zone for zone in plan.zones if zone is not places[0].zone)
        for zone in others:
            if any(first < start < last for start in zone.ranges):
                yield conditions.INVALID_RANGE(f"{first} to {last} takes in numbers of {zone.apex}")


def _is_current(token: Token, today: date) -> Iterator[Condition]:
    created, expires = token.created_on, token.expires_on
    if expires and expires < today:
        yield conditions.TOKEN_EXPIRED(f"its last day was {expires}, and today is {today} (UTC)")
    if created and expires and created > expires:
        yield conditions.CREATED_AFTER_EXPIRY(f"it is dated {created} and expires on {expires}")


def _strong_enough(signature: Signature, rules: TokenRules) -> Iterator[Condition]:
    allowed = (*rules.algorithms, *rules.deprecated_algorithms)
    # A SHA-1 digest under an RSA-SHA256 signature is as weak as RSA-SHA1.
    weak_digest = signature.digest_algorithm == "rsa-sha1"
    if signature.algorithm and signature.algorithm not in allowed:
        details = f"this zone takes {' and '.join(allowed) or 'none'}, not {signature.algorithm}"
        yield conditions.WRONG_SIGNATURE_METHOD(details)
    if weak_digest and "rsa-sha1" not in allowed:
        yield conditions.WRONG_DIGEST_METHOD("this zone does not take SHA-1; use SHA-256")
    for used in {signature.algorithm, "rsa-sha1" if weak_digest else None}:
        if used in rules.deprecated_algorithms:
            yield conditions.DEPRECATED_ALGORITHM(f"this zone means to stop taking {used}")
    if signature.certificate and signature.certificate.key_bits < rules.min_key_bits:
        bits = signature.certificate.key_bits
        yield conditions.KEY_TOO_SMALL(f"it has {bits} bits; this zone needs {rules.min_key_bits}")


def _validity_is_allowed(token: Token, rules: TokenRules) -> Iterator[Condition]:
    if rules.expiry_required and not token.facts.expires_on:
        yield conditions.VALIDITY_NOT_ALLOWED("the token needs an expiry date")
    if token.created_on and token.expires_on:
        days = (token.expires_on - token.created_on).days
        if days > rules.max_validity_days:
            details = f"the token lasts {days} days; at most {rules.max_validity_days} are allowed"
            yield conditions.VALIDITY_NOT_ALLOWED(details)


def _is_fresh(
    token: Token, rules: TokenRules, use: TokenUse.ValueType, today: date
) -> Iterator[Condition]:
    if not token.created_on:
        return
    age = (today - token.created_on).days
    dated = f"it is dated {token.created_on}, and today is {today} (UTC)"
    if -age > rules.max_future_days:
        yield conditions.TOKEN_NOT_YET_VALID(dated)
    # The manual sets the window for create (6.1.1) and transfer (6.1.11) only.
    if age > rules.max_age_days and use != TOKEN_USE_RENEW:
        yield conditions.TOKEN_STALE(
            f"{dated}; a {USE_NAMES[use]} needs a token of at most {rules.max_age_days} days old"
        )
