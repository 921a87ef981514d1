import pytest

from enumreg.conditions import Refused
from enumreg.registry.v1.tokens_pb2 import Verdict
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.runtime.rpc.methods import method_of
from enumreg.tokens.standing import USES
from enumreg.verifier.v1 import accreditation_pb2, verifier_pb2
from tests.support.entities import Entity


class Verifier:
    """One replica, called as the operator: `verifier.create_entity(entity={...})`."""

    def __init__(self, client):
        self.client = client

    def __getattr__(self, name):
        request_type = getattr(accreditation_pb2, name.title().replace("_", "") + "Request")
        response_type = method_of(request_type).response_type
        return lambda **fields: self.client.call(request_type(**fields), response_type)

    def sealed(self, document, use="create"):
        request = verifier_pb2.VerifyTokenRequest(document=document, use=USES[use])
        return self.client.call(request, verifier_pb2.VerifyTokenResponse).verdict

    def verdict(self, document, use="create"):
        return Verdict.FromString(self.sealed(document, use).verdict)

    def errors(self, document, use="create"):
        try:
            self.sealed(document, use)
        except Refused as refused:
            return [int(each.code[2:]) for each in refused.conditions if each.result != 1000]
        return []


@pytest.fixture
def verifier(sandbox):
    return Verifier(sandbox.rpc(names.VERIFIER))


@pytest.fixture
def entity(sandbox):
    return Entity(sandbox)


@pytest.fixture(scope="module")
def second(sandbox, tmp_path_factory):
    """Another replica, with a verdict key file of its own."""
    key_file = tmp_path_factory.mktemp("keys") / "verdict.key"
    key_file.write_bytes((sandbox.folder / "verdict.key").read_bytes())
    with (
        sandbox.replica(names.VERIFIER, verdict_key_file=key_file) as replica,
        DirectClient(
            names.VERIFIER, replica.address(), sandbox.home.identity("operator")
        ) as client,
    ):
        second = Verifier(client)
        second.key_file, second.pid = key_file, replica.pid
        yield second
