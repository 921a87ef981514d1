"""What the protos say about an RPC. Each has its own request type, so the type names the RPC."""

import functools
from typing import Any, NamedTuple

from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from enumreg.rpc.v1 import access_pb2


class Method(NamedTuple):
    path: str
    service: str
    name: str
    callers: frozenset[str]
    streams: bool
    response_type: Any


def method_of(request_type: type[Message]) -> Method:
    return _method_taking(request_type.DESCRIPTOR)


@functools.cache
def _method_taking(request: Any) -> Method:
    for service in request.file.services_by_name.values():
        for method in service.methods:
            if method.input_type is request:
                callers = frozenset(method.GetOptions().Extensions[access_pb2.callers].split())
                path = f"/{service.full_name}/{method.name}"
                response = GetMessageClass(method.output_type)
                streams = method.server_streaming
                return Method(path, service.full_name, method.name, callers, streams, response)
    raise TypeError(f"no RPC takes {request.name}")
