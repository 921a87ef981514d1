"""A batch and its results."""

from datetime import datetime
from typing import Literal

from pydantic import ConfigDict, Field

from enumreg_web.models.answers import Answer, Condition
from enumreg_web.models.values import Given, Page, Paging

Result = Literal["ok", "refused"]


class BatchOptions(Given):
    model_config = ConfigDict(strict=False)

    dry_run: bool = Field(False, description="Judge each row, and change nothing.")


class Batch(Answer):
    id: str
    state: Literal["running", "done", "interrupted"]
    dry_run: bool
    rows: int
    ok: int = Field(description="Rows that succeeded so far.")
    refused: int
    cause: Condition | None = Field(description="Why it was interrupted.")
    started_at: datetime
    updated_at: datetime


class RowFilter(Paging):
    result: Result | None = Field(None, description="Only the rows with this result.")


class RowResult(Answer):
    row: int = Field(description="As a spreadsheet counts, with the header.")
    action: str
    number: str
    result: Result
    conditions: list[Condition] = Field(description="Why it was refused, or its warnings.")


class RowResults(Page):
    results: list[RowResult]
