"""The answer to a change. It is written from the outcome alone, so a repeat gets the same."""

from typing import Any, Self

from pydantic import Field

from enumreg.registry.v1.commands_pb2 import Action, Outcome
from enumreg_web.models.answers import Answer, Condition
from enumreg_web.models.values import Day, Transfer


def action_of(outcome: Outcome) -> str:
    known = outcome.action in Action.values()
    return Action.Name(outcome.action).removeprefix("ACTION_").lower() if known else "unknown"


class Receipt(Answer):
    action: str = Field(description="create, update, delete, renew, restore or transfer.")
    roid: str
    warnings: list[Condition]

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        """Each kind of receipt takes the fields that it has."""
        fields: dict[str, Any] = {
            **dict.fromkeys(("number", "id", "name"), outcome.key),
            "action": action_of(outcome),
            "roid": outcome.roid,
            "domain": outcome.domain,
            "expires_on": outcome.expires_on or None,
            "transfer": Transfer.of(outcome.transfer),
            "warnings": [Condition.of(each) for each in outcome.warnings],
        }
        return cls(**fields)


class NumberReceipt(Receipt):
    number: str
    domain: str
    expires_on: Day | None
    transfer: Transfer | None


class ContactReceipt(Receipt):
    id: str
    transfer: Transfer | None


class NssetReceipt(Receipt):
    id: str


class NamedReceipt(Receipt):
    name: str
