"""Every route of the API: as the owner, another registrar, a read-only key and nobody.

A new route needs a row. The owner goes last in each row, and the rows are in an order in which each
finds what it needs.
"""

import pytest

from tests.support.policy import Policy, written
from tests.support.waiting import eventually
from tests.support.web import Api, naptr, new_block

SECRET = "n7Gq-2xLp-Wz9c-Hd4v"
CARD = {"card": {"type": "role", "last_name": "Desk"}, "email": "desk@example.net"}
SERVERS = {"name_servers": ["a.example.net", "b.example.net"]}
ROUTE = {"naptrs": [naptr()]}

# Another registrar succeeds, but with its own objects: it sees and changes none of the owner's.
OWN = "own"
# method, path, body, owner, other registrar, read-only key. Nobody always gets 401.
TABLE = [
    ("GET", "/account", None, 200, OWN, 200),
    ("GET", "/check", None, 200, OWN, 200),
    ("GET", "/history", None, 200, OWN, 200),
    ("GET", "/statement", None, 200, OWN, 200),
    ("GET", "/messages", None, 200, OWN, 200),
    ("DELETE", "/messages/{id}", None, 200, 404, 403),
    ("GET", "/numbers", None, 200, OWN, 200),
    ("POST", "/numbers", lambda n: {"number": n["free"], "nsset": n["nssets"]}, 201, 403, 403),
    ("GET", "/numbers/{number}", None, 200, 403, 200),
    ("GET", "/numbers/{number}/public", None, 200, 200, 200),
    ("GET", "/numbers/{number}/inside", None, 200, 403, 200),
    ("GET", "/numbers/{number}/transfer", None, 200, 403, 200),
    ("POST", "/numbers/{number}/transfer/{answer}", None, 200, 403, 403),
    ("POST", "/numbers/{number}/transfer", {"auth_info": "a guess"}, 409, 403, 403),
    ("PATCH", "/numbers/{number}", {"statuses": ["clientHold"]}, 200, 403, 403),
    # In its zone nothing expires.
    ("POST", "/numbers/{number}/renew", None, 409, 403, 403),
    ("DELETE", "/numbers/{number}", None, 200, 403, 403),
    ("POST", "/numbers/{number}/restore", None, 200, 403, 403),
    ("GET", "/routes", None, 200, OWN, 200),
    ("GET", "/routes/{name}", None, 200, 404, 200),
    ("DELETE", "/routes/{name}", None, 200, 404, 403),
    ("PUT", "/routes/{name}", ROUTE, 201, OWN, 403),
    ("GET", "/contacts", None, 200, OWN, 200),
    ("POST", "/contacts", CARD, 201, OWN, 403),
    ("GET", "/contacts/{id}", None, 200, 403, 200),
    ("GET", "/contacts/{id}/transfer", None, 200, 403, 200),
    ("POST", "/contacts/{id}/transfer/{answer}", None, 200, 403, 403),
    ("POST", "/contacts/{id}/transfer", {"auth_info": "a guess"}, 409, 403, 403),
    ("PATCH", "/contacts/{id}", {"email": "new@example.net"}, 200, 403, 403),
    ("DELETE", "/contacts/{id}", None, 200, 403, 403),
    ("GET", "/nssets", None, 200, OWN, 200),
    ("POST", "/nssets", SERVERS, 201, OWN, 403),
    ("GET", "/nssets/{id}", None, 200, 403, 200),
    ("PATCH", "/nssets/{id}", SERVERS, 200, 403, 403),
    # The number that was created above uses it.
    ("DELETE", "/nssets/{id}", None, 409, 403, 403),
    ("GET", "/hosts", None, 200, OWN, 200),
    ("POST", "/hosts", lambda names: {"name": names["hosts"]}, 409, 409, 403),
    ("GET", "/hosts/{name}", None, 200, 200, 200),
    ("PATCH", "/hosts/{name}", {"statuses": []}, 200, 403, 403),
    ("DELETE", "/hosts/{name}", None, 200, 403, 403),
    ("GET", "/batches/{id}", None, 200, 404, 200),
    ("GET", "/batches/{id}/results", None, 200, 404, 200),
    ("GET", "/batches/{id}/results.csv", None, 200, 404, 200),
    ("POST", "/batches", lambda names: f"action,number\ndelete,{names['numbers']}9", 202, OWN, 403),
]  # fmt: skip


