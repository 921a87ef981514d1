"""What all objects have in common."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, Self, TypeVar, cast

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from enumreg.conditions import INVALID_VALUE, VALUE_MISSING, Refused
from enumreg.registry.v1 import objects_pb2
from enumreg_web.models.answers import Answer

T = TypeVar("T")
MAX_FAULTS = 50

Text = Annotated[str, Field(max_length=255, pattern=r"^[^\x00-\x1f]*$")]
Name = Annotated[Text, Field(min_length=1)]
Several = Annotated[list[T], Field(max_length=100)]
Uint16 = Annotated[int, Field(ge=0, le=65535)]
Day = Annotated[str, Field(pattern="^[0-9]{4}-[0-9]{2}-[0-9]{2}$", examples=["2030-01-31"])]
Password = Annotated[Text, Field(description="EPP's authInfo, for transfers. It is never shown.")]


class Given(BaseModel):
    """What a registrar sends. An unknown field is an error, so that no typo goes unnoticed."""

    model_config = ConfigDict(extra="forbid", strict=True)

    @classmethod
    def read(cls, fields: object) -> Self:
        """From a form or a sheet, where numbers come as text. Raises `Refused`."""
        try:
            return cls.model_validate(fields, strict=False)
        except ValidationError as error:
            raise malformed(error.errors()) from None

    @classmethod
    def copied(cls, message: Message, **others: Any) -> Self:
        """With the message's fields of the same names. What is stored is not judged again."""
        same = {name: getattr(message, name) for name in cls.model_fields if name not in others}
        return cast(Self, cls.model_construct(**same, **others))

    def states(self, field: str) -> bool:
        return field in self.model_fields_set


def malformed(errors: Sequence[Any]) -> Refused:
    """Pydantic's errors as conditions. They quote no value, which could be a secret."""
    found = []
    for each in errors[:MAX_FAULTS]:
        place = ".".join(map(str, each["loc"])).removeprefix("body.").removeprefix("query.")
        place = place.encode(errors="replace").decode()
        if each["type"] == "missing":
            found.append(VALUE_MISSING(f"{place} is required"))
        elif each["type"] == "extra_forbidden":
            found.append(INVALID_VALUE(f"{place}: there is no such field here"))
        else:
            found.append(INVALID_VALUE(f"{place}: {each['msg'].removeprefix('Value error, ')}"))
    return Refused(*found)


def moment(at: Timestamp) -> datetime | None:
    return at.ToDatetime(UTC) if at.ByteSize() else None


class StatusChange(Given):
    statuses: Several[Name] = Field(
        [], description="All the `client...` statuses that it is to have, as EPP spells them."
    )
    status_notes: dict[Name, Text] = Field({}, max_length=10, description="Reasons, by status.")


class Transfer(Answer):
    status: str = Field(description="As EPP spells it: `pending`, `clientApproved`, ...")
    gaining: str
    losing: str
    requested_at: datetime | None
    acted_at: datetime | None = Field(description="While pending: when it will approve itself.")
    expires_on: Day | None = Field(description="The number's expiry afterwards, if that changes.")

    @classmethod
    def of(cls, found: objects_pb2.Transfer) -> Self | None:
        if not found.status:
            return None
        return cls(
            status=found.status,
            gaining=found.gaining,
            losing=found.losing,
            requested_at=moment(found.requested_at),
            acted_at=moment(found.acted_at),
            expires_on=found.expires_on or None,
        )


class Stored(Answer):
    roid: str = Field(description="The registry's own id, which is never used again.")
    registrar: str
    statuses: list[str]
    status_notes: dict[str, str]
    created_at: datetime | None
    created_by: str | None
    updated_at: datetime | None
    updated_by: str | None


class Transferable(Stored):
    has_auth_info: bool
    transfer: Transfer | None = Field(description="The pending transfer, or else the latest.")
    transferred_at: datetime | None


def stored(meta: objects_pb2.Meta) -> dict[str, Any]:
    return {
        "roid": meta.roid,
        "registrar": meta.sponsor,
        "statuses": [status.value for status in meta.statuses],
        "status_notes": {status.value: status.text for status in meta.statuses if status.text},
        "created_at": moment(meta.created_at),
        "created_by": meta.created_by or None,
        "updated_at": moment(meta.updated_at),
        "updated_by": meta.updated_by or None,
    }


def transferable(meta: objects_pb2.Meta) -> dict[str, Any]:
    return stored(meta) | {
        "has_auth_info": meta.has_auth_info,
        "transfer": Transfer.of(meta.transfer),
        "transferred_at": moment(meta.transferred_at),
    }


class Paging(Given):
    model_config = ConfigDict(strict=False)

    limit: int = Field(100, ge=1, le=1000, description="The most that a page holds.")
    after: str = Field("", max_length=1000, description="The `next` of the page before.")


class Search(Paging):
    text: Text = Field("", description="Only those with this text in any field, in any case.")


class Page(Answer):
    next: str | None = Field(description="Null on the last page. Any other page may be short too.")
