"""A zone's profile: its number plan, token rules, DNS parameters and prices, read from TOML."""

import re
import tomllib
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from enumreg import textfiles
from enumreg.errors import Failure
from enumreg.numbers import e164


def _domain_name(text: str) -> str:
    name = text.lower().removesuffix(".")
    if len(name) > 220 or not re.fullmatch(r"[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*", name):
        raise ValueError(f"{text!r} is not a domain name")
    return name


DomainName = Annotated[str, AfterValidator(_domain_name)]
Count = Annotated[int, Field(ge=0, le=2**31 - 1)]
Days = Annotated[int, Field(ge=0, le=36600)]
Algorithm = Literal["rsa-sha1", "rsa-sha256"]
Priced = Literal[
    "create_number", "update_number", "renew_number", "transfer_number", "delete_number"
]


Prefix = Annotated[str, Field(pattern="^[0-9]*$")]


class ProfileError(Failure):
    """A profile cannot be used; the message names the file and the cause."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class HolderRules(Section):
    """What a kind of number asks of its numberholder."""

    required: bool = False
    types: tuple[Literal["person", "organization"], ...] = ("person", "organization")
    needs: tuple[Literal["address", "phone"], ...] = ()
    needs_when_listed: tuple[Literal["address", "phone"], ...] = ()
    countries: tuple[Annotated[str, Field(pattern="^[A-Z]{2}$")], ...] = ()


class Kind(Section):
    """A kind of number. Prefixes and lengths count the digits that follow the apex's own."""

    name: str = Field(pattern="^[a-z][a-z0-9-]*$")
    prefixes: tuple[Prefix, ...] = Field(min_length=1)
    lengths: tuple[Annotated[int, Field(ge=1, le=e164.MAX_DIGITS)], ...] = Field(min_length=1)
    block_sizes: tuple[Literal[10, 100, 1000, 10_000, 100_000, 1_000_000], ...] = ()
    cooldown_days: Days = 0
    numberholder: HolderRules = HolderRules()

    @cached_property
    def missing_digits(self) -> dict[int, int]:
        """For each length that can be registered, how many digits a full number has more."""
        omitted = [len(str(size)) - 1 for size in self.block_sizes]
        blocks = {length - count: count for length in self.lengths for count in omitted}
        return blocks | dict.fromkeys(self.lengths, 0)


class TokenRules(Section):
    required: bool = True
    expiry_required: bool = True
    algorithms: tuple[Algorithm, ...] = ("rsa-sha256",)
    deprecated_algorithms: tuple[Algorithm, ...] = ()
    min_key_bits: int = Field(2048, ge=1024)
    max_validity_days: Days = 3653
    max_age_days: Days = 10
    max_future_days: Days = 1


class DnsParameters(Section):
    name_servers: tuple[DomainName, ...] = Field(min_length=1)
    hostmaster: DomainName
    ttl: Count = 3600
    negative_ttl: Count = 300
    refresh: Count = 900
    retry: Count = 60
    expire: Count = 1_209_600


class Profile(Section):
    apex: DomainName
    naptrs: bool = False
    strong_auth_info: bool = False
    excluded_prefixes: tuple[Annotated[Prefix, Field(min_length=1)], ...] = ()
    range_holders: tuple[str, ...] = ()
    currency: str = Field("EUR", pattern="^[A-Z]{3}$")
    prices: dict[Priced, Annotated[Decimal, Field(ge=0)]] = {}
    tokens: TokenRules = TokenRules()
    dns: DnsParameters
    kinds: tuple[Kind, ...] = Field(min_length=1)

    @cached_property
    def prefix(self) -> str:
        """What every number in the zone begins with: `+31`."""
        return e164.split_domain(self.apex)[0]

    @cached_property
    def suffix(self) -> str:
        """The apex without its digits: `e164.arpa`."""
        return e164.split_domain(self.apex)[1]


def read_profile(path: Path) -> Profile:
    try:
        return Profile.model_validate(tomllib.loads(textfiles.decode(path.read_bytes())))
    except ValidationError as error:
        causes = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors())
        raise ProfileError(f"{path}: {'; '.join(causes)}") from None
    except (OSError, ValueError) as error:
        raise ProfileError(f"{path}: {error}") from None
