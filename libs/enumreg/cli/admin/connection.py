"""Reaching a service as the operator."""

import os
from pathlib import Path

from google.protobuf.message import Message

from enumreg.errors import Failure, as_failure
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient, M
from enumreg.sandbox import description


class NoAddress(Failure):
    """The settings do not say where a service is."""


def connect(service: str, address: str = "") -> DirectClient:
    """To the replica at an address, or else to the first."""
    addresses, tls_dir = _locate(service)
    with as_failure(OSError, ValueError, prefix="ENUMREG_TLS_DIR"):
        return DirectClient(service, address or addresses[0], tls_dir)


def call(service: str, request: Message, response_type: type[M], timeout: float | None = 30) -> M:
    """One call, on a connection of its own."""
    with connect(service) as client:
        return client.call(request, response_type, timeout)


def addresses_of(service: str) -> list[str]:
    return _locate(service)[0]


def _locate(service: str) -> tuple[list[str], Path]:
    if tls_dir := os.environ.get("ENUMREG_TLS_DIR"):
        variable = names.address_variable(service)
        if addresses := os.environ.get(variable, "").replace(",", " ").split():
            return addresses, Path(tls_dir)
        raise NoAddress(f"{variable} must say where {service} is, as host:port")
    if stated := [v for v in map(names.address_variable, names.PACKAGES) if os.environ.get(v)]:
        # A command that is meant for that registry must not succeed in the sandbox instead.
        raise Failure(f"{stated[0]} is set: set ENUMREG_TLS_DIR too, or unset it for the sandbox")
    sandbox = description.read()
    if service not in sandbox["services"]:
        raise NoAddress(f"the running sandbox is of an earlier release, and has no {service}")
    return [sandbox["services"][service]["address"]], Path(sandbox["grpc"]["operator_dir"])
