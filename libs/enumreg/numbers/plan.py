"""The number plan: which zone and kind a number belongs to."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path

from enumreg.conditions import INVALID_VALUE, NOT_A_BLOCK, UNKNOWN_KIND, Refused
from enumreg.numbers import e164
from enumreg.numbers.doubts import doubts_about
from enumreg.numbers.profile import Kind, Profile, ProfileError
from enumreg.numbers.profile_files import read_profile
from enumreg.registry.v1.conditions_pb2 import Condition

SHIPPED_PROFILES = Path(__file__).parent / "profiles"
# Served by the sandbox. Any other registry serves one only from its own folder of profiles.
OPTIONAL_PROFILES = Path(__file__).parent / "optional_profiles"

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Place:
    """Where a number or block stands in the plan."""

    e164: str
    zone: Profile
    kind: Kind
    missing_digits: int

    @property
    def is_block(self) -> bool:
        return self.missing_digits > 0

    @property
    def domain(self) -> str:
        return e164.to_domain(self.e164, self.zone.suffix)

    @property
    def kind_name(self) -> str:
        return f"{self.zone.apex}/{self.kind.name}"

    @property
    def lengths(self) -> range | set[int]:
        """How many digits the numbers have that get its answer, with their country code."""
        own = len(self.e164) - 1
        counts = {self.missing_digits}
        if self.is_block:
            national = len(self.e164) - len(self.zone.prefix)
            counts |= {count for length, count in self.kind.blocks if length == national}
        if self.kind.extensions:
            return range(own + min(counts), e164.MAX_DIGITS + 1)
        return {own + count for count in counts}

    @property
    def hidden_block(self) -> Condition | None:
        """A warning, if it is taken as one number and its length is also a block's."""
        if self.is_block or self.kind.extensions:
            return None
        digits = self.e164[len(self.zone.prefix) :]
        near = (kind for kind in self.zone.kinds if digits.startswith(kind.prefixes))
        if any(length == len(digits) for kind in near for length, _ in kind.blocks):
            return NOT_A_BLOCK(
                f"{self.e164} has the length of a whole number of the kind '{self.kind.name}',"
                " so longer numbers that begin with it get no NAPTRs from it"
            )
        return None

    @property
    def exclusion(self) -> Condition | None:
        """Why it cannot be newly registered, if it has or holds an excluded prefix."""
        zone = self.zone
        for digits in zone.excluded_prefixes:
            prefix = zone.prefix + digits
            if self.e164.startswith(prefix) or (self.is_block and prefix.startswith(self.e164)):
                return UNKNOWN_KIND(
                    f"{self.e164} cannot be registered: {zone.apex} excludes the prefix {prefix}"
                )
        return None


def files_in(folder: Path) -> list[Path]:
    if paths := sorted(folder.glob("*.[tT][oO][mM][lL]")):
        return paths
    raise ProfileError(f"{folder} holds no .toml profile")


def all_shipped_files() -> list[Path]:
    return files_in(SHIPPED_PROFILES) + files_in(OPTIONAL_PROFILES)


def permits(patterns: Iterable[str], kind_name: str) -> bool:
    """Whether a list of `*`, `zone/*`, `zone/kind` and `kind` takes in a `zone/kind`."""
    zone, _, kind = kind_name.partition("/")
    return not {"*", f"{zone}/*", kind_name, kind}.isdisjoint(patterns)


def _require_apart(one: Profile, other: Profile) -> None:
    if one.apex == other.apex:
        raise ProfileError(
            f"two profiles have the apex {one.apex}, and would hold the same numbers"
        )
    for outer, inner in map(sorted, product(one.ranges, other.ranges)):
        if inner.startswith(outer):
            remedy = "a number has one zone in a registry, so run a second one for the other"
            if "+" in (one.prefix, other.prefix):
                remedy = "in the tree's kinds, list only prefixes that no other zone has"
            raise ProfileError(
                f"{one.apex} and {other.apex} would hold the same numbers, from {inner}; {remedy}"
            )


