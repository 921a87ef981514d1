"""Reaching a service as the operator."""

import os
from pathlib import Path

from enumreg.errors import Failure
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.sandbox import description


class NoAddress(Failure):
    """The settings do not say where a service is."""


def connect(service: str) -> DirectClient:
    if tls_dir := os.environ.get("ENUMREG_TLS_DIR"):
        variable = names.address_variable(service)
        address = os.environ.get(variable, "").split(",")[0]
        if not address:
            raise NoAddress(f"{variable} must say where {service} is, as host:port")
    elif stated := [v for v in map(names.address_variable, names.PACKAGES) if os.environ.get(v)]:
        # A command that is meant for that registry must not succeed in the sandbox instead.
        raise Failure(f"{stated[0]} is set: set ENUMREG_TLS_DIR too, or unset it for the sandbox")
    else:
        sandbox = description.read()
        address, tls_dir = sandbox["services"][service]["address"], sandbox["grpc"]["operator_dir"]
    try:
        return DirectClient(service, address, Path(tls_dir))
    except (OSError, ValueError) as error:
        raise Failure(f"ENUMREG_TLS_DIR: {error}") from None