@pytest.fixture
def names(sandbox, api):
    """One of the owner's objects in each collection. A third registrar has asked for two."""
    found = {"free": f"{new_block()}0001", "routes": "pbx"}
    found["numbers"] = api.new_number(number=new_block(), auth_info=SECRET)
    found["contacts"] = api.ok("POST", "/contacts", CARD | {"auth_info": SECRET})["id"]
    found["nssets"] = api.ok("POST", "/nssets", SERVERS)["id"]
    found["hosts"] = api.ok("POST", "/hosts", {"name": f"{api.registrar}.example.net"})["name"]
    api.ok("PUT", "/routes/pbx", ROUTE)
    with Api.of_new_registrar(sandbox) as third:
        for kind in ("numbers", "contacts"):
            third.ok("POST", f"/{kind}/{found[kind]}/transfer", {"auth_info": SECRET})
    found["messages"] = eventually(lambda: api.ok("GET", "/messages")["messages"])[0]["id"]
    found["batches"] = api.post("/v1/batches", content="number\nnone").json()["id"]
    eventually(lambda: api.ok("GET", f"/batches/{found['batches']}")["state"] == "done")
    return found


def send(client, names, method, path, body):
    name = names.get(path.split("/")[1])
    body = body(names) if callable(body) else body
    url = "/v1" + path.format(id=name, name=name, number=name, answer="reject")
    return client.request(method, url, **{"content" if isinstance(body, str) else "json": body})


def test_every_route_has_a_row(api):
    paths = api.get("/openapi.json").json()["paths"]
    routes = [(method.upper(), path) for path in paths for method in paths[path]]
    rows = [(method, f"/v1{path}") for method, path, *_ in TABLE]
    assert sorted(rows) == sorted(route for route in routes if route[1].startswith("/v1/"))


def test_the_table(sandbox, api, other, names):
    private = [api.registrar, names["numbers"], names["contacts"], names["nssets"]]
    with (
        Api.of(sandbox, api.registrar, read_only=True) as reader,
        Api(api.base_url) as nobody,
        Api(api.base_url, "first-secret") as by_password,
    ):
        for *request, owner, stranger, read_only in TABLE:
            history = api.ok("GET", "/history?limit=1")
            for client in (nobody, by_password):
                refused = send(client, names, *request)
                assert refused.status_code == 401 and refused.headers["WWW-Authenticate"], request
            assert send(reader, names, *request).status_code == read_only, request
            answer = send(other, names, *request)
            if stranger == OWN:
                assert answer.is_success, request
                assert not any(name in answer.text for name in private), request
            else:
                assert answer.status_code == stranger, request
            assert api.ok("GET", "/history?limit=1") == history, request
            answer = send(api, names, *request)
            assert answer.status_code == owner, (request, answer.text)


def test_the_accounts_state_applies_to_the_next_request(sandbox, api):
    def set_account(**fields):
        account = {"id": api.registrar} | fields
        Policy(sandbox).update_registrar(registrar=account, mask={"paths": list(fields)})

    number = api.new_number()
    set_account(suspended=True)
    before = written(sandbox)
    assert api.delete(f"/v1/numbers/{number}").status_code == 403
    assert api.post("/v1/batches", content=f"action,number\ndelete,{number}").status_code == 403
    assert api.ok("GET", "/account")["suspended"] and written(sandbox) == before
    set_account(suspended=False, allowed_networks=["192.0.2.0/24"])
    # No proxy is trusted here.
    assert api.get("/v1/numbers", headers={"X-Forwarded-For": "192.0.2.1"}).status_code == 401
    set_account(allowed_networks=["127.0.0.0/8"], denied=["delete_number"])
    assert api.get("/v1/numbers").status_code == 200
    assert api.delete(f"/v1/numbers/{number}").status_code == 403
