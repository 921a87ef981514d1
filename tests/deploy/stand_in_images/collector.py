"""Takes OTLP and answers the health check where its configuration says, and prints who sent."""

import re
import sys
from concurrent.futures import ThreadPoolExecutor
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import grpc
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2, trace_service_pb2_grpc


class Collector(trace_service_pb2_grpc.TraceServiceServicer):
    def Export(self, request, context):
        for spans in request.resource_spans:
            attributes = {each.key: each.value.string_value for each in spans.resource.attributes}
            print("spans from", attributes["service.name"], flush=True)
        return trace_service_pb2.ExportTraceServiceResponse()


configuration = Path(sys.argv[1].removeprefix("--config=")).read_text()
otlp, health = re.findall(r'endpoint: "(.+):(\d+)"', configuration)
server = grpc.server(ThreadPoolExecutor(1))
trace_service_pb2_grpc.add_TraceServiceServicer_to_server(Collector(), server)
server.add_insecure_port(":".join(otlp))
server.start()
HTTPServer((health[0], int(health[1])), SimpleHTTPRequestHandler).serve_forever()
