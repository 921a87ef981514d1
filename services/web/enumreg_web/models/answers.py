"""What any request can be answered with."""

from typing import Literal, Self, cast

from pydantic import BaseModel, ConfigDict, Field

from enumreg.conditions import severity_name
from enumreg.registry.v1 import conditions_pb2

Severity = Literal["info", "warning", "error", "fatal"]


class Answer(BaseModel):
    """Every field is always there."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=True)


class Condition(Answer):
    code: str = Field(examples=["EN000022"])
    severity: Severity
    message: str = Field(description="Fixed for each code.")
    details: str = Field(description="What was wrong here, and what to do.")

    @classmethod
    def of(cls, found: conditions_pb2.Condition) -> Self:
        severity = cast(Severity, severity_name(found.severity))
        return cls(code=found.code, severity=severity, message=found.message, details=found.details)


class Problem(Answer):
    """RFC 9457. Nothing was changed, unless the status is 500 or above."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The first error.")
    conditions: list[Condition] = Field(description="All that was found.")
    request_id: str
