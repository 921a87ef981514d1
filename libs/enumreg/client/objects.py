"""The registry's objects as the client gives and takes them. Text that is absent is empty."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

ContactType = Literal["person", "organization", "role"]


@dataclass(frozen=True, kw_only=True)
class Meta:
    """What the registry keeps about any object."""

    roid: str
    statuses: tuple[str, ...]
    sponsor: str
    created_by: str
    created_at: datetime | None
    updated_by: str
    updated_at: datetime | None
    transferred_at: datetime | None


@dataclass(frozen=True, kw_only=True)
class Address:
    street: str
    street_number: str = ""
    apartment: str = ""
    postal_code: str
    city: str
    state: str = ""
    country: str


@dataclass(frozen=True, kw_only=True)
class Contact:
    """`disclose` maps `phone`, `fax` and `email` to whether each may be shown. Info sets `meta`."""

    type: ContactType = "person"
    organization: str = ""
    commercial_register_number: str = ""
    title: str = ""
    first_name: str = ""
    last_name: str = ""
    address: Address | None = None
    phone: str = ""
    fax: str = ""
    email: str
    disclose: Mapping[str, bool] = field(default_factory=dict)
    meta: Meta | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True)
class Nsset:
    hostnames: tuple[str, ...]
    contact: str
    meta: Meta


@dataclass(frozen=True, kw_only=True)
class Delegation:
    """What a registrar sets on a number. Sets and contacts are named by their roids."""

    nsset: str
    numberholder: str = ""
    contact: str = ""
    range_holder: str = ""
    whitepages: bool = False
    directory_assistance: bool = False
    online_directory: bool = False
    disabled: bool = False


@dataclass(frozen=True, kw_only=True)
class Number:
    """Only the sponsor sees `delegation` and `token`."""

    e164: str
    expires_on: date | None
    delegation: Delegation | None
    token: bytes | None
    meta: Meta


@dataclass(frozen=True, kw_only=True)
class Registration:
    """The answer to a create, renewal or transfer. `name` is a number, or a domain's name."""

    name: str
    created_at: datetime | None
    expires_on: date | None


@dataclass(frozen=True, kw_only=True)
class Availability:
    e164: str
    available: bool
    reason: str


@dataclass(frozen=True, kw_only=True)
class Naptr:
    """RFC 3403, 4.1. `regexp` has single backslashes and no quotes around it."""

    order: int = 100
    preference: int = 10
    flags: str = "u"
    service: str
    regexp: str = ""
    replacement: str = ""


@dataclass(frozen=True, kw_only=True)
class Domain:
    name: str
    expires_on: date | None
    name_servers: tuple[str, ...]
    naptrs: tuple[Naptr, ...]
    registrant: str = ""
    admin: tuple[str, ...] = ()
    tech: tuple[str, ...] = ()
    billing: tuple[str, ...] = ()
    meta: Meta


@dataclass(frozen=True, kw_only=True)
class Message:
    """The oldest message in the queue. `count` includes it, and `content` is its XML."""

    id: str
    count: int
    queued_at: datetime | None
    text: str
    content: str
