"""schemathesis: no 5xx, and no answer that the OpenAPI file does not describe.

Left to itself it would get little but 404 and 412, so most of its requests get real names.
"""

from collections import defaultdict

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from tests.support.policy import unique
from tests.support.waiting import eventually
from tests.support.web import Api, naptr, new_block, new_number

pytestmark = pytest.mark.slow

EXAMPLES = {GenerationMode.POSITIVE: 12, GenerationMode.NEGATIVE: 6}
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
SECRET = "n7Gq-2xLp-Wz9c-Hd4v"
CONTACT = {"card": {"type": "role", "last_name": "Desk"}, "email": "desk@example.net"}


def new_object(api, other, path):
    """The name of one that the path can act on."""
    match kind := path.split("/")[2]:
        case "numbers":
            name = api.new_number(number=new_block(), naptrs=[naptr()], auth_info=SECRET)
        case "contacts":
            name = api.ok("POST", "/contacts", CONTACT | {"auth_info": SECRET})["id"]
        case "nssets":
            servers = ["a.example.net", "b.example.net"]
            name = api.ok("POST", "/nssets", {"name_servers": servers})["id"]
        case "hosts":
            name = api.ok("POST", "/hosts", {"name": f"{unique()}.example.net"})["name"]
        case "routes":
            api.ok("PUT", f"/routes/{(name := unique())}", {"naptrs": [naptr()]})
        case "batches":
            name = api.post("/v1/batches", content="number\nnone").json()["id"]
            eventually(lambda: api.ok("GET", f"/batches/{name}")["state"] == "done")
        case "messages":
            new_object(api, other, "/v1/numbers/{number}/transfer")
            name = eventually(lambda: api.ok("GET", "/messages")["messages"])[0]["id"]
    if "/transfer" in path:
        other.ok("POST", f"/{kind}/{name}/transfer", {"auth_info": SECRET})
    if path.endswith("/restore"):
        api.ok("DELETE", f"/numbers/{name}")
    return name


def make_real(case, name):
    for field in set(case.path_parameters or ()) - {"answer"}:
        case.path_parameters[field] = name
    for header in ("If-Match", "Idempotency-Key"):
        (case.headers or {}).pop(header, None)
    if isinstance(case.body, dict) and "number" in case.body:
        case.body["number"] = new_number()


def try_out(operation, mode, session, name, statuses):
    @seed(1)
    @settings(
        max_examples=EXAMPLES[mode],
        phases=[Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(operation.as_strategy(generation_mode=mode))
    def send(case):
        if len(statuses) % 4 != 3:
            make_real(case, name)
        response = case.call(session=session, headers=dict(session.headers), timeout=60)
        statuses.append(response.status_code)
        case.validate_response(response, checks=CHECKS)

    send()


def test_schemathesis_finds_nothing(sandbox, other):
    statuses = defaultdict(list)
    with (
        Api.of_new_registrar(sandbox, kinds=["1.enum.example/*"]) as api,
        requests.Session() as session,
    ):
        session.trust_env = False
        session.headers = {"Authorization": f"Bearer {api.key}"}
        schema = schemathesis.openapi.from_dict(api.get("/openapi.json").json())
        schema.config.update(base_url=str(api.base_url))
        schema.config.generation.update(with_security_parameters=False)
        for operation in (each.ok() for each in schema.get_all_operations()):
            has_input = operation.body or list(operation.iter_parameters())
            for mode in EXAMPLES if has_input else [GenerationMode.POSITIVE]:
                name = new_object(api, other, operation.path) if "{" in operation.path else ""
                try_out(operation, mode, session, name, statuses[operation.label])
    assert [label for label, got in statuses.items() if set(got) <= {401, 404, 412, 429}] == []
    assert sum(min(got) < 300 for got in statuses.values()) > 0.75 * len(statuses)
