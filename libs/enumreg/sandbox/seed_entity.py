"""The sandbox's validation entity."""

import ssl

from google.protobuf.message import Message

from enumreg.conditions import ALREADY_EXISTS, Refused
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_CREATE, TOKEN_USE_RENEW, TOKEN_USE_TRANSFER
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.sandbox.home import ENTITY, METHOD, Home
from enumreg.verifier.v1 import accreditation_pb2 as api


def seed_entity(home: Home) -> None:
    """Safe to run again after an interruption."""
    entity = api.Entity(id=ENTITY, name="Sandbox validation entity", kinds=["*"])
    method = api.Method(entity=ENTITY, id=METHOD, name="Sandbox method", kinds=["*"])
    certificate = api.Certificate(
        entity=ENTITY,
        der=ssl.PEM_cert_to_DER_cert(home.entity_certificate.read_text()),
        uses=[TOKEN_USE_CREATE, TOKEN_USE_RENEW, TOKEN_USE_TRANSFER],
    )
    calls: list[tuple[Message, type[Message]]] = [
        (api.CreateEntityRequest(entity=entity), api.CreateEntityResponse),
        (api.CreateMethodRequest(method=method), api.CreateMethodResponse),
        (api.CreateCertificateRequest(certificate=certificate), api.CreateCertificateResponse),
    ]
    address, operator = home.address(names.VERIFIER), home.identity(names.OPERATOR)
    with DirectClient(names.VERIFIER, address, operator) as verifier:
        for request, response_type in calls:
            try:
                verifier.call(request, response_type)
            except Refused as refused:
                if not refused.has(ALREADY_EXISTS):
                    raise
