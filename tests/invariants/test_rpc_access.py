"""Every RPC, with each identity and with none. A new RPC needs a row here.

Each call carries bytes that are no request. A caller that is let in is told so, one that is not is
told that, and nothing is run either way.
"""

import importlib
from pathlib import Path

import grpc
import pytest

import enumreg
from enumreg.rpc.v1.carrier_pb2 import Call, CarryRequest, CarryResponse
from enumreg.runtime.names import (
    FRONTEND,
    IDENTITIES,
    INTERNAL,
    MESSAGING,
    OPERATOR,
    POLICY,
    VERIFIER,
    WEB,
    ZONE,
)
from enumreg.runtime.rpc import statuses, tls
from enumreg.setup import certificates

QUERY = {FRONTEND, WEB, INTERNAL, OPERATOR}
CHANGE = {FRONTEND, WEB, INTERNAL}
ADMIN = {OPERATOR}
FOLLOW = {MESSAGING, ZONE, INTERNAL, OPERATOR}
CARRY = {FRONTEND, WEB, POLICY, MESSAGING, ZONE, INTERNAL, OPERATOR}

TABLE = {
    POLICY: [
        (QUERY, "CheckNumbers GetNumber GetNumberTransfer"),
        (CHANGE, "CreateNumber ReplaceNumber UpdateNumber RenewNumber DeleteNumber"),
        (CHANGE, "TransferNumber AnswerNumberTransfer"),
        (QUERY, "CheckContacts GetContact GetContactTransfer"),
        (CHANGE, "CreateContact ReplaceContact UpdateContact DeleteContact"),
        (CHANGE, "TransferContact AnswerContactTransfer"),
        (QUERY, "CheckHosts GetHost GetNsset"),
        (CHANGE, "CreateHost UpdateHost DeleteHost CreateNsset ReplaceNsset DeleteNsset"),
        (CHANGE, "RestoreNumber"),
        (ADMIN, "UndeleteNumber"),
        ({WEB, INTERNAL, OPERATOR}, "GetRoute ListNumbers CountExpiries ListContacts ListNssets"),
        ({WEB, INTERNAL, OPERATOR}, "ListHosts ListInnerNumbers ListRoutes ListHistory ListLedger"),
        ({WEB, INTERNAL}, "PutRoute DeleteRoute"),
        (ADMIN, "ReportDelegations ErasePerson"),
        ({FRONTEND}, "Login"),
        ({WEB}, "Authenticate GetPublicNumber GetPublicNameServer"),
        (ADMIN, "CreateApiKey ListApiKeys RevokeApiKey"),
        (ADMIN, "CreateRegistrar UpdateRegistrar ListRegistrars"),
        ({MESSAGING, OPERATOR}, "GetRegistrar"),
        (FOLLOW, "Follow Acknowledge"),
        ({ZONE, INTERNAL, OPERATOR}, "Snapshot"),
        ({MESSAGING, ZONE, OPERATOR}, "GetFeedStatus"),
        (ADMIN, "ForgetConsumer GetHistory GetLedger RunExpiry"),
        (ADMIN, "HoldNumber RemoveNumber MoveObjects ImportObjects ExportObjects GetPlan"),
        (ADMIN, "LockNumber ListValidatedNumbers"),
    ],
    VERIFIER: [
        (QUERY, "VerifyToken"),
        ({POLICY}, "CheckAccreditation"),
        (ADMIN, "CreateEntity UpdateEntity ListEntities CreateMethod UpdateMethod ListMethods"),
        (ADMIN, "CreateCertificate UpdateCertificate RevokeCertificate ListCertificates"),
    ],
    MESSAGING: [
        (QUERY - {WEB}, "Peek"),
        (QUERY - {FRONTEND}, "ListMessages"),
        (CHANGE, "Dequeue"),
        ({FRONTEND}, "WatchQueues ReportDeliveries"),
        (ADMIN, "GetQueueStatus ResumeFeed"),
    ],
    ZONE: [
        (QUERY, "CheckPublication"),
        (ADMIN, "GetZoneStatus ExportZone RebuildZones ApproveRemovals"),
    ],
    FRONTEND: [],
    WEB: [],
}
CALLERS = {
    service: {name: callers for callers, listed in rows for name in listed.split()}
    | {"GetReplicaStatus": {ZONE, OPERATOR}}
    for service, rows in TABLE.items()
}
NO_REQUEST = b"\xff"
LET_IN, DENIED, NOT_CARRIED = "EN000002", "EN000190", "EN000107"


