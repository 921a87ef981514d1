"""The two ways to name a delegation's servers: sets, and hosts."""

from typing import Self

from pydantic import Field

from enumreg.registry.v1 import objects_pb2
from enumreg_web.models.values import Given, Name, Page, Several, StatusChange, Stored, stored


class NssetChange(Given):
    """What is left out stays."""

    name_servers: Several[Name] = Field([])
    contact: Name | None = Field(None, description="A contact's id.")


class NewNsset(NssetChange):
    name_servers: Several[Name] = Field(examples=[["ns1.example.net", "ns2.example.net"]])


class Nsset(Stored):
    id: str
    name_servers: list[str]
    contact: str | None

    @classmethod
    def of(cls, nsset: objects_pb2.Nsset) -> Self:
        return cls(
            **stored(nsset.meta),
            id=nsset.meta.roid,
            name_servers=list(nsset.hostnames),
            contact=nsset.contact.id or None,
        )


class Nssets(Page):
    nssets: list[Nsset]


class NewHost(Given):
    name: Name = Field(examples=["ns1.example.net"])


class HostChange(StatusChange):
    """What is left out stays."""

    name: Name | None = Field(None, description="A new name, which its numbers follow.")


class Host(Stored):
    name: str

    @classmethod
    def of(cls, host: objects_pb2.Host) -> Self:
        return cls(**stored(host.meta), name=host.name)


class Hosts(Page):
    hosts: list[Host]
