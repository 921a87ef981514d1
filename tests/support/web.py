"""The JSON API, as a registrar's program uses it."""

import itertools
import ssl

import httpx

from enumreg import api_keys
from enumreg.policy.v1.keys_pb2 import CreateApiKeyRequest, CreateApiKeyResponse
from enumreg.runtime import names
from tests.support.policy import Policy

# Loading the system's authorities for each client takes long, and none is needed.
_NO_AUTHORITIES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
_blocks = itertools.count(870_200)


def new_block():
    """An unused block of 10,000 in 1.enum.example, which needs no token: `+1 87x xxx`."""
    return f"+1{next(_blocks)}"


def new_number():
    return f"{new_block()}0001"


def naptr(user="desk", order=100):
    regexp = f"!^.*$!sip:{user}@example.net!"
    return {"order": order, "preference": 10, "flags": "u", "service": "E2U+sip", "regexp": regexp}


def new_key(sandbox, registrar, read_only=False):
    key = api_keys.generate()
    request = CreateApiKeyRequest(
        registrar=registrar, digest=api_keys.digest(key), read_only=read_only
    )
    sandbox.rpc(names.POLICY).call(request, CreateApiKeyResponse)
    return key


def codes(response):
    """Of a problem's conditions, as integers."""
    assert response.headers["content-type"] == "application/problem+json"
    return [int(each["code"][2:]) for each in response.json()["conditions"]]


class Api(httpx.Client):
    def __init__(self, url, key="", registrar="", **options):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        options = {"verify": _NO_AUTHORITIES, "timeout": 60, "trust_env": False} | options
        super().__init__(base_url=url, headers=headers, **options)
        self.key, self.registrar = key, registrar

    @classmethod
    def of(cls, sandbox, registrar, read_only=False):
        return cls(sandbox.info["web"]["url"], new_key(sandbox, registrar, read_only), registrar)

    @classmethod
    def of_new_registrar(cls, sandbox, **account):
        return cls.of(sandbox, Policy(sandbox).new_registrar(**account).registrar)

    def ok(self, method, path, body=None, **options):
        """The JSON of a request under /v1 that must succeed."""
        response = self.request(method, f"/v1{path}", json=body, **options)
        assert response.is_success, response.text
        return response.json()

    def new_number(self, **fields):
        return self.ok("POST", "/numbers", {"number": new_number()} | fields)["number"]
