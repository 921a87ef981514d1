"""What a profile may say, but probably does not mean."""

from collections.abc import Iterable, Iterator

from enumreg.numbers import e164, money
from enumreg.numbers.profile import Kind, Profile


def doubts_about(zone: Profile) -> Iterator[str]:
    for place, kind in enumerate(zone.kinds, 1):
        if kind.block_sizes:
            yield from _hidden_blocks(kind, zone.kinds[:place], zone.prefix)
        yield from _empty_kind(kind, zone)
    for transaction, price in zone.prices.items():
        if price.scaleb(money.decimals_of(zone.currency)) % 1:
            yield f"the price of {transaction}, {price:f}, has more decimals than {zone.currency}"
    yield from _odd_apex(zone)
    yield from _keys_at_odds(zone)


def _odd_apex(zone: Profile) -> Iterator[str]:
    if (label := zone.suffix.removeprefix("i.").partition(".")[0]).isdigit() and len(label) > 1:
        yield f"the label {label} is not read as digits of a number, which stand one to a label"
    above = len(e164.branch_of(zone.suffix)) - 1
    if above and above != (position := e164.branch_position(zone.prefix)):
        yield f"RFC 5527's clients put the label i after {position} digits, not after {above}"


def _keys_at_odds(zone: Profile) -> Iterator[str]:
    tokens = zone.tokens
    if zone.porting and not any(kind.block_sizes or kind.extensions for kind in zone.kinds):
        yield "porting is on, but no kind has block_sizes, so there is no block to port out of"
    if zone.porting and not zone.naptrs:
        yield "porting is on without naptrs, and a block that is delegated holds nothing inside it"
    if tokens.required and not (tokens.algorithms or tokens.deprecated_algorithms):
        yield "tokens are required, but no algorithm is accepted, so nothing can be registered"
    for both in sorted({*tokens.algorithms} & {*tokens.deprecated_algorithms}):
        yield f"{both} is among both algorithms and deprecated_algorithms; it counts as deprecated"
    names = [kind.name for kind in zone.kinds]
    for name in sorted({name for name in names if names.count(name) > 1}):
        yield f"several kinds are named '{name}'; a stored number gets the rules of the last"


def _empty_kind(kind: Kind, zone: Profile) -> Iterator[str]:
    named = f"the kind '{kind.name}'"
    if long := [n for n in kind.lengths if len(zone.prefix) + n > e164.MAX_DIGITS + 1]:
        yield f"{named} has lengths that pass E.164's {e164.MAX_DIGITS} digits: {_listed(long)}"
    for prefix in kind.prefixes:
        if len(prefix) > max(kind.lengths):
            yield f"the prefix {prefix} is longer than any number of {named}"
        elif prefix.startswith(zone.excluded_prefixes):
            yield f"the prefix {prefix} of {named} is excluded, so it takes no new number"
    if kind.numberholder.required and not kind.numberholder.types:
        yield f"{named} requires a numberholder, but allows no type of one"


def _hidden_blocks(kind: Kind, up_to_it: Iterable[Kind], prefix: str) -> Iterator[str]:
    """Only its length tells a block from a whole number, and the first kind that fits wins."""
    # A number with extensions answers for longer ones, as a block would.
    hiding = (each for each in up_to_it if _overlap(each, kind) and not each.extensions)
    whole = {length for each in hiding for length in each.lengths}
    if hidden := sorted({length for length, _ in kind.blocks} & whole):
        doubt = (
            f"the lengths of the kind '{kind.name}' hide blocks: {_listed(hidden)} digits after"
            f" {prefix} are always a whole number, never a block"
        )
        if short := sorted(length for length, count in kind.missing_digits.items() if count):
            doubt += f", and a number cut short at {_listed(short)} passes for a block"
        yield f"{doubt}; set extensions, give each prefix its own length, or leave block_sizes out"


def _overlap(one: Kind, other: Kind) -> bool:
    pairs = ((one, other), (other, one))
    return any(prefix.startswith(b.prefixes) for a, b in pairs for prefix in a.prefixes)


def _listed(lengths: Iterable[int]) -> str:
    return ", ".join(map(str, lengths))
