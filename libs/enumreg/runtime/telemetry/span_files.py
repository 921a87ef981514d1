"""Spans as JSON lines in a folder, which is where `enumreg trace` finds them."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

from opentelemetry.sdk.trace import ReadableSpan
from opentelemetry.sdk.trace.export import SpanExporter, SpanExportResult

MAX_FILE_BYTES = 32 * 1024 * 1024


class StoredSpan(TypedDict):
    trace_id: str
    span_id: str
    parent_id: str
    service: str
    name: str
    start_ns: int
    end_ns: int
    failed: bool
    attributes: dict[str, object]


class SpanFileExporter(SpanExporter):
    """Keeps a current and a previous file for each service."""

    def __init__(self, folder: Path, service: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / f"{service}.jsonl"
        self._service = service

    def export(self, spans: Sequence[ReadableSpan]) -> SpanExportResult:
        lines = "".join(json.dumps(self._stored(span)) + "\n" for span in spans)
        with self._path.open("ab", buffering=0) as file:
            file.write(lines.encode())
            if file.tell() > MAX_FILE_BYTES:
                self._path.replace(self._path.with_suffix(".previous.jsonl"))
        return SpanExportResult.SUCCESS

    def _stored(self, span: ReadableSpan) -> StoredSpan:
        assert span.context is not None
        return StoredSpan(
            trace_id=f"{span.context.trace_id:032x}",
            span_id=f"{span.context.span_id:016x}",
            parent_id=f"{span.parent.span_id:016x}" if span.parent else "",
            service=self._service,
            name=span.name,
            start_ns=span.start_time or 0,
            end_ns=span.end_time or 0,
            failed=not span.status.is_ok,
            attributes=dict(span.attributes or {}),
        )


def read_spans(folder: Path, trace_id: str) -> list[StoredSpan]:
    """The spans of one trace that have been written so far, by their start."""
    spans: list[StoredSpan] = []
    start = json.dumps({"trace_id": trace_id})[:-1]
    for path in folder.glob("*.jsonl"):
        with path.open() as lines:
            spans += [json.loads(x) for x in lines if x.startswith(start) and x.endswith("\n")]
    return sorted(spans, key=lambda span: span["start_ns"])
