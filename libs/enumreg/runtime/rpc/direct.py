"""Plain, blocking gRPC calls, for command lines and tests."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self, TypeVar

import grpc
from google.protobuf.message import Message
from grpc_health.v1 import health_pb2, health_pb2_grpc

from enumreg.conditions import UNAVAILABLE, Refused
from enumreg.runtime.rpc import statuses, tls
from enumreg.runtime.rpc.methods import method_of

M = TypeVar("M", bound=Message)

STREAM_SILENCE_SECONDS = 120


class DirectClient:
    """One service, called as the identity in `tls_dir`. Any failure is a `Refused`."""

    def __init__(self, service: str, address: str, tls_dir: Path) -> None:
        self._where = f"{service} at {address}"
        credentials = tls.channel_credentials(tls.read_identity(tls_dir))
        options = [*tls.channel_options(service), ("grpc.max_reconnect_backoff_ms", 200)]
        options.append(("grpc.initial_reconnect_backoff_ms", 100))
        self.channel = grpc.secure_channel(address, credentials, options)

    def call(self, request: Message, response_type: type[M], timeout: float | None = 30) -> M:
        send: grpc.UnaryUnaryMultiCallable[bytes, bytes]
        send = self.channel.unary_unary(method_of(type(request)).path)
        try:
            return response_type.FromString(send(request.SerializeToString(), timeout=timeout))
        except grpc.RpcError as error:
            raise statuses.from_error(self._where, error) from None

    def stream(self, request: Message, response_type: type[M]) -> Iterator[M]:
        send: grpc.UnaryStreamMultiCallable[bytes, bytes]
        send = self.channel.unary_stream(method_of(type(request)).path)
        responses = send(request.SerializeToString())
        # gRPC has a deadline for a whole stream only, which may rightly take hours.
        reader = ThreadPoolExecutor(1)
        try:
            while True:
                data = reader.submit(next, responses, None).result(STREAM_SILENCE_SECONDS)
                if data is None:
                    return
                yield response_type.FromString(data)
        except TimeoutError:
            details = f"{self._where} sent nothing for {STREAM_SILENCE_SECONDS} s"
            raise Refused(UNAVAILABLE(details)) from None
        except grpc.RpcError as error:
            raise statuses.from_error(self._where, error) from None
        finally:
            responses.cancel()
            reader.shutdown(wait=False)

    def is_serving(self, timeout: float = 2) -> bool:
        check = health_pb2_grpc.HealthStub(self.channel).Check
        try:
            answer = check(health_pb2.HealthCheckRequest(), timeout=timeout)
        except grpc.RpcError:
            return False
        return bool(answer.status == health_pb2.HealthCheckResponse.SERVING)

    def close(self) -> None:
        self.channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
