"""Contacts. One has a card, as in ENUM NL's dialect of EPP, or postal infos, as in the IETF's."""

from typing import Self

from pydantic import Field

from enumreg.registry.v1 import objects_pb2
from enumreg_web.models.values import (
    Given,
    Name,
    Page,
    Password,
    Several,
    StatusChange,
    Text,
    Transferable,
    transferable,
)


class StreetAddress(Given):
    street_name: Text = ""
    street_number: Text = ""
    apartment: Text = ""
    postal_code: Text = ""
    city: Text = ""
    state: Text = ""
    country: Text = Field("", examples=["NL"])


class Card(Given):
    type: Text = Field(description="person, organization or role.", examples=["person"])
    organization: Text = ""
    commercial_register_number: Text = ""
    title: Text = ""
    first_name: Text = ""
    last_name: Text = ""
    address: StreetAddress | None = None

    @classmethod
    def of(cls, card: objects_pb2.Card) -> Self:
        address = StreetAddress.copied(card.address) if card.HasField("address") else None
        return cls.copied(card, address=address)


class PostalAddress(Given):
    streets: Several[Text] = Field([])
    city: Text
    state: Text = ""
    postal_code: Text = ""
    country: Text = Field(examples=["US"])


class PostalInfo(Given):
    type: Text = Field("loc", description="loc, or int for a version in ASCII.")
    name: Text
    organization: Text = ""
    address: PostalAddress

    @classmethod
    def of(cls, info: objects_pb2.PostalInfo) -> Self:
        address = PostalAddress.copied(info.address, streets=list(info.address.streets))
        return cls.copied(info, address=address)


class Phone(Given):
    number: Name = Field(examples=["+12025550199"])
    extension: Text = ""


class Details(Given):
    card: Card | None = None
    postal_infos: list[PostalInfo] = Field([], max_length=2)
    email: Text = ""
    phone: Phone | None = None
    fax: Phone | None = None
    disclosures: dict[Name, bool] = Field(
        {},
        max_length=20,
        description="Whether others may see voice, fax, email, or name, org or addr followed by"
        " `:int` or `:loc`.",
    )
    auth_info: Password | None = None


class NewContact(Details):
    id: Name | None = Field(None, description="By default its roid.")
    email: Text


class ContactChange(Details, StatusChange):
    """What is left out stays, also in `disclosures`. Anything else is replaced as a whole."""


class ContactTransferRequest(Given):
    auth_info: Password


class Contact(Transferable):
    id: str
    card: Card | None
    postal_infos: list[PostalInfo]
    email: str
    phone: Phone | None
    fax: Phone | None
    disclosures: dict[str, bool]

    @classmethod
    def of(cls, contact: objects_pb2.Contact) -> Self:
        return cls(
            **transferable(contact.meta),
            id=contact.id,
            card=Card.of(contact.card) if contact.HasField("card") else None,
            postal_infos=[PostalInfo.of(each) for each in contact.postal_infos],
            email=contact.email,
            phone=Phone.copied(contact.phone) if contact.phone.number else None,
            fax=Phone.copied(contact.fax) if contact.fax.number else None,
            disclosures={each.field: each.allowed for each in contact.disclosures},
        )


class Contacts(Page):
    contacts: list[Contact]
