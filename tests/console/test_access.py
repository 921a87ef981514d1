"""Every route of the console: as the owner, another registrar, a read-only key and nobody.

A new route needs a row. The owner goes last in each row, and each row finds what it needs.
"""

import pytest

from enumreg_web.console import ROUTERS
from tests.console.visitor import CONTACT, SECRET, SIGN_IN, Visitor, record, tree
from tests.support.waiting import eventually
from tests.support.web import Api, naptr, new_block, new_key, new_number

# It succeeds, but sees and changes nothing of the owner's.
OWN = "own"
# It is sent to sign in.
AWAY = "away"
CARD = {"card": {"type": "role", "last_name": "Private desk"}, "email": "desk@example.net"}

# method, path under /console, fields, owner, other registrar, read-only key, nobody
TABLE = [
    ("GET", "/", None, 200, OWN, 200, 200),
    ("GET", "static/{name}", None, 200, 200, 200, 200),
    ("GET", "{rest:path}", None, 404, 404, 404, 404),
    ("GET", "sign-in", None, 303, 303, 303, 200),
    ("POST", "sign-in", {"key": "first-secret"}, 403, 403, 403, 403),
    ("GET", "", None, 200, OWN, 200, AWAY),
    ("GET", "history", None, 200, OWN, 200, AWAY),
    ("GET", "statement", None, 200, OWN, 200, AWAY),
    ("GET", "statement.csv", None, 200, OWN, 200, AWAY),
    ("GET", "messages", None, 200, OWN, 200, AWAY),
    ("POST", "messages/{id}/dismiss", {}, 303, OWN, 403, AWAY),
    ("GET", "numbers", None, 200, OWN, 200, AWAY),
    ("GET", "numbers/{name}", None, 200, OWN, 200, AWAY),
    ("GET", "numbers/new", None, 200, OWN, 403, AWAY),
    ("POST", "numbers/new", lambda: {"number": new_number(), "mode": "none"}, 303, OWN, 403, AWAY),
    ("POST", "numbers/{name}/transfer/{answer}", {}, 303, 403, 403, AWAY),
    ("GET", "numbers/transfer", None, 200, OWN, 403, AWAY),
    ("POST", "numbers/transfer", {"number": "{numbers}", "auth_info": "x"}, 409, 403, 403, AWAY),
    ("GET", "numbers/{name}/edit", None, 200, 403, 403, AWAY),
    ("POST", "numbers/{name}/edit", {"mode": "none"}, 303, 403, 403, AWAY),
    ("GET", "numbers/{name}/renew", None, 200, 403, 403, AWAY),
    # In its zone nothing expires.
    ("POST", "numbers/{name}/renew", {}, 409, 403, 403, AWAY),
    ("GET", "numbers/{name}/delete", None, 200, 403, 403, AWAY),
    ("POST", "numbers/{name}/delete", {}, 303, 403, 403, AWAY),
    ("GET", "numbers/{name}/restore", None, 200, 403, 403, AWAY),
    ("POST", "numbers/{name}/restore", {}, 303, 403, 403, AWAY),
    ("GET", "routes", None, 200, OWN, 200, AWAY),
    ("GET", "routes/{name}", None, 200, 404, 200, AWAY),
    ("GET", "routes/{name}/edit", None, 200, 404, 403, AWAY),
    ("POST", "routes/{name}/edit", record("new"), 303, 404, 403, AWAY),
    ("GET", "routes/{name}/delete", None, 200, 404, 403, AWAY),
    ("POST", "routes/{name}/delete", {}, 303, 404, 403, AWAY),
    ("GET", "new-route", None, 200, OWN, 403, AWAY),
    ("POST", "new-route", {"name": "new", **record()}, 303, OWN, 403, AWAY),
    ("GET", "contacts", None, 200, OWN, 200, AWAY),
    ("GET", "contacts/new", None, 200, OWN, 403, AWAY),
    ("POST", "contacts/new", CONTACT, 303, OWN, 403, AWAY),
    ("GET", "contacts/{id}", None, 200, 403, 200, AWAY),
    ("POST", "contacts/{id}/transfer/{answer}", {}, 303, 403, 403, AWAY),
    ("GET", "contacts/{id}/edit", None, 200, 403, 403, AWAY),
    ("POST", "contacts/{id}/edit", {"email": "new@example.net"}, 303, 403, 403, AWAY),
    ("GET", "contacts/{id}/delete", None, 200, 403, 403, AWAY),
    ("POST", "contacts/{id}/delete", {}, 303, 403, 403, AWAY),
    ("GET", "batches", None, 200, OWN, 200, AWAY),
    ("POST", "batches", "number\nnone", 303, OWN, 403, AWAY),
    ("GET", "batches/{id}", None, 200, 404, 200, AWAY),
    ("GET", "batches/{id}/results.csv", None, 200, 404, 200, AWAY),
    ("POST", "batches/{id}/apply", {}, 303, 404, 403, AWAY),
    ("POST", "sign-out", {}, 303, 303, 303, AWAY),
]  # fmt: skip


