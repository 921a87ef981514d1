"""Trace contexts and OTEL_* variables as other programs write them."""

import os

import pytest

from enumreg.runtime.telemetry import tracing

TRACE, PARENT = "4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"


@pytest.fixture
def configure(monkeypatch, tmp_path):
    providers = []
    for name in ("_tracer", "_sampler"):
        monkeypatch.setattr(tracing, name, getattr(tracing, name))

    def configured(folder=tmp_path, **variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"OTEL_{name}", value)
        providers.append(tracing.configure("zone", folder))
        return providers[-1]

    yield configured
    for provider in filter(None, providers):
        provider.shutdown()


@pytest.mark.parametrize("recording", [True, False])
@pytest.mark.parametrize(
    ("traceparent", "trace_id", "sampled"),
    [
        (f"00-{TRACE}-{PARENT}-00", TRACE, False),
        (f"00-{TRACE}-{PARENT}-01", TRACE, True),
        (f"00-{TRACE}-{PARENT}-02", TRACE, False),
        (f"00-{TRACE}-{PARENT}-03", TRACE, True),
        (f"01-{TRACE}-{PARENT}-01-more", TRACE, True),
        (f"00-{TRACE}-{PARENT}-01-more", "", False),
        (f"ff-{TRACE}-{PARENT}-01", "", False),
        (f"00-{'0' * 32}-{PARENT}-01", "", False),
        (f"00-{TRACE}-{'0' * 16}-00", "", False),
        ("whatever a caller likes to send-00", "", False),
    ],
)
def test_a_callers_trace_id_is_kept_if_valid(configure, recording, traceparent, trace_id, sampled):
    if recording:
        configure()
    else:
        tracing._tracer = None
    with tracing.resume(traceparent, "call"):
        assert (tracing.trace_id(), tracing.is_sampled()) == (trace_id, sampled and recording)
        assert len(tracing.traceparent()) == (55 if trace_id else 0)


@pytest.mark.parametrize(
    ("variables", "name", "namespace"),
    [
        ({"SERVICE_NAME": "", "RESOURCE_ATTRIBUTES": ""}, "zone", "enumreg"),
        ({"RESOURCE_ATTRIBUTES": "service.name=dns,service.namespace=ote"}, "dns", "ote"),
        ({"RESOURCE_ATTRIBUTES": "service.name=dns", "SERVICE_NAME": "ns"}, "ns", "enumreg"),
    ],
)
def test_the_operator_names_the_service(configure, variables, name, namespace):
    attributes = configure(**variables).resource.attributes
    assert (attributes["service.name"], attributes["service.namespace"]) == (name, namespace)


def test_an_empty_variable_is_an_unset_one(configure):
    empty = "EXPORTER_OTLP_TRACES_ENDPOINT EXPORTER_OTLP_TRACES_PROTOCOL EXPORTER_OTLP_TIMEOUT"
    empty += " TRACES_EXPORTER TRACES_SAMPLER BSP_MAX_QUEUE_SIZE SDK_DISABLED"
    general = {"EXPORTER_OTLP_ENDPOINT": "http://127.0.0.1:1"}
    general["EXPORTER_OTLP_PROTOCOL"] = "HTTP/protobuf"
    assert configure(None, **general, **dict.fromkeys(empty.split(), ""))
    assert ".http." in type(tracing._otlp_exporter()).__module__
    assert "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT" not in os.environ


def test_an_exporter_that_we_lack_is_named(configure, caplog):
    assert configure(None, TRACES_EXPORTER="zipkin, none") is None
    assert "'zipkin' is ignored" in caplog.text
