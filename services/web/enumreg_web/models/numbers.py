"""Numbers, as they are shown."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import Field

from enumreg.registry.v1 import objects_pb2, tokens_pb2
from enumreg_web.models.answers import Answer
from enumreg_web.models.number_requests import ContactLink, Options
from enumreg_web.models.records import Ds, Naptr
from enumreg_web.models.values import Day, Page, Transferable, transferable

DnsState = Literal["current", "behind", "unknown"]


class PublicNumber(Answer):
    """What any registrar sees."""

    number: str
    domain: str
    roid: str
    registrar: str
    statuses: list[str]
    created_at: datetime | None
    expires_on: Day | None = Field(description="Its last day, UTC. Null if it never expires.")
    covering_block: str | None = Field(description="The smallest block that it lies inside.")
    cooldown_ends_on: Day | None = Field(description="Set while it is deleted, but not yet free.")
    restorable_until: Day | None

    @classmethod
    def of(cls, number: objects_pb2.Number, **more: Any) -> Self:
        """Each view takes the fields that it has."""
        return cls(**_fields(number), **more)


class DisclosedNumber(PublicNumber):
    """The records are null without the number's authInfo."""

    name_servers: list[str] | None
    ds: list[Ds] | None
    naptrs: list[Naptr] | None


class ListedNumber(Transferable, PublicNumber):
    kind: str
    block: bool
    period_ends_on: Day | None = Field(description="A token may hold `expires_on` back from this.")
    route: str | None
    naptrs: list[Naptr] = Field(description="Its own, or its route's.")
    nsset: str | None
    hosts: list[str]
    name_servers: list[str] = Field(description="The names of its set, or its hosts.")
    ds: list[Ds]
    numberholder: str | None
    contacts: list[ContactLink]
    range_holder: str | None
    options: Options


class StoredToken(Answer):
    """Unsigned information has only `id` and `xml`."""

    id: str
    xml: str
    serial: str | None
    entity: str | None
    method: str | None
    created_on: Day | None
    expires_on: Day | None

    @classmethod
    def all_of(cls, validations: Iterable[tokens_pb2.Validation]) -> list[Self]:
        facts = [name for name in cls.model_fields if name not in ("id", "xml")]
        return [
            cls(
                id=each.id,
                xml=each.document.decode(),
                **{name: getattr(each.facts, name) or None for name in facts},
            )
            for each in validations
        ]


class Number(ListedNumber):
    tokens: list[StoredToken]
    dns: DnsState = Field(description="Whether the zone has the latest change.")


class Numbers(Page):
    numbers: list[ListedNumber]


class PublicNumbers(Page):
    numbers: list[PublicNumber]


_OPTIONAL = (
    *("expires_on", "period_ends_on", "cooldown_ends_on", "restorable_until"),
    *("covering_block", "route", "range_holder"),
)


def _fields(number: objects_pb2.Number) -> dict[str, Any]:
    return {
        **transferable(number.meta),
        **{name: getattr(number, name) or None for name in _OPTIONAL},
        "number": number.e164,
        "domain": number.domain,
        "kind": number.kind,
        "block": number.block,
        "naptrs": [Naptr.copied(each) for each in number.naptrs],
        "nsset": number.nsset_roid or None,
        "hosts": [] if number.nsset_roid else list(number.hostnames),
        "name_servers": list(number.hostnames),
        "ds": [Ds.of(each) for each in number.ds],
        "numberholder": number.numberholder.id or None,
        "contacts": [ContactLink.copied(each) for each in number.contacts],
        "options": Options.copied(number.options),
    }
