"""A registrar's account, checks, history, statement and messages."""

from datetime import UTC, datetime
from typing import Any, Self

from pydantic import ConfigDict, Field

from enumreg.epp import notices
from enumreg.messaging.v1.queue_pb2 import QueuedMessage
from enumreg.policy.v1 import operator_pb2
from enumreg.registry.v1 import commands_pb2
from enumreg.registry.v1.objects_pb2 import ObjectType
from enumreg_web.models.answers import Answer, Condition
from enumreg_web.models.contacts import Contact
from enumreg_web.models.name_servers import Host, Nsset
from enumreg_web.models.numbers import ListedNumber
from enumreg_web.models.receipts import action_of
from enumreg_web.models.records import Route
from enumreg_web.models.values import Day, Given, Name, Page, Paging, Several, Text, Transfer


class Account(Answer):
    registrar: str
    name: str
    suspended: bool
    key_id: str
    read_only: bool


class Check(Given):
    model_config = ConfigDict(strict=False)

    number: Several[Name] = Field([])
    contact: Several[Name] = Field([])
    host: Several[Name] = Field([])


class Availability(Answer):
    name: str
    available: bool
    reason: Condition | None
    covering_block: str | None = Field(description="The smallest block that a number lies inside.")

    @classmethod
    def of(cls, found: commands_pb2.Availability) -> Self:
        return cls(
            name=found.name,
            available=found.available,
            reason=Condition.of(found.reason) if found.HasField("reason") else None,
            covering_block=found.covering_block or None,
        )


class Availabilities(Answer):
    """Each in the order asked."""

    numbers: list[Availability]
    contacts: list[Availability]
    hosts: list[Availability]


class HistoryFilter(Paging):
    object: Text = Field("", description="A number, an id, a name or a roid.")


class HistoryEntry(Answer):
    at: datetime
    action: str
    type: str = Field(description="number, contact, nsset, host or route.")
    object: str
    roid: str
    by: str | None = Field(description="A registrar; null for the registry and its operator.")
    request_id: str | None
    reference: str | None = Field(description="Your Idempotency-Key, or EPP's clTRID.")
    transfer: Transfer | None
    state: dict[str, Any] | None = Field(
        description="The object afterwards, while it was yours. A number has `route_roid` and"
        " `host_roids` in place of their names, and only its own NAPTRs."
    )

    @classmethod
    def of(cls, entry: operator_pb2.HistoryEntry) -> Self:
        outcome, command = entry.outcome, entry.command
        return cls(
            at=entry.at.ToDatetime(UTC),
            action=action_of(outcome),
            type=ObjectType.Name(outcome.object_type).removeprefix("OBJECT_TYPE_").lower(),
            object=outcome.key,
            roid=outcome.roid,
            by=command.registrar or None,
            request_id=command.request_id or None,
            reference=command.cltrid or None,
            transfer=Transfer.of(outcome.transfer),
            state=_state(entry),
        )


def _state(entry: operator_pb2.HistoryEntry) -> dict[str, Any] | None:
    if entry.HasField("number"):
        number, unknown = entry.number, {"route", "hosts", "name_servers", "covering_block"}
        roids = {"route_roid": number.route_roid or None, "host_roids": list(number.host_roids)}
        return ListedNumber.of(number).model_dump(mode="json", exclude=unknown) | roids
    views: dict[Any, Any] = {"contact": Contact, "nsset": Nsset, "host": Host, "route": Route}
    shown = (view.of(getattr(entry, name)) for name, view in views.items() if entry.HasField(name))
    return next((each.model_dump(mode="json") for each in shown), None)


class History(Page):
    history: list[HistoryEntry]


class Period(Paging):
    first_day: Day | None = Field(None, description="UTC; both days count.")
    last_day: Day | None = None


class StatementEntry(Answer):
    at: datetime
    transaction: str = Field(examples=["create_number"])
    object: str
    amount: str = Field(description="A decimal number.")
    currency: str | None
    request_id: str
    reference: str | None = Field(description="Your Idempotency-Key, or EPP's clTRID.")

    @classmethod
    def of(cls, entry: operator_pb2.LedgerEntry) -> Self:
        return cls(
            at=entry.at.ToDatetime(UTC),
            transaction=entry.transaction,
            object=entry.object,
            amount=entry.amount,
            currency=entry.currency or None,
            request_id=entry.request_id,
            reference=entry.cltrid or None,
        )


class Statement(Page):
    statement: list[StatementEntry]


class Message(Answer):
    id: str
    queued_at: datetime
    type: str = Field(examples=["number-transferred"])
    text: str
    objects: list[str] = Field(description="The numbers, or other objects, that it is about.")
    transfer: Transfer | None
    reason: str | None = Field(description="Why the operator made a change.")
    conditions: list[Condition] = Field(description="Of an EPP response that did not arrive.")

    @classmethod
    def of(cls, message: QueuedMessage) -> Self:
        notice = message.notice
        outcome = notice.transfer if notice.HasField("transfer") else notice.late_response.outcome
        objects = (outcome.key, notice.change.number.e164, *(n.e164 for n in notice.expiry.numbers))
        conditions = (*notice.late_response.outcome.warnings, *notice.late_refusal.conditions)
        return cls(
            id=str(message.id),
            queued_at=message.queued_at.ToDatetime(UTC),
            type=notices.type_of(notice),
            text=notices.summary(notice),
            objects=list(filter(None, objects)),
            transfer=Transfer.of(outcome.transfer),
            reason=notice.change.reason or None,
            conditions=[Condition.of(each) for each in conditions],
        )


class Messages(Page):
    messages: list[Message]
    count: int = Field(description="How many wait, on all pages.")


class Acknowledged(Answer):
    id: str
