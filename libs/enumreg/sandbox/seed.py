"""The sandbox's accounts, opened through the same RPCs that an operator uses."""

from enumreg import api_keys
from enumreg.conditions import ALREADY_EXISTS, Refused
from enumreg.policy.v1.keys_pb2 import CreateApiKeyRequest, CreateApiKeyResponse
from enumreg.policy.v1.registrars_pb2 import (
    CreateRegistrarRequest,
    CreateRegistrarResponse,
    Registrar,
)
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.sandbox.home import REGISTRARS, Home
from enumreg.sandbox.seed_entity import seed_entity


def seed(home: Home) -> None:
    """Safe to run again after an interruption."""
    operator = home.identity(names.OPERATOR)
    with DirectClient(names.POLICY, home.address(names.POLICY), operator) as policy:
        for each in REGISTRARS:
            email = f"tech@registrar-{each}.example"
            registrar = Registrar(id=each, name=f"Registrar {each}", email=email, kinds=["*"])
            request = CreateRegistrarRequest(registrar=registrar, password=home.password(each))
            try:
                policy.call(request, CreateRegistrarResponse)
            except Refused as refused:
                if not refused.has(ALREADY_EXISTS):
                    raise
    seed_entity(home)


def seed_api_keys(home: Home) -> None:
    """A key that is on file stays as it is, also if it was revoked."""
    operator = home.identity(names.OPERATOR)
    with DirectClient(names.POLICY, home.address(names.POLICY), operator) as policy:
        for each in REGISTRARS:
            digest = api_keys.digest(home.api_key(each))
            request = CreateApiKeyRequest(registrar=each, digest=digest, name="sandbox")
            policy.call(request, CreateApiKeyResponse)
