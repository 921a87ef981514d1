"""`enumreg trace`."""

import re
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from enumreg.cli.conventions import printable
from enumreg.errors import Failure
from enumreg.runtime import names
from enumreg.runtime.telemetry.span_files import StoredSpan, read_spans
from enumreg.sandbox import description

# Services write their spans every 0.2 s.
QUIET_SECONDS = 0.45
PATIENCE_SECONDS = 3
BAR_WIDTH = 24
COLOURS = {
    names.FRONTEND: "cyan",
    names.WEB: "cyan",
    names.VERIFIER: "magenta",
    names.POLICY: "yellow",
    names.MESSAGING: "blue",
    names.ZONE: "green",
}


def trace(
    svtrid: Annotated[str, typer.Argument(metavar="SVTRID", help="From the EPP response.")],
) -> None:
    """Show a sandbox transaction's spans as a waterfall."""
    spans = find_spans(svtrid)
    if not spans:
        raise Failure(
            f"the sandbox in {description.chosen_folder()} has no trace of {svtrid.strip()}: it is"
            " another registry's, was not sampled (OTEL_TRACES_SAMPLER), or is too old"
        )
    console = Console(highlight=False, soft_wrap=True)
    for line in waterfall(spans):
        console.print(line)


def find_spans(svtrid: str, service: str = "") -> list[StoredSpan]:
    """The transaction's spans, once no more are coming in and those of `service` are there."""
    trace_id = svtrid.strip()[-32:].lower()
    if not re.fullmatch("[0-9a-f]{32}", trace_id):
        raise Failure(f"{svtrid!r} is not an svTRID, which ends in 32 hexadecimal digits")
    folder = description.chosen_folder() / "traces"
    if not folder.is_dir():
        description.read()
    spans = read_spans(folder, trace_id)
    # A trace id begins with its time in milliseconds.
    if spans and time.time() - int(trace_id[:12], 16) / 1000 > PATIENCE_SECONDS:
        return spans
    give_up_at = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < give_up_at:
        time.sleep(QUIET_SECONDS)
        before, spans = spans, read_spans(folder, trace_id)
        if spans == before and service in ("", *(span["service"] for span in spans)):
            break
    return spans


def waterfall(spans: list[StoredSpan]) -> Iterator[Text]:
    """A line a span, under its parent, with its place in time and its duration."""
    start = min(span["start_ns"] for span in spans)
    scale = BAR_WIDTH / max(max(span["end_ns"] for span in spans) - start, 1)
    rows = [(span, "  " * depth + printable(span["name"])) for span, depth in _nested(spans)]
    service_width = max(len(span["service"]) for span in spans)
    name_width = max(len(name) for _, name in rows)
    for span, name in rows:
        colour = "red" if span["failed"] else COLOURS.get(span["service"], "")
        offset = min(int((span["start_ns"] - start) * scale), BAR_WIDTH - 1)
        length = max(round((span["end_ns"] - start) * scale) - offset, 1)
        yield Text.assemble(
            (f"{span['service']:{service_width}}  ", colour),
            f"{name:{name_width}}  ",
            (f"{' ' * offset + '█' * length:{BAR_WIDTH}}", colour),
            (f"{(span['end_ns'] - span['start_ns']) / 1e6:7.1f} ms", "dim"),
            ("  failed" if span["failed"] else "", "red"),
        )


def _nested(spans: list[StoredSpan]) -> Iterator[tuple[StoredSpan, int]]:
    known = {span["span_id"] for span in spans}
    children = defaultdict(list)
    for span in spans:
        children[span["parent_id"] if span["parent_id"] in known else ""].append(span)

    def below(parent: str, depth: int) -> Iterator[tuple[StoredSpan, int]]:
        for span in children[parent]:
            yield span, depth
            yield from below(span["span_id"], depth + 1)

    return below("", 0)
