"""Numbers and routes through the JSON API, down to the DNS."""

import httpx

from tests.support import dns
from tests.support.numbers import fresh_number
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually
from tests.support.web import codes, naptr, new_block, new_number

SECRET = "n7Gq-2xLp-Wz9c-Hd4v"
DS = {"key_tag": 1, "algorithm": 13, "digest_type": 2, "digest": "AB" * 32, "key": None}


def in_dns(sandbox, api, number):
    return dns.answers(sandbox, api.ok("GET", f"/numbers/{number}")["domain"], "NAPTR")


def token(sandbox, api, number, **claims):
    return {"xml": make_token(sandbox, number, api.registrar, **claims).decode()}


def test_a_number_follows_its_route_until_it_is_deleted_and_again_when_restored(sandbox, api):
    assert api.put("/v1/routes/pbx", json={"ttl": 60, "naptrs": [naptr()]}).status_code == 201
    number = new_number()
    created = api.post("/v1/numbers", json={"number": number, "route": "pbx"})
    assert (created.status_code, created.json()["number"]) == (201, number)
    eventually(lambda: api.get(created.headers["Location"]).json()["dns"] == "current")
    assert "sip:desk@" in in_dns(sandbox, api, number)[0]
    listed = api.ok("GET", "/numbers")
    assert ([each["number"] for each in listed["numbers"]], listed["next"]) == ([number], None)

    assert api.put("/v1/routes/pbx", json={"naptrs": [naptr("night")]}).status_code == 200
    eventually(lambda: "sip:night@" in str(in_dns(sandbox, api, number)))
    assert api.delete("/v1/routes/pbx").status_code == 409
    api.ok("DELETE", f"/numbers/{number}")
    eventually(lambda: not in_dns(sandbox, api, number))
    assert api.ok("POST", f"/numbers/{number}/restore")["action"] == "restore"
    eventually(lambda: in_dns(sandbox, api, number))
    history = api.ok("GET", f"/history?object={number}")["history"]
    assert [each["action"] for each in history] == ["restore", "delete", "create"]


def test_a_patch_changes_what_it_states_and_nothing_else(api):
    api.ok("PUT", "/routes/pbx", {"naptrs": [naptr()]})
    number = api.new_number(naptrs=[naptr("a"), naptr("b", 200)])

    def patched(**change):
        api.ok("PATCH", f"/numbers/{number}", change)
        found = api.ok("GET", f"/numbers/{number}")
        return found["route"], found["naptrs"], found["statuses"]

    a, c, desk = (naptr(user) | {"replacement": ""} for user in ("a", "c", "desk"))
    assert patched(naptrs=[a]) == (None, [a], ["ok"])
    assert patched(route="pbx") == ("pbx", [desk], ["ok"])
    assert patched(statuses=["ok", "clientHold"]) == ("pbx", [desk], ["clientHold"])
    assert patched(route=None, naptrs=[desk]) == (None, [desk], ["clientHold"])
    assert patched(route="pbx", statuses=["clientUpdateProhibited"])[0] == "pbx"
    assert api.patch(f"/v1/numbers/{number}", json={"naptrs": [c]}).status_code == 409
    left = api.ok("PATCH", f"/numbers/{number}", {"naptrs": [c], "statuses": []})
    assert [each["code"] for each in left["warnings"]] == ["EN000213"]
    assert patched(naptrs=[]) == (None, [], ["inactive"])
    assert api.patch(f"/v1/numbers/{number}", json={"statuses": ["serverHold"]}).status_code == 422


def test_a_delegation_with_tokens_contacts_sets_and_hosts(sandbox, api):
    number, servers = fresh_number(), ["ns1.example.net", "ns2.example.net"]
    card = {"type": "person", "first_name": "A", "last_name": "B"}
    contact = api.ok("POST", "/contacts", {"card": card, "email": "a@example.net"})["id"]
    nsset = api.ok("POST", "/nssets", {"name_servers": servers, "contact": contact})["id"]
    first, path = token(sandbox, api, number), f"/numbers/{number}"
    assert codes(api.post("/v1/numbers", json={"number": number, "nsset": nsset})) == [120]
    links = [{"id": contact, "role": "admin"}]
    api.new_number(number=number, nsset=nsset, contacts=links, tokens=[first])
    eventually(lambda: dns.published(sandbox, number) == servers)
    api.ok("PATCH", f"/nssets/{nsset}", {"name_servers": [*servers, "ns3.example.net"]})
    assert api.ok("GET", f"/nssets/{nsset}")["contact"] == contact

    hosts = [f"{name}.{api.registrar}.example.net" for name in "ab"]
    for name in hosts:
        api.ok("POST", "/hosts", {"name": name})
    second = token(sandbox, api, number, expires_on=days_from_now(700))
    api.ok("PATCH", path, {"hosts": hosts, "ds": [DS], "tokens": [first, second]})
    eventually(lambda: dns.published(sandbox, number) == hosts)
    found = api.ok("GET", path)
    assert (found["nsset"], found["ds"], len(found["tokens"])) == (None, [DS], 2)

    change = {"nsset": nsset, "ds": [], "contacts": [], "tokens": [second]}
    api.ok("PATCH", path, change | {"options": {"whitepages": True}})
    after = api.ok("GET", path)
    assert (after["nsset"], after["hosts"], after["ds"], after["contacts"]) == (nsset, [], [], [])
    assert after["options"]["whitepages"] and after["tokens"] == found["tokens"][1:]
    assert api.ok("POST", f"{path}/renew", {"period_months": 6})["expires_on"] > after["expires_on"]


