"""A profile, and a number's place in it, in plain words."""

from collections.abc import Iterable, Iterator

from enumreg.numbers.plan import Place
from enumreg.numbers.profile import HolderRules, Kind, Profile

Rows = Iterator[tuple[str, str]]


def explain_zone(zone: Profile) -> Rows:
    tokens, dns = zone.tokens, zone.dns
    yield "numbers", f"begin with {_either(zone.ranges)}"
    if zone.private:
        yield "tree", "private: P- Enumservices are allowed, and finger does not show it"
    else:
        yield "tree", "public"
    yield "records", "NS, DS and NAPTR" if zone.naptrs else "NS and DS; no NAPTR"
    yield "porting", "numbers may lie inside a block" if zone.porting else "no"
    yield "expiry", "numbers expire unless renewed" if zone.expires else "numbers never expire"
    yield "restore", f"for {zone.restore_days} days after removal" if zone.restore_days else "no"
    yield (
        "token",
        f"{'required' if tokens.required else 'optional'}"
        f"{', with an expiry' if tokens.expiry_required else ''};"
        f" {_either((*tokens.algorithms, *tokens.deprecated_algorithms)) or 'no algorithm'},"
        f" {tokens.min_key_bits} bits or more",
    )
    prices = [f"{name} {price:f} {zone.currency}" for name, price in zone.prices.items()]
    yield "prices", ", ".join(prices) or "none"
    yield "DNS", f"{', '.join(dns.name_servers)}; TTL {dns.ttl} s, for denials {dns.negative_ttl} s"
    if zone.excluded_prefixes:
        yield "excluded", ", ".join(zone.prefix + each for each in zone.excluded_prefixes)
    for kind in zone.kinds:
        yield "kind", f"{kind.name}: {'; '.join(_kind(kind, zone.prefix))}"


def explain_place(place: Place) -> Rows:
    number, missing = place.e164, place.missing_digits
    if place.is_block:
        ends = f"{number}{'0' * missing} to {number}{'9' * missing}"
        yield "is", f"a block of {10**missing:,}: {ends}"
    else:
        yield "is", "a single number"
    if place.kind.extensions:
        yield "extensions", "longer numbers that begin with it get its answer"
    yield "kind", place.kind_name
    yield "name", place.domain
    if warning := place.hidden_block:
        yield "warning", warning.details


def _kind(kind: Kind, prefix: str) -> Iterator[str]:
    yield f"begins with {_either(prefix + each for each in kind.prefixes)}"
    yield f"{_either(kind.lengths)} digits after {prefix}"
    if kind.block_sizes:
        yield f"blocks of {_either(kind.block_sizes)}"
    if kind.extensions:
        yield "extensions follow its numbers"
    if kind.cooldown_days:
        yield f"unavailable for {kind.cooldown_days} days after removal"
    if kind.numberholder != HolderRules():
        stated = kind.numberholder.model_dump(exclude_defaults=True)
        rules = (k if v is True else f"{k} {' '.join(v)}" for k, v in stated.items())
        yield f"numberholder: {', '.join(rules)}"


def _either(values: Iterable[object]) -> str:
    *others, last = [str(each) for each in values] or [""]
    return f"{', '.join(others)} or {last}" if others else last
