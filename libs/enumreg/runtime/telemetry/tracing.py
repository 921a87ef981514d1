"""A thin layer on OpenTelemetry. A trace that is not sampled has an id, and nothing else."""

import logging
import os
import random
import re
import time
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from opentelemetry import trace
from opentelemetry.context import Context
from opentelemetry.sdk.resources import OTELResourceDetector, Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor, SpanExporter
from opentelemetry.sdk.trace.id_generator import RandomIdGenerator
from opentelemetry.sdk.trace.sampling import ALWAYS_OFF, Decision, Sampler
from opentelemetry.trace import SpanKind

from enumreg.runtime.telemetry.span_files import SpanFileExporter

Attribute = str | int | bool
SVTRID_PREFIX = "ENUM-"
SAMPLE = Decision.RECORD_AND_SAMPLE

# W3C Trace Context, 3.2: no id is all zeros, and only a later version may have more fields.
_TRACEPARENT = re.compile(
    "(?:00(?=.{53}$)|(?!00|ff)[0-9a-f]{2})"
    "-(?!0{32})([0-9a-f]{32})-(?!0{16})([0-9a-f]{16})-([0-9a-f]{2})(?:-.*)?"
)

log = logging.getLogger(__name__)


class _Position(NamedTuple):
    traceparent: str
    sampled: bool


class _ChosenIds(RandomIdGenerator):
    """Hands the SDK the trace id that the sampler was asked about."""

    next_trace_id = 0

    def generate_trace_id(self) -> int:
        return self.next_trace_id


_NOWHERE = _Position("", False)
_position: ContextVar[_Position] = ContextVar("trace_position", default=_NOWHERE)
_ids = _ChosenIds()
_tracer: trace.Tracer | None = None
_sampler: Sampler = ALWAYS_OFF


class Span:
    """Makes a place in a trace the current one for a `with` block."""

    __slots__ = ("_position", "_recorded", "_token")

    def __init__(self, position: _Position, recorded: trace.Span | None = None) -> None:
        self._position = position
        self._recorded = recorded

    def set(self, key: str, value: Attribute) -> None:
        if self._recorded:
            self._recorded.set_attribute(key, value)

    def rename(self, name: str) -> None:
        if self._recorded:
            self._recorded.update_name(name)

    def __enter__(self) -> "Span":
        self._token = _position.set(self._position)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        _position.reset(self._token)
        if self._recorded:
            # Only the type: an exception's text can quote personal data.
            if kind:
                self._recorded.set_status(trace.StatusCode.ERROR, kind.__name__)
            self._recorded.end()


def start_trace(name: str) -> Span:
    """Begin a new trace. Its id starts with the time, so that svTRIDs index compactly."""
    trace_id = (time.time_ns() // 1_000_000) << 80 | random.getrandbits(80)
    if _tracer and _sampler.should_sample(Context(), trace_id, name).decision is SAMPLE:
        _ids.next_trace_id = trace_id
        return _recording(_tracer.start_span(name, Context(), SpanKind.SERVER))
    return Span(_Position(f"00-{trace_id:032x}-{trace_id & (2**64 - 1) | 1:016x}-00", False))


def resume(traceparent: str, name: str, kind: SpanKind = SpanKind.SERVER) -> Span:
    """Continue a trace that came with a call or an event."""
    if not (match := _TRACEPARENT.fullmatch(traceparent)):
        return Span(_NOWHERE)
    if not _tracer or not int(match[3], 16) & trace.TraceFlags.SAMPLED:
        return Span(_Position(f"00{traceparent[2:55]}", False))
    flags = trace.TraceFlags(trace.TraceFlags.SAMPLED)
    parent = trace.SpanContext(int(match[1], 16), int(match[2], 16), True, flags)
    context = trace.set_span_in_context(trace.NonRecordingSpan(parent), Context())
    return _recording(_tracer.start_span(name, context, kind))


def span(name: str, kind: SpanKind = SpanKind.INTERNAL) -> Span:
    """A step in the current trace."""
    position = _position.get()
    return resume(position.traceparent, name, kind) if position.sampled else Span(position)


def _recording(recorded: trace.Span) -> Span:
    ids = recorded.get_span_context()
    flags = int(ids.trace_flags.sampled)
    traceparent = f"00-{ids.trace_id:032x}-{ids.span_id:016x}-{flags:02x}"
    return Span(_Position(traceparent, bool(flags)), recorded)


def is_sampled() -> bool:
    return _position.get().sampled


def traceparent() -> str:
    return _position.get().traceparent


def trace_id() -> str:
    return _position.get().traceparent[3:35]


def svtrid() -> str:
    """The svTRID holds the trace id, so a registrar's complaint leads straight to its trace."""
    return SVTRID_PREFIX + trace_id()


def configure(service: str, folder: Path | None) -> TracerProvider | None:
    """Record spans if there is somewhere to send them. The standard OTEL_* variables apply."""
    global _tracer, _sampler
    # The specification reads an empty variable as unset, and the SDK does so only for some.
    for name, value in list(os.environ.items()):
        if name.startswith("OTEL_") and not value.strip():
            del os.environ[name]
    files = SpanFileExporter(folder, service) if folder else None
    otlp = _otlp_exporter()
    if not (files or otlp) or _variable("OTEL_SDK_DISABLED") == "true":
        return None
    own = {"service.name": service, "service.namespace": "enumreg"}
    resource = Resource.create({**own, **OTELResourceDetector().detect().attributes})
    provider = TracerProvider(resource=resource, id_generator=_ids)
    if files:
        provider.add_span_processor(BatchSpanProcessor(files, 16384, schedule_delay_millis=200))
    if otlp:
        provider.add_span_processor(BatchSpanProcessor(otlp))
    _tracer, _sampler = provider.get_tracer("enumreg"), provider.sampler
    return provider


def _variable(name: str) -> str:
    return os.environ.get(name, "").strip().lower()


def _otlp_exporter() -> SpanExporter | None:
    def setting(name: str) -> str:
        general = _variable(f"OTEL_EXPORTER_OTLP_{name}")
        return _variable(f"OTEL_EXPORTER_OTLP_TRACES_{name}") or general

    listed = _variable("OTEL_TRACES_EXPORTER") or ("otlp" if setting("ENDPOINT") else "none")
    wanted = {each.strip() for each in listed.split(",")}
    for unknown in sorted(wanted - {"otlp", "none"}):
        log.warning("OTEL_TRACES_EXPORTER: %r is ignored; it may be otlp or none", unknown)
    if "otlp" not in wanted:
        return None
    if setting("PROTOCOL").startswith("http"):
        from opentelemetry.exporter.otlp.proto.http import trace_exporter as over_http

        return over_http.OTLPSpanExporter()
    from opentelemetry.exporter.otlp.proto.grpc import trace_exporter as over_grpc

    return over_grpc.OTLPSpanExporter()
