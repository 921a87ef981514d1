"""Idempotency-Key and If-Match."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.policy import Policy
from tests.support.web import codes, naptr, new_number


def key(name):
    return {"Idempotency-Key": name}


def test_a_repeat_gets_the_first_answer_whatever_happened_since(api):
    number = new_number()
    steps = [
        ("PUT", "/v1/routes/pbx", {"naptrs": [naptr()]}),
        ("POST", "/v1/numbers", {"number": number, "route": "pbx"}),
        ("PATCH", f"/v1/numbers/{number}", {"naptrs": [naptr("own")]}),
        ("DELETE", f"/v1/numbers/{number}", None),
        ("POST", "/v1/hosts", {"name": (host := f"{api.registrar}.example.net")}),
        ("PATCH", f"/v1/hosts/{host}", {"name": f"new.{host}"}),
        ("POST", "/v1/nssets", {"name_servers": ["a.example.net", "b.example.net"]}),
    ]

    def run():
        sent = (
            api.request(m, p, json=b, headers=key(f"k{i}")) for i, (m, p, b) in enumerate(steps)
        )
        return [(each.status_code, each.json()) for each in sent]

    first = run()
    assert [status for status, _ in first] == [201, 201, 200, 200, 201, 200, 201]
    assert run() == first
    statement = api.ok("GET", "/statement")["statement"]
    assert [each["reference"] for each in statement] == [f"k{i}" for i in range(len(steps))]


def test_a_key_is_the_registrars_own_and_names_one_request(api, other):
    number = new_number()
    api.ok("POST", "/numbers", {"number": number}, headers=key("order-1"))
    other.ok("POST", "/numbers", {"number": new_number()}, headers=key("order-1"))
    for body in ({"number": number, "naptrs": [naptr()]}, {"number": new_number()}):
        refused = api.post("/v1/numbers", json=body, headers=key("order-1"))
        assert (refused.status_code, codes(refused)) == (422, [160])
    assert codes(api.delete(f"/v1/numbers/{number}", headers=key("order-1"))) == [160]
    assert [each["statuses"] for each in api.ok("GET", "/numbers")["numbers"]] == [["inactive"]]


def test_repeats_at_the_same_time_make_one_change(api):
    body = {"name_servers": ["a.example.net", "b.example.net"]}
    with ThreadPoolExecutor(6) as threads:
        made = threads.map(lambda _: api.ok("POST", "/nssets", body, headers=key("k")), range(6))
        assert len({each["id"] for each in made}) == 1
    assert len(api.ok("GET", "/nssets")["nssets"]) == 1


@pytest.mark.parametrize("kind", ["numbers", "routes", "contacts", "nssets", "hosts"])
def test_of_those_who_read_one_version_only_one_may_write(api, kind):
    card = {"type": "role", "last_name": "Desk"}
    servers = {"name_servers": ["a.example.net", "b.example.net"]}
    new, method, change = {
        "numbers": ({"number": new_number()}, "PATCH", {"naptrs": [naptr()]}),
        "routes": (None, "PUT", {"naptrs": [naptr("other")]}),
        "contacts": ({"card": card, "email": "d@example.net"}, "PATCH", {"card": card}),
        "nssets": (servers, "PATCH", servers),
        "hosts": ({"name": f"{api.registrar}.example.net"}, "PATCH", {"statuses": []}),
    }[kind]
    api.ok("PUT", "/routes/pbx", {"naptrs": [naptr()]})
    path = api.post(f"/v1/{kind}", json=new).headers["Location"] if new else "/v1/routes/pbx"
    read = {"If-Match": api.get(path).headers["ETag"]}
    with ThreadPoolExecutor(4) as threads:
        sent = threads.map(lambda _: api.request(method, path, json=change, headers=read), range(4))
        assert sorted(each.status_code for each in sent) == [200, 412, 412, 412]
    assert api.delete(path, headers=read).status_code == 412
    assert api.delete(path, headers={"If-Match": api.get(path).headers["ETag"]}).status_code == 200


def test_a_version_sees_other_frontends_and_hides_no_better_reason(sandbox, api, other):
    path = f"/v1/numbers/{(number := api.new_number())}"
    read = {"If-Match": api.get(path).headers["ETag"]}
    Policy(sandbox, api.registrar).update_number(number=number, add={"naptrs": [naptr()]})
    assert api.patch(path, json={"naptrs": []}, headers=read).status_code == 412
    assert other.patch(path, json={}, headers=read).status_code == 403
    assert api.delete(f"/v1/numbers/{new_number()}", headers=read).status_code == 404
    assert api.patch(path, json={}, headers={"If-Match": "*"}).status_code == 200
    absent = api.put("/v1/routes/new", json={"naptrs": [naptr()]}, headers={"If-Match": "*"})
    assert (absent.status_code, api.get("/v1/routes/new").status_code) == (412, 404)


def test_patches_at_the_same_time_do_not_mix(api):
    path = f"/numbers/{api.new_number()}"
    with ThreadPoolExecutor(6) as threads:
        changes = [{"naptrs": [naptr(f"u{i}", i)]} for i in range(12)]
        list(threads.map(lambda change: api.ok("PATCH", path, change), changes))
    assert len(api.ok("GET", path)["naptrs"]) == 1
