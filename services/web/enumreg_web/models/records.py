"""NAPTR and DS records, and routes."""

import base64
from typing import Annotated, Self

from pydantic import Field

from enumreg.registry.v1 import objects_pb2, records_pb2
from enumreg_web.models.values import Given, Page, Several, Stored, Text, Uint16, stored

Octet = Annotated[int, Field(ge=0, le=255)]
_BASE64 = "^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$"


class Naptr(Given):
    """RFC 3403. Text is as on the wire, without the escapes of a zone file."""

    order: Uint16
    preference: Uint16
    flags: Text = Field("", examples=["u"])
    service: Text = Field("", examples=["E2U+sip"])
    regexp: Text = Field("", examples=["!^.*$!sip:desk@example.net!"])
    replacement: Text = ""

    def message(self) -> records_pb2.Naptr:
        return records_pb2.Naptr(**self.model_dump())


class Dnskey(Given):
    flags: Uint16
    protocol: Octet
    algorithm: Octet
    public_key: str = Field(max_length=8192, pattern=_BASE64, description="In base64.")


class Ds(Given):
    """RFC 4034."""

    key_tag: Uint16
    algorithm: Octet
    digest_type: Octet
    digest: str = Field(max_length=256, pattern="^([0-9A-Fa-f]{2})*$", description="In hex.")
    key: Dnskey | None = Field(None, description="If given, the digest is checked against it.")

    @classmethod
    def of(cls, ds: records_pb2.Ds) -> Self:
        key = Dnskey.copied(ds.key, public_key=base64.b64encode(ds.key.public_key).decode())
        return cls.copied(
            ds, digest=ds.digest.hex().upper(), key=key if ds.HasField("key") else None
        )

    def message(self) -> records_pb2.Ds:
        fields = self.model_dump() | {"digest": bytes.fromhex(self.digest)}
        if self.key:
            fields["key"]["public_key"] = base64.b64decode(self.key.public_key)
        return records_pb2.Ds(**fields)


class RouteContent(Given):
    ttl: int | None = Field(
        None, ge=0, le=2**31 - 1, description="Seconds. By default that of each number's zone."
    )
    naptrs: Several[Naptr]


class Route(Stored):
    name: str
    ttl: int | None
    naptrs: list[Naptr]

    @classmethod
    def of(cls, route: objects_pb2.Route) -> Self:
        return cls(
            **stored(route.meta),
            name=route.name,
            ttl=route.ttl if route.HasField("ttl") else None,
            naptrs=[Naptr.copied(each) for each in route.naptrs],
        )


class Routes(Page):
    routes: list[Route]