def full(path):
    return path if path == "/" else f"/console/{path}".rstrip("/")


@pytest.fixture
def names(sandbox, api, owner):
    """One of the owner's objects of each kind. A third registrar has asked for two."""
    found = {"routes": "private-pbx", "static": "base.css"}
    api.ok("PUT", "/routes/private-pbx", {"naptrs": [naptr("private")]})
    found["numbers"] = api.new_number(number=new_block(), route="private-pbx", auth_info=SECRET)
    found["contacts"] = api.ok("POST", "/contacts", CARD | {"auth_info": SECRET})["id"]
    with Api.of_new_registrar(sandbox) as third:
        for kind in ("numbers", "contacts"):
            third.ok("POST", f"/{kind}/{found[kind]}/transfer", {"auth_info": SECRET})
    eventually(lambda: api.ok("GET", "/messages")["count"] == 2)
    found["messages"] = api.ok("GET", "/messages")["messages"][0]["id"]
    found["batches"] = owner.upload(f"number\n{new_number()}").headers["location"].split("/")[-1]
    eventually(lambda: api.ok("GET", f"/batches/{found['batches']}")["state"] == "done")
    return found


def send(visitor, names, method, path, fields, csrf=None, **options):
    name = names.get(path.split("/")[0])
    url = full(path.replace(":path", "").format(id=name, name=name, answer="reject", rest="none"))
    if method == "GET":
        return visitor.get(url)
    data = {"csrf": visitor.csrf if csrf is None else csrf}
    if isinstance(fields, str):
        return visitor.post(url, data=data, files={"file": ("a.csv", fields.encode())}, **options)
    fields = fields() if callable(fields) else fields
    data |= {name: value.format(**names) for name, value in fields.items()}
    return visitor.post(url, data=data, **options)


def state(api):
    return api.ok("GET", "/history?limit=1"), api.ok("GET", "/messages?limit=1")["messages"]


def test_every_route_has_a_row():
    routes = [route for router in ROUTERS for route in router.routes]
    served = [(method, r.path) for r in routes for method in r.methods - {"HEAD"}]
    assert sorted(served) == sorted((method, full(path)) for method, path, *_ in TABLE)


def test_the_table(sandbox, api, other, owner, nobody, names):
    private = ["private-pbx", "sip:private", "Private desk", names["contacts"]]

    def check(visitor, request, expected):
        answer = send(visitor, names, *request)
        to_sign_in = answer.headers.get("location", "").startswith(SIGN_IN)
        assert to_sign_in == (expected == AWAY), request
        if expected == OWN:
            assert answer.status_code == (200 if request[0] == "GET" else 303), request
        else:
            assert answer.status_code == (303 if to_sign_in else expected), (request, answer.text)
        if visitor in (stranger, nobody) and request[1] != "numbers/{name}":
            assert not any(f"/{names[kind]}" in answer.text for kind in ("numbers", "routes"))
        if visitor in (stranger, nobody):
            # A refusal may repeat the name that it was given.
            asked = str(answer.url)
            assert not any(each in answer.text for each in private if each not in asked), request
        return answer

    with (
        Visitor(api.base_url, other.key) as stranger,
        Visitor(api.base_url, new_key(sandbox, api.registrar, read_only=True)) as reader,
    ):
        for *request, as_owner, as_stranger, as_reader, as_nobody in TABLE:
            before = request[0] == "POST" and state(api)
            check(nobody, request, as_nobody)
            check(stranger, request, as_stranger)
            seen = check(reader, request, as_reader)
            if seen.status_code == 200 and "text/html" in seen.headers["content-type"]:
                assert offers(seen) == ["/console/sign-out"], request
            assert not before or state(api) == before, request
            check(owner, request, as_owner)
            if request[1].endswith("/apply"):
                eventually(lambda before=before: state(api) != before)


def offers(response):
    """The forms that post, and the links to such forms."""
    page = tree(response)
    verbs = ("new", "new-route", "edit", "renew", "delete", "restore", "transfer")
    links = [to for to in page.xpath("//a/@href") if to.split("?")[0].split("/")[-1] in verbs]
    return [form.get("action") for form in page.xpath("//form[@method='post']")] + links


def test_no_form_is_taken_from_another_session_or_site(api, owner, names):
    before = state(api)
    with Visitor(api.base_url, api.key) as second:
        for request in (row[:3] for row in TABLE if row[0] == "POST"):
            for answer in (
                send(owner, names, *request, csrf=""),
                send(owner, names, *request, csrf=second.csrf),
                send(owner, names, *request, headers={"Sec-Fetch-Site": "same-site"}),
            ):
                assert answer.status_code == 403 and "EN000265" in answer.text, request
    assert state(api) == before
