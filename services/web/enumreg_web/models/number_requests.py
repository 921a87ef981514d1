"""What a registrar can state about a number."""

from typing import Annotated, Literal

from pydantic import Field

from enumreg.frontends.evidence import MAX_A_COMMAND
from enumreg_web.models.records import Ds, Naptr
from enumreg_web.models.values import (
    Day,
    Given,
    Name,
    Password,
    Search,
    Several,
    StatusChange,
    Text,
)

Months = Annotated[int, Field(ge=1, le=1188, description="By default a year.")]


class Token(Given):
    xml: str = Field(
        max_length=512 * 1024, description="A signed token, or RFC 5076's unsigned `simpleVal`."
    )
    id: Name | None = Field(None, description="By default the token's serial.")


Tokens = Annotated[list[Token], Field(max_length=MAX_A_COMMAND)]


class ContactLink(Given):
    id: Name
    role: Text = Field(description="admin, tech or billing.", examples=["admin"])


class Options(Given):
    """Where the number may be listed."""

    whitepages: bool = False
    directory_assistance: bool = False
    online_directory: bool = False


class Content(Given):
    route: Name | None = Field(None, description="A route's name, in place of `naptrs`.")
    naptrs: Several[Naptr] = Field([])
    nsset: Name | None = Field(None, description="A nameserver set's id, in place of `hosts`.")
    hosts: Several[Name] = Field([], description="Names of hosts that exist.")
    ds: Several[Ds] = Field([])
    numberholder: Name | None = Field(None, description="A contact's id.")
    contacts: Several[ContactLink] = Field([])
    range_holder: Name | None = None
    options: Options = Options()


class Provision(Content):
    statuses: list[Literal["clientHold"]] = Field(
        [], max_length=1, description="The others can be set afterwards."
    )


class NewNumber(Provision):
    number: Name = Field(examples=["+12025550100"])
    tokens: Tokens = Field([])
    period_months: Months | None = None
    auth_info: Password | None = None


class NumberChange(Content, StatusChange):
    """What is left out stays. A list is replaced as a whole, and null removes a value."""

    tokens: Tokens = Field([])
    auth_info: Password | None = None


class Renewal(Given):
    period_months: Months | None = None
    tokens: Tokens = Field([])
    current_expires_on: Day | None = Field(None, description="If given, it must be the number's.")


class Restoration(Given):
    tokens: Tokens = Field([], description="Needed if its token has expired.")


class TransferRequest(Given):
    """A token moves the number at once. An `auth_info` asks its registrar."""

    tokens: Tokens = Field([])
    auth_info: Password | None = None
    auth_info_roid: Name | None = Field(None, description="If `auth_info` is a contact's.")
    period_months: Months | None = None
    provision: Provision | None = Field(
        None, description="With a token: new contacts and name servers, and more records."
    )


class NumberFilter(Search):
    prefix: Text = Field("", examples=["+1202"])
    route: Text = ""
    nsset: Text = ""
    contact: Text = ""
    status: Text = ""
    expires_from: Day | None = Field(None, description="With either day, numbers come by expiry.")
    expires_until: Day | None = None
