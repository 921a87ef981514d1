"""The sandbox as a user meets it, with outside programs at every step."""

import http.server
import os
import re
import signal
import subprocess
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from enumreg.runtime import names
from tests.manual.registrar import Registrar
from tests.support import needs
from tests.support.sandbox import Sandbox
from tests.support.waiting import eventually

DSIG = "http://www.w3.org/2000/09/xmldsig#"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
TOKEN = f"""<token xmlns="http://rxsd.enum.nl/enum-token-1.0" ID="Signed">
<validation serial="1"><e164number>+31201234567</e164number><validator>4001</validator>
<registrarid>9001</registrarid><method>555</method>
<createdate>{{today}}</createdate><expiredate>{{later}}</expiredate></validation>
<Signature xmlns="{DSIG}"><SignedInfo><CanonicalizationMethod Algorithm="{EXCLUSIVE}"/>
<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
<Reference URI="#Signed"><Transforms><Transform Algorithm="{DSIG}enveloped-signature"/>
<Transform Algorithm="{EXCLUSIVE}"/></Transforms>
<DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><DigestValue/></Reference>
</SignedInfo><SignatureValue/><KeyInfo><X509Data/></KeyInfo></Signature></token>"""


class Collector(http.server.BaseHTTPRequestHandler):
    """Takes OTLP over HTTP."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        for group in ExportTraceServiceRequest.FromString(body).resource_spans:
            resource = {each.key: each.value.string_value for each in group.resource.attributes}
            for span in (span for scope in group.scope_spans for span in scope.spans):
                self.server.seen.add((span.trace_id.hex(), resource["service.name"]))
        self.send_response(200)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def collector():
    with http.server.HTTPServer(("127.0.0.1", 0), Collector) as server:
        server.seen = set()
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def own(tmp_path_factory, collector):
    """In a folder whose path has spaces, and is too long for a Unix socket."""
    otlp = {
        "OTEL_EXPORTER_OTLP_ENDPOINT": f"http://127.0.0.1:{collector.server_port}",
        "OTEL_EXPORTER_OTLP_PROTOCOL": "http/protobuf",
        "OTEL_BSP_SCHEDULE_DELAY": "100",
        "NO_PROXY": "127.0.0.1",
    }
    with Sandbox(tmp_path_factory.mktemp("own") / ("a long name " * 9).strip(), **otlp) as running:
        yield running


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return done.stdout


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


def test_outside_programs_register_a_number_that_outlasts_a_restart(own, tmp_path):
    xmlsec1, dig = needs.program("xmlsec1"), needs.program("dig")
    perl, info, today = needs.perl_with("Net::EPP::Client"), own.info, datetime.now(UTC).date()
    draft, token = tmp_path / "draft.xml", tmp_path / "token.xml"
    draft.write_text(TOKEN.format(today=today, later=today + timedelta(365)))
    key = "{key_file},{cert_file}".format(**info["validation_entity"])
    run(xmlsec1, "--sign", "--id-attr:ID", "token", "--privkey-pem", key, "--output", token, draft)
    script, epp = Path(__file__).with_name("register.pl"), info["epp"]
    login = [info["registrars"][0][key] for key in ("id", "password")]
    reply = run(perl, script, epp["port"], epp["ca_file"], *login, "+31201234567", token)
    assert f"{today + timedelta(365)}T23:59:59.9Z" in reply

    def name_servers(*options):
        where = f"@{own.info['dns']['host']}", "-p", own.info["dns"]["port"]
        answer = run(dig, "-r", *where, "7.6.5.4.3.2.1.0.2.1.3.e164.arpa", "NS", "+norec", *options)
        return sorted(re.findall(r"(?m)^7\S+\s+\d+\s+IN\s+NS\s+(\S+)", answer))

    assert eventually(name_servers) == ["ns1.example.net.", "ns2.example.net."]
    own.stop()
    own.start()
    assert name_servers() == name_servers("+tcp") == ["ns1.example.net.", "ns2.example.net."]
    assert own.info["registrars"] == info["registrars"]


def test_one_trace_runs_from_the_frame_to_the_zone(own, collector):
    with Registrar(own) as us:
        svtrid = us.prepare()().expect(1000).svtrid
    services = {names.FRONTEND, names.VERIFIER, names.POLICY, names.ZONE}

    def whole_trace():
        """A span is written when it ends, so children can arrive before their parents."""
        spans = own.spans(svtrid)
        known = {span["span_id"] for span in spans}
        roots = [span["name"] for span in spans if span["parent_id"] not in known]
        seen = {span["service"] for span in spans}
        return roots == ["EPP enum-number:create"] and seen >= services and spans

    spans = eventually(whole_trace)
    assert {"SQL INSERT numbers", "SQL COMMIT"} <= {span["name"] for span in spans}
    eventually(lambda: {(spans[0]["trace_id"], service) for service in services} <= collector.seen)
    assert services <= set(own.cli("trace", svtrid).stdout.split())


def test_its_hints_can_be_typed(own):
    output = own.folder / "output.log"
    hints = eventually(lambda: output.read_text().partition("in another terminal:")[2])
    # The demo has its own test.
    typed = "\n".join(line for line in hints.splitlines() if not line.endswith(" demo"))
    done = subprocess.run(["sh", "-ec", typed], capture_output=True, text=True, timeout=120)
    assert "+31201234567" in done.stdout and "serving" in done.stdout, done.stderr


def test_a_second_sandbox_in_the_same_folder_is_refused(own):
    done = own.cli("sandbox", "--free-ports", check=False)
    assert (done.returncode, "already running" in done.stderr) == (1, True)
    assert own.info["epp"]


def test_a_process_that_dies_is_started_again(own):
    for name in ("postgres", "valkey", names.POLICY):
        own.restart(name)
    with Registrar(own) as us:
        assert us.new_number()


def test_a_signal_stops_every_process(own):
    pids = [process["pid"] for process in (own.info["services"] | own.info["stores"]).values()]
    os.kill(own.process.pid, signal.SIGTERM)
    assert own.process.wait(60) == 0
    assert not (own.folder / "sandbox.json").exists()
    assert not any(map(is_running, pids))