def all_methods():
    paths = sorted(Path(enumreg.__file__).parent.glob("*/v*/*_pb2.py"))
    modules = (".".join(["enumreg", *path.parts[-3:-1], path.stem]) for path in paths)
    files = (importlib.import_module(each).DESCRIPTOR for each in modules)
    services = (service for file in files for service in file.services_by_name.values())
    return [method for service in services for method in service.methods]


METHODS = {method.name: method for method in all_methods()}


def path_of(name):
    return f"/{METHODS[name].containing_service.full_name}/{name}"


def call(channel, name, request=NO_REQUEST):
    """The error. To a server, a unary call and a stream with one request look the same."""
    with pytest.raises(grpc.RpcError) as failed:
        list(channel.unary_stream(path_of(name))(request, timeout=30))
    return failed.value


def test_every_rpc_has_a_row():
    listed = {name for rows in CALLERS.values() for name in rows}
    found = [method.name for method in all_methods() if method.name != "Carry"]
    assert sorted(listed) == sorted(found)


@pytest.mark.parametrize("identity", IDENTITIES)
def test_direct_calls(sandbox, identity):
    for service, rows in CALLERS.items():
        channel = sandbox.rpc(service, identity).channel
        found = {
            name: statuses.from_error(service, call(channel, name)).cause.code for name in rows
        }
        assert found == {name: LET_IN if identity in rows[name] else DENIED for name in rows}


@pytest.mark.parametrize("identity", IDENTITIES)
def test_carried_calls(sandbox, identity):
    for service, rows in CALLERS.items():
        channel, names = sandbox.rpc(service, identity).channel, list(rows)
        calls = [Call(id=id, method=path_of(n), request=NO_REQUEST) for id, n in enumerate(names)]
        request = CarryRequest(calls=calls).SerializeToString()
        if identity not in CARRY:
            assert (
                statuses.from_error(service, call(channel, "Carry", request)).cause.code == DENIED
            )
            continue
        responses = channel.unary_stream(path_of("Carry"))(request, timeout=30)
        replies = [reply for each in responses for reply in CarryResponse.FromString(each).replies]
        found = {names[each.id]: statuses.from_status(each.status).cause.code for each in replies}
        expected = {name: LET_IN if identity in rows[name] else DENIED for name in rows}
        streams = [name for name in rows if METHODS[name].server_streaming]
        assert found == expected | dict.fromkeys(streams, NOT_CARRIED)


@pytest.mark.parametrize("stranger", ["no TLS", "no certificate", "another authority's operator"])
def test_a_stranger_reaches_nothing(sandbox, tmp_path, stranger):
    trusted = tls.read_identity(sandbox.home.identity(OPERATOR)).authority
    authority = certificates.new_authority("enumreg sandbox gRPC CA")
    certificates.write_identity(tmp_path, certificates.new_identity(OPERATOR, authority), authority)
    own = tls.read_identity(tmp_path)
    shown = () if stranger == "no certificate" else (own.key, own.certificate)
    for service, rows in CALLERS.items():
        address, options = sandbox.home.address(service), tls.channel_options(service)
        if stranger == "no TLS":
            channel = grpc.insecure_channel(address, options)
        else:
            credentials = grpc.ssl_channel_credentials(trusted, *shown)
            channel = grpc.secure_channel(address, credentials, options)
        with channel:
            errors = [call(channel, name) for name in (*rows, "Carry")]
        assert {error.code() for error in errors} == {grpc.StatusCode.UNAVAILABLE}
        assert not any(error.trailing_metadata() for error in errors)
        assert sandbox.rpc(service).is_serving()
