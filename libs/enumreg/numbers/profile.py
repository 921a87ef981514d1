"""A zone's profile: its number plan, token rules, DNS parameters and prices."""

import re
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from enumreg.errors import Failure
from enumreg.numbers import e164, money

T = TypeVar("T")


def _domain_name(text: str) -> str:
    name = text.strip().lower().removesuffix(".")
    if len(name) > 220 or not re.fullmatch(r"[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*", name):
        raise ValueError(f"{text[:250]!r} is not a domain name")
    return name


def _apex(text: str) -> str:
    name = _domain_name(text.removeprefix("+"))
    if match := re.fullmatch(r"((?:[0-9.]+\.)?i\.)?([0-9.]+)\.((?:e164|enum).*)", name):
        digits = "".join(reversed(match[2].split(".")))
        right = (match[1] or "") + e164.to_domain(f"+{digits}", match[3])
        if text.startswith("+") or right != name:
            raise ValueError(f"the digits stand backwards, one to a label: write {right!r}")
    if e164.split_domain(name)[0].startswith("+0"):
        raise ValueError("no country code begins with 0; the digits stand backwards, without 00")
    return _domain_name(text)


def _mailbox(text: str) -> str:
    local, at, _ = text.partition("@")
    if at and "." in local:
        raise ValueError("the SOA needs a mailbox without a dot before the @, such as hostmaster")
    return _domain_name(text.replace("@", ".", 1))


def _matching(pattern: str, wanted: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"it must be {wanted}, not {text[:80]!r}")
        return text

    return AfterValidator(check)


_UPPER = AfterValidator(lambda text: text.upper())
# TOML refuses a bare number with a leading zero, so no digit is lost.
_QUOTED = BeforeValidator(lambda value: str(value) if type(value) is int else value)

# One value stands for a list of one.
Several = Annotated[
    tuple[T, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]
DomainName = Annotated[str, AfterValidator(_domain_name)]
Prefix = Annotated[str, _QUOTED, _matching("[0-9]*", "only the digits that follow the apex's own")]
Country = Annotated[str, _UPPER, _matching("[A-Z]{2}", "two letters, such as NL")]
Count = Annotated[int, Field(ge=0, le=2**31 - 1)]
Days = Annotated[int, Field(ge=0, le=36600)]
Algorithm = Literal["rsa-sha1", "rsa-sha256"]
Priced = Literal[
    "create_number",
    "update_number",
    "renew_number",
    "transfer_number",
    "delete_number",
    "restore_number",
]


class ProfileError(Failure):
    """A profile cannot be used; the message names the file and the cause."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class HolderRules(Section):
    """What a kind of number asks of its numberholder."""

    required: bool = False
    types: Several[Literal["person", "organization"]] = ("person", "organization")
    needs: Several[Literal["address", "phone"]] = ()
    needs_when_listed: Several[Literal["address", "phone"]] = ()
    countries: Several[Country] = ()


class Kind(Section):
    """A kind of number. Prefixes and lengths count the digits that follow the apex's own."""

    name: Annotated[str, _matching("[a-z][a-z0-9-]*", "a word in lower case, such as toll-free")]
    prefixes: Several[Prefix] = Field(min_length=1)
    lengths: Several[Annotated[int, Field(ge=1, le=e164.MAX_DIGITS)]] = Field(min_length=1)
    block_sizes: Several[Literal[10, 100, 1000, 10_000, 100_000, 1_000_000]] = ()
    cooldown_days: Days = 0
    extensions: bool = False
    numberholder: HolderRules = HolderRules()

    @cached_property
    def blocks(self) -> list[tuple[int, int]]:
        """The length of each form of block, and how many digits its numbers have more."""
        omitted = [len(str(size)) - 1 for size in self.block_sizes]
        return [(length - count, count) for length in self.lengths for count in omitted]

    @cached_property
    def missing_digits(self) -> dict[int, int]:
        """For each length that can be registered, how many digits a full number has more."""
        return dict(self.blocks) | dict.fromkeys(self.lengths, 0)


class TokenRules(Section):
    required: bool = True
    expiry_required: bool = True
    algorithms: Several[Algorithm] = ("rsa-sha256",)
    deprecated_algorithms: Several[Algorithm] = ()
    min_key_bits: int = Field(2048, ge=1024)
    max_validity_days: Days = 3653
    max_age_days: Days = 10
    max_future_days: Days = 1


class DnsParameters(Section):
    name_servers: Several[DomainName] = Field(min_length=1)
    hostmaster: Annotated[str, AfterValidator(_mailbox)]
    ttl: Count = 3600
    negative_ttl: Count = 300
    refresh: Count = 900
    retry: Count = 60
    expire: Count = 1_209_600


class Profile(Section):
    apex: Annotated[str, AfterValidator(_apex)]
    naptrs: bool = False
    porting: bool = False
    private: bool = False
    expires: bool = True
    restore_days: Days = 0
    strong_auth_info: bool = False
    excluded_prefixes: Several[Annotated[Prefix, _matching(".+", "at least one digit")]] = ()
    range_holders: Several[Annotated[str, _QUOTED]] = ()
    currency: Annotated[str, _UPPER, _matching("[A-Z]{3}", "three letters, such as EUR")] = "EUR"
    prices: dict[Priced, Annotated[Decimal, Field(ge=0, lt=10**15, decimal_places=20)]] = {}
    tokens: TokenRules = TokenRules()
    dns: DnsParameters
    kinds: Several[Kind] = Field(min_length=1)

    @field_validator("prices")
    @classmethod
    def _in_currency(cls, prices: dict[T, Decimal], info: ValidationInfo) -> dict[T, Decimal]:
        currency = info.data.get("currency", "")
        return {name: money.in_currency(price, currency) for name, price in prices.items()}

    @model_validator(mode="after")
    def _without_contradiction(self) -> Self:
        """A key that release 0.1 knew can only draw a doubt, since its profiles must load."""
        if self.prices.get("restore_number") and not self.restore_days:
            raise ValueError(
                "prices.restore_number is set, but nothing can be restored: give restore_days"
            )
        for kind in self.kinds:
            if kind.extensions and len(self.prefix) + min(kind.lengths) > e164.MAX_DIGITS:
                raise ValueError(
                    f"the kind '{kind.name}' has extensions, but its lengths leave them no room"
                    f" within E.164's {e164.MAX_DIGITS} digits"
                )
        return self

    @cached_property
    def ranges(self) -> tuple[str, ...]:
        """What its numbers begin with: the apex's digits, or else its kinds' prefixes."""
        if self.prefix != "+":
            return (self.prefix,)
        outermost: list[str] = []
        for start in sorted(f"+{prefix}" for kind in self.kinds for prefix in kind.prefixes):
            if not (outermost and start.startswith(outermost[-1])):
                outermost.append(start)
        return tuple(outermost)

    @cached_property
    def prefix(self) -> str:
        """What the apex spells: `+31`, or `+` in a tree for several countries."""
        return e164.split_domain(self.apex)[0]

    @cached_property
    def suffix(self) -> str:
        """The apex without its leading digits: `e164.arpa`, or `i.4.4.e164.arpa`."""
        return e164.split_domain(self.apex)[1]
