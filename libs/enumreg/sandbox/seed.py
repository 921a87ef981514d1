"""The sandbox's accounts and entity, made through the same RPCs that an operator uses."""

import ssl

from google.protobuf.message import Message

from enumreg import api_keys
from enumreg.conditions import ALREADY_EXISTS, Refused
from enumreg.policy.v1.keys_pb2 import CreateApiKeyRequest, CreateApiKeyResponse
from enumreg.policy.v1.registrars_pb2 import CreateRegistrarRequest, Registrar
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.runtime.rpc.methods import method_of
from enumreg.sandbox.home import ENTITY, METHOD, REGISTRARS, Home
from enumreg.tokens.standing import USES
from enumreg.verifier.v1 import accreditation_pb2 as api


def seed(home: Home) -> None:
    """Safe to run again after an interruption."""
    with home.connect(names.POLICY) as policy:
        for each in REGISTRARS:
            email = f"tech@registrar-{each}.example"
            registrar = Registrar(id=each, name=f"Registrar {each}", email=email, kinds=["*"])
            request = CreateRegistrarRequest(registrar=registrar, password=home.password(each))
            _create_unless_there(policy, request)
    seed_entity(home)


def seed_entity(home: Home) -> None:
    """Safe to run again after an interruption."""
    entity = api.Entity(id=ENTITY, name="Sandbox validation entity", kinds=["*"])
    method = api.Method(entity=ENTITY, id=METHOD, name="Sandbox method", kinds=["*"])
    der = ssl.PEM_cert_to_DER_cert(home.entity_certificate.read_text())
    certificate = api.Certificate(entity=ENTITY, der=der, uses=USES.values())
    with home.connect(names.VERIFIER) as verifier:
        _create_unless_there(verifier, api.CreateEntityRequest(entity=entity))
        _create_unless_there(verifier, api.CreateMethodRequest(method=method))
        _create_unless_there(verifier, api.CreateCertificateRequest(certificate=certificate))


def seed_api_keys(home: Home) -> None:
    """A key that is on file stays as it is, also if it was revoked."""
    with home.connect(names.POLICY) as policy:
        for each in REGISTRARS:
            digest = api_keys.digest(home.api_key(each))
            request = CreateApiKeyRequest(registrar=each, digest=digest, name="sandbox")
            policy.call(request, CreateApiKeyResponse)


def _create_unless_there(client: DirectClient, request: Message) -> None:
    try:
        client.call(request, method_of(type(request)).response_type)
    except Refused as refused:
        if not refused.has(ALREADY_EXISTS):
            raise