class Plan:
    def __init__(self, profiles: Iterable[Profile]) -> None:
        self.zones = tuple(profiles)
        for one, other in combinations(self.zones, 2):
            _require_apart(one, other)
        self.kinds = {f"{z.apex}/{k.name}": k for z in self.zones for k in z.kinds}
        self.kind_names = tuple(self.kinds)

    @classmethod
    def load(cls, folder: Path | None = None) -> "Plan":
        """Read every profile in a folder, or else the shipped ones, and log what is doubtful."""
        paths = files_in(folder or SHIPPED_PROFILES)
        plan = cls(map(read_profile, paths))
        for path, zone in zip(paths, plan.zones, strict=True):
            for doubt in doubts_about(zone):
                log.warning("%s: %s", path, doubt)
        return plan

    def zone_of(self, number: str) -> Profile | None:
        for zone in self.zones:
            if number.startswith(zone.ranges):
                return zone
        return None

    def zone_named(self, kind_name: str) -> Profile | None:
        """The zone of a stored number, whatever other profile would take its digits."""
        apex = kind_name.partition("/")[0]
        return next((zone for zone in self.zones if zone.apex == apex), None)

    def number_of(self, name: str) -> str:
        """The e164 of a number that is given as such or as its domain name."""
        if e164.is_e164(name):
            return name
        number, suffix = e164.split_domain(name)
        zone = self.zone_of(number)
        if zone is None or not e164.is_e164(number):
            raise Refused(UNKNOWN_KIND(f"{name} is not a number in {self._apexes()}"))
        if zone.suffix != suffix:
            # The toolkit finds a plain number's name at the end of these details.
            right = e164.to_domain(number, zone.suffix)
            raise Refused(UNKNOWN_KIND(f"{name} is not a number in {zone.apex}: write {right}"))
        return number

    def place(self, name: str, *, existing: bool = False) -> Place:
        """Classify a number or its domain name; refuse with EN000010 if the plan has no room.

        Excluded prefixes keep new numbers out, and do not strand an `existing` one.
        """
        place = self._classify(self.number_of(name))
        if not existing and (exclusion := place.exclusion):
            raise Refused(exclusion)
        return place

    def place_without_plus(self, digits: str) -> Place:
        """Classify digits from a spreadsheet, which drops a plus sign and leading zeros alike."""
        place = self.place(f"+{digits}", existing=True)
        doubt = f"{place.e164} would be a block" if place.is_block else ""
        for national in {zone.prefix + digits for zone in self.zones} - {place.e164}:
            with suppress(Refused):
                doubt = f"it could be {self._classify(national).e164} as well as {place.e164}"
        if doubt:
            raise Refused(
                INVALID_VALUE(
                    f"{digits} has no + or 00 and may have lost a zero: {doubt}; format the column"
                    " as text, and write it with +"
                )
            )
        return place

    def _classify(self, number: str) -> Place:
        zone = self.zone_of(number)
        if zone is None:
            raise Refused(UNKNOWN_KIND(f"{number} is not a number in {self._apexes()}"))
        digits = number[len(zone.prefix) :]
        near = [kind for kind in zone.kinds if digits.startswith(kind.prefixes)]
        for kind in near:
            if len(digits) in kind.missing_digits:
                return Place(number, zone, kind, kind.missing_digits[len(digits)])
        if not near:
            raise Refused(UNKNOWN_KIND(f"no kind of number in {zone.apex} begins as {number}"))
        for kind in near:
            if kind.extensions and (shorter := [n for n in kind.lengths if n < len(digits)]):
                whole = zone.prefix + digits[: max(shorter)]
                details = f"{number} is an extension, and gets the answer of {whole}; register that"
                raise Refused(UNKNOWN_KIND(details))
        lengths = ", ".join(map(str, sorted(near[0].missing_digits)))
        raise Refused(
            UNKNOWN_KIND(
                f"{number} has {len(digits)} digits after {zone.prefix};"
                f" the kind '{near[0].name}' is registered with {lengths}"
            )
        )

    def unknown_kinds(self, patterns: Iterable[str]) -> list[str]:
        """The patterns that name no kind in this plan."""
        return [p for p in patterns if not any(permits([p], name) for name in self.kind_names)]

    def _apexes(self) -> str:
        return " or ".join(zone.apex for zone in self.zones)