def test_a_refusal_has_every_condition(sandbox, api, other):
    number = fresh_number()
    body = {"number": number, "nsset": "N0", "tokens": [token(sandbox, other, number)]}
    refused = api.post("/v1/numbers", json=body)
    assert (refused.status_code, codes(refused)) == (422, [14, 25])
    assert api.get(f"/v1/numbers/{number}").status_code == 404
    taken = api.new_number()
    assert other.post("/v1/numbers", json={"number": taken}).status_code == 409
    found = api.ok("GET", f"/check?number={taken}&number={number}&number=x&host=ns.example.org")
    assert [each["available"] for each in found["numbers"] + found["hosts"]] == [0, 1, 0, 1]


def test_transfers_by_auth_info_and_by_token_and_their_messages(sandbox, api, other):
    number = api.new_number(naptrs=[naptr()], auth_info=SECRET)
    path = f"/v1/numbers/{number}"
    assert other.get(f"{path}/public").json()["naptrs"] is None
    assert other.get(f"{path}/public", headers={"Auth-Info": SECRET}).json()["naptrs"]
    assert other.post(f"{path}/transfer", json={"auth_info": "wrong"}).status_code == 403
    assert other.post(f"{path}/transfer", json={"auth_info": SECRET}).status_code == 202
    assert api.get(f"{path}/transfer").json()["gaining"] == other.registrar
    assert api.post(f"{path}/transfer/approve").json()["transfer"]["status"] == "clientApproved"
    assert (api.get(path).status_code, other.get(path).status_code) == (403, 200)

    signed = api.new_number(number=(e164 := fresh_number()), tokens=[token(sandbox, api, e164)])
    body = {"tokens": [token(sandbox, other, signed)]}
    assert other.post(f"/v1/numbers/{signed}/transfer", json=body).status_code == 200
    eventually(
        lambda: (
            api.ok("GET", "/messages")["messages"][-1:] and signed in api.get("/v1/messages").text
        )
    )
    page = api.ok("GET", "/messages?limit=1")
    [oldest] = page["messages"]
    assert (oldest["objects"], oldest["transfer"]["status"]) == ([number], "pending")
    rest = api.ok("GET", f"/messages?after={page['next']}")["messages"]
    assert rest[-1]["type"] == "number-transferred"
    api.ok("DELETE", f"/messages/{oldest['id']}")
    assert api.ok("GET", "/messages") == {"messages": rest, "count": len(rest), "next": None}


def test_pages_and_filters(api):
    block = new_block()
    numbers = [api.new_number(number=f"{block}000{digit}") for digit in range(5)]
    api.new_number()
    seen, after = [], ""
    while after is not None:
        # As people type it: the plus is not escaped.
        page = api.get(httpx.URL(f"/v1/numbers?prefix={block}&limit=2&after={after}")).json()
        seen, after = seen + [each["number"] for each in page["numbers"]], page["next"]
    assert seen == numbers
    for query in ("limit=1001", "after=nonsense", "prefixx=1", "expires_from=2030-13-45"):
        assert api.get(f"/v1/numbers?{query}").status_code == 400, query


def test_contacts_of_both_forms_can_be_patched(api):
    info = {"name": "Zoë <b>", "address": {"city": "Delft", "country": "NL"}}
    phone = {"number": "+31.201234567", "extension": "12"}
    new = {"id": api.registrar, "postal_infos": [info], "email": "z@example.net", "phone": phone}
    path = f"/contacts/{api.ok('POST', '/contacts', new | {'disclosures': {'fax': False}})['id']}"
    change = {"postal_infos": [info | {"type": "int", "name": "Zoe"}], "phone": None}
    api.ok("PATCH", path, change | {"disclosures": {"email": True}, "auth_info": SECRET})
    found = api.ok("GET", path)
    assert [(each["type"], each["name"]) for each in found["postal_infos"]] == [("int", "Zoe")]
    assert (found["phone"], found["email"], found["has_auth_info"]) == (None, new["email"], True)
    assert found["disclosures"] == {"fax": False, "email": True}

    card = {"type": "role", "last_name": "Desk"}
    created = api.ok("POST", "/contacts", {"card": card, "email": "d@example.net", "phone": phone})
    path = f"/contacts/{created['id']}"
    api.ok("PATCH", path, {"card": card | {"last_name": "Night desk"}})
    found = api.ok("GET", path)
    assert (found["card"]["last_name"], found["phone"], found["fax"]) == ("Night desk", phone, None)
    assert len(api.ok("GET", "/contacts?text=night")["contacts"]) == 1
