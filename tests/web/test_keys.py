"""API keys, from the operator's command to the request that they open."""

import json

import pytest

from enumreg import api_keys
from enumreg.conditions import Refused
from enumreg.policy.v1.keys_pb2 import AuthenticateRequest, AuthenticateResponse
from enumreg.runtime import names
from tests.support.policy import Policy


def test_a_key_is_shown_once_and_ends_when_revoked(sandbox):
    registrar = Policy(sandbox).new_registrar().registrar

    def admin(*arguments):
        return sandbox.cli("admin", "registrar", "key", *arguments, "--json").stdout

    def holder():
        request = AuthenticateRequest(digest=api_keys.digest(key))
        return sandbox.rpc(names.POLICY, names.WEB).call(request, AuthenticateResponse).key

    key = json.loads(admin("add", registrar, "--read-only", "--name", "billing"))["key"]
    assert (holder().registrar, holder().read_only) == (registrar, True)
    assert key[8:] not in str(sandbox.sql("SELECT * FROM policy.api_keys"))
    admin("revoke", registrar, key)
    with pytest.raises(Refused, match="EN000245"):
        holder()
    listed = admin("list", registrar)
    assert key not in listed
    assert [(row["name"], bool(row["revoked_at"])) for row in json.loads(listed)] == [
        ("billing", True)
    ]
