"""What a profile may say, but probably does not mean."""

from collections.abc import Iterable, Iterator

from enumreg.numbers import money
from enumreg.numbers.profile import Kind, Profile


def doubts_about(zone: Profile) -> Iterator[str]:
    for place, kind in enumerate(zone.kinds, 1):
        if kind.block_sizes:
            yield from _hidden_blocks(kind, zone.kinds[:place], zone.prefix)
    for transaction, price in zone.prices.items():
        if price.scaleb(money.decimals_of(zone.currency)) % 1:
            yield f"the price of {transaction}, {price:f}, has more decimals than {zone.currency}"
    if (label := zone.suffix.partition(".")[0]).isdigit():
        yield f"the label {label} is not read as digits of a number, which stand one to a label"


def _hidden_blocks(kind: Kind, up_to_it: Iterable[Kind], prefix: str) -> Iterator[str]:
    """Only its length tells a block from a whole number, and the first kind that fits wins."""
    whole = {length for each in up_to_it if _overlap(each, kind) for length in each.lengths}
    if hidden := sorted({length for length, _ in kind.blocks} & whole):
        doubt = (
            f"the lengths of the kind '{kind.name}' hide blocks: {_listed(hidden)} digits after"
            f" {prefix} are always a whole number, never a block"
        )
        if short := sorted(length for length, count in kind.missing_digits.items() if count):
            doubt += f", and a number cut short at {_listed(short)} passes for a block"
        yield f"{doubt}; give each prefix its own length, or leave block_sizes out"


def _overlap(one: Kind, other: Kind) -> bool:
    pairs = ((one, other), (other, one))
    return any(prefix.startswith(b.prefixes) for a, b in pairs for prefix in a.prefixes)


def _listed(lengths: Iterable[int]) -> str:
    return ", ".join(map(str, lengths))
