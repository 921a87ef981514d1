"""Refusals as gRPC statuses, and back."""

from typing import Any

import grpc
from google.rpc import code_pb2
from google.rpc.status_pb2 import Status

from enumreg import conditions
from enumreg.conditions import Refused
from enumreg.registry.v1.conditions_pb2 import Refusal

DETAILS_KEY = "grpc-status-details-bin"
# Clients refuse more than 8 KiB of metadata, which is where a direct call's status travels.
MAX_DIRECT_BYTES = 5000

_BY_RESULT = {
    2001: code_pb2.INVALID_ARGUMENT,
    2003: code_pb2.INVALID_ARGUMENT,
    2004: code_pb2.INVALID_ARGUMENT,
    2005: code_pb2.INVALID_ARGUMENT,
    2200: code_pb2.UNAUTHENTICATED,
    2201: code_pb2.PERMISSION_DENIED,
    2202: code_pb2.PERMISSION_DENIED,
    2302: code_pb2.ALREADY_EXISTS,
    2303: code_pb2.NOT_FOUND,
    2400: code_pb2.UNAVAILABLE,
}
_BY_CONDITION = {
    conditions.INTERNAL_ERROR.code: code_pb2.INTERNAL,
    conditions.OVERLOADED.code: code_pb2.RESOURCE_EXHAUSTED,
}
GRPC_CODES = {code.value[0]: code for code in grpc.StatusCode}


def to_status(refused: Refused, max_bytes: int | None = None) -> Status:
    cause = refused.cause
    code = _BY_CONDITION.get(cause.code) or _BY_RESULT.get(cause.result)
    status = Status(code=code or code_pb2.FAILED_PRECONDITION)
    status.message = conditions.describe(cause).encode()[:700].decode(errors="ignore")
    refusal = Refusal(conditions=refused.conditions)
    if max_bytes and refusal.ByteSize() > max_bytes:
        refusal = Refusal(conditions=[cause, *(c for c in refused.conditions if c is not cause)])
        while refusal.ByteSize() > max_bytes:
            refusal.conditions.pop()
    status.details.add().Pack(refusal)
    return status


def from_status(serialised: bytes) -> Refused:
    status, refusal = Status.FromString(serialised), Refusal()
    if any(detail.Unpack(refusal) for detail in status.details):
        return Refused(*refusal.conditions)
    return Refused(conditions.INTERNAL_ERROR(status.message))


def from_error(service: str, error: grpc.RpcError) -> Refused:
    """The refusal that a failed direct call carries, or else the reason that it did not arrive."""
    metadata: Any = error.trailing_metadata() or ()
    for key, value in metadata:
        if key == DETAILS_KEY and isinstance(value, bytes):
            return from_status(value)
    if error.code() == grpc.StatusCode.UNIMPLEMENTED:
        return Refused(conditions.UNKNOWN_COMMAND(f"{service} lacks this RPC"))
    return Refused(conditions.UNAVAILABLE(f"{service}: {error.code().name}: {error.details()}"))
