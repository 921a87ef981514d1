"""A validation entity that one test has to itself."""

from cryptography.hazmat.primitives.serialization import Encoding

from enumreg.runtime import names
from enumreg.runtime.rpc.methods import method_of
from enumreg.setup.certificates import new_signer
from enumreg.tokens.standing import USES
from enumreg.verifier.v1 import accreditation_pb2
from tests.support.policy import unique
from tests.support.tokens import make_token


class Entity:
    """With the method 1 and a certificate, all without limits."""

    def __init__(self, sandbox):
        self.sandbox, self.id, self.signer = sandbox, unique("ve"), new_signer("an entity")
        self.der = self.signer.certificate.public_bytes(Encoding.DER)
        self.call("CreateEntity", entity={"id": self.id, "kinds": ["*"]})
        self.call("CreateMethod", method={"entity": self.id, "id": "1", "kinds": ["*"]})
        pinned = {"entity": self.id, "der": self.der, "uses": list(USES.values())}
        self.fingerprint = self.call(
            "CreateCertificate", certificate=pinned
        ).certificate.fingerprint

    def call(self, name, **fields):
        request = getattr(accreditation_pb2, f"{name}Request")(**fields)
        response_type = method_of(type(request)).response_type
        return self.sandbox.rpc(names.VERIFIER).call(request, response_type)

    def token(self, e164="+31201234567", **overrides):
        own = {"signer": self.signer, "entity": self.id, "method": "1"}
        return make_token(None, e164, **own | overrides)

    def revoke(self):
        self.call("RevokeCertificate", fingerprint=self.fingerprint)
