"""Driving policy over gRPC, as an internal service would."""

import uuid

import pytest

from enumreg.conditions import Refused
from enumreg.policy.v1 import (
    contacts_pb2,
    feed_pb2,
    hosts_pb2,
    listings_pb2,
    nssets_pb2,
    numbers_pb2,
    operator_pb2,
    registrars_pb2,
    routes_pb2,
)
from enumreg.registry.v1 import tokens_pb2
from enumreg.runtime import names
from enumreg.runtime.rpc.methods import method_of
from enumreg.verifier.v1 import verifier_pb2

MODULES = (contacts_pb2, feed_pb2, hosts_pb2, nssets_pb2, numbers_pb2, operator_pb2, registrars_pb2)
MODULES += (listings_pb2, routes_pb2)
# Of every registrar that a test opens.
PASSWORD = "first-secret"
PERSON = {"card": {"type": "person", "first_name": "A", "last_name": "B"}, "email": "a@example.net"}
WRITTEN = """
    SELECT (SELECT count(*) FROM policy.history), (SELECT count(*) FROM policy.ledger),
           (SELECT count(*) FROM policy.token_uses), (SELECT count(*) FROM policy.numbers),
           (SELECT count(*) FROM policy.contacts), (SELECT count(*) FROM policy.nssets),
           (SELECT count(*) FROM policy.hosts), (SELECT count(*) FROM policy.routes),
           (SELECT count(*) FROM policy.outbox)
           + (SELECT coalesce(max(position), 0) FROM policy.events)
"""


def unique(prefix="x"):
    return f"{prefix}{uuid.uuid4().hex[:10]}"


def written(sandbox):
    """Changes whenever policy writes anything."""
    return tuple(sandbox.sql(WRITTEN)[0])


def refusal(sandbox, call, *arguments, **fields):
    """The error codes of a call that must fail and write nothing, as integers."""
    before = written(sandbox)
    with pytest.raises(Refused) as refused:
        call(*arguments, **fields)
    assert written(sandbox) == before
    return [int(each.code[2:]) for each in refused.value.conditions if each.result != 1000]


class Policy:
    """`policy.create_number(number=...)` makes that RPC as one registrar."""

    def __init__(self, sandbox, registrar="9001", client=None):
        self.sandbox, self.registrar, self._client = sandbox, registrar, client

    def __getattr__(self, name):
        wanted = name.title().replace("_", "") + "Request"
        [request_type] = [getattr(module, wanted) for module in MODULES if hasattr(module, wanted)]
        method, known = method_of(request_type), request_type.DESCRIPTOR.fields_by_name
        identity = names.INTERNAL if names.INTERNAL in method.callers else max(method.callers)
        client = self._client or self.sandbox.rpc(names.POLICY, identity)

        def call(command=None, **fields):
            if "command" in known:
                fields["command"] = {"registrar": self.registrar, "request_id": unique()}
                fields["command"] |= command or {}
            elif "registrar" in known and known["registrar"].message_type is None:
                fields.setdefault("registrar", self.registrar)
            if method.streams:
                return client.stream(request_type(**fields), method.response_type)
            response = client.call(request_type(**fields), method.response_type)
            return getattr(response, "outcome", response)

        return call

    def number(self, e164):
        return self.get_number(number=e164).number

    def statuses(self, e164):
        return {status.value for status in self.number(e164).meta.statuses}

    def new_contact(self, **fields):
        return self.create_contact(contact=PERSON | fields).roid

    def new_nsset(self, *hostnames):
        return self.create_nsset(hostnames=hostnames or ["ns1.example.net", "ns2.example.net"]).roid

    def new_host(self):
        return self.create_host(name=f"{unique()}.example.net").key

    def evidence(self, document, use="create", id=""):
        """A token with its verdict."""
        use = tokens_pb2.TokenUse.Value(f"TOKEN_USE_{use.upper()}")
        request = verifier_pb2.VerifyTokenRequest(document=document, use=use)
        verifier = self.sandbox.rpc(names.VERIFIER, names.INTERNAL)
        verdict = verifier.call(request, verifier_pb2.VerifyTokenResponse).verdict
        return tokens_pb2.Evidence(id=id, document=document, verdict=verdict)

    def new_registrar(self, **fields):
        """Another registrar, with a queue and a ledger of its own."""
        account = {"id": unique("r"), "kinds": ["*"]} | fields
        self.create_registrar(registrar=account, password=PASSWORD)
        return Policy(self.sandbox, account["id"])
