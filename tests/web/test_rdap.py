"""RDAP, as someone without an account uses it."""

import json
import os
import re
import subprocess

import httpx
import pytest
import requests
import whoisit

from enumreg.numbers.e164 import to_domain
from enumreg.numbers.plan import all_shipped_files
from enumreg.runtime import names
from enumreg_web import rdap
from tests.support.needs import ROOT, program
from tests.support.numbers import fresh_number
from tests.support.policy import Policy, unique
from tests.support.tokens import days_from_now, make_token
from tests.support.web import Api, naptr, new_block, new_number

PROXY = "127.0.9.1"
SECRET = "n7Gq-2xLp-Wz9c-Hd4v"
DS = {"key_tag": 1, "algorithm": 13, "digest_type": 2, "digest": "AB" * 32}
# A route, a path, and the status that the owner, another registrar, a read-only key and nobody get.
ACCESS = [
    ("/rdap/domain/{name}", "/domain/{number}", 200),
    ("/rdap/domain/{name}", "/domain/{private}", 404),
    ("/rdap/nameserver/{name}", "/nameserver/{host}", 200),
    ("/rdap/help", "/help", 200),
    ("/rdap/{rest:path}", "/entity/{registrar}", 501),
    ("/rdap", "", 400),
]


@pytest.fixture
def nobody(sandbox):
    with Api(sandbox.info["web"]["url"]) as client:
        yield client


def ask(client, path, status=200, method="GET", **options):
    response = client.request(method, f"/rdap{path}", **options)
    assert response.status_code == status, (path, response.text)
    assert response.headers["Content-Type"] == "application/rdap+json"
    assert response.headers["Access-Control-Allow-Origin"] == "*"
    if method == "HEAD":
        return response.content
    body = response.json()
    assert body["rdapConformance"] == ["rdap_level_0"] and body.get("errorCode", 200) == status
    return body


def events(body):
    return {each["eventAction"]: each["eventDate"] for each in body["events"]}


def new_host(api):
    return api.ok("POST", "/hosts", {"name": f"{unique()}.example.net"})["name"]


def new_set(api):
    servers = [f"{unique()}.example.net", "ns2.example.net"]
    return api.ok("POST", "/nssets", {"name_servers": servers})["id"], servers[0]


def test_the_access_table(sandbox, api, other, nobody):
    assert {route.path for route in rdap.router.routes} == {row[0] for row in ACCESS}
    found = {"host": new_host(api), "private": api.new_number(), "registrar": api.registrar}
    found["number"] = api.new_number(number=fresh_number("uk"), hosts=[found["host"]])
    with Api.of(sandbox, api.registrar, read_only=True) as reader:
        for _, pattern, status in ACCESS:
            path = pattern.format(**found)
            public = ask(nobody, path, status)
            for client in (api, other, reader, nobody):
                assert ask(client, path, status) == public
                assert ask(client, path, status, "HEAD") == b""
                ask(client, path, 405, "DELETE")
    assert nobody.post("/rdap/help").headers["Allow"] == "GET, HEAD"


def test_whoisit_reads_a_delegation_and_nothing_of_its_holder(sandbox, nobody):
    number, until = fresh_number("uk"), days_from_now(700)
    with Api.of_new_registrar(sandbox, name='Tel & "Co"', email="noc@hidden.example.net") as api:
        card = {"type": "person", "first_name": "Hidden", "last_name": "Hidden"}
        holder = api.ok("POST", "/contacts", {"card": card, "email": "hidden@example.net"})["id"]
        token = {"xml": make_token(sandbox, number, api.registrar, expires_on=until).decode()}
        hosts = sorted([new_host(api), new_host(api)])
        api.new_number(number=number, hosts=hosts, ds=[DS], numberholder=holder, tokens=[token])
        lock = {"value": "clientTransferProhibited", "text": "hidden"}
        Policy(sandbox, api.registrar).update_number(number=number, add={"statuses": [lock]})
        own = api.ok("GET", f"/numbers/{number}")

    base = f"{sandbox.info['web']['url']}/rdap/"
    keys = {"dns": "e164.arpa", "asn": "64496", "ipv4": "192.0.2.0/24", "ipv6": "2001:db8::/32"}
    bootstrap = {kind: {"services": [[[key], [base]]]} for kind, key in keys.items()}
    bootstrap |= {"object": {"services": [[[], ["TEST"], [base]]]}, "timestamp": 1}
    whoisit.clear_bootstrapping()
    whoisit.load_bootstrap_data(json.dumps(bootstrap), allow_insecure=True)
    with requests.Session() as session:
        session.trust_env = False
        read = whoisit.domain(own["domain"], session=session, include_raw=True)
        with pytest.raises(whoisit.errors.ResourceDoesNotExist):
            whoisit.domain(to_domain(fresh_number("uk")), session=session)

    assert (read["name"], read["url"]) == (own["domain"], f"{base}domain/{own['domain']}")
    assert (read["status"], read["nameservers"]) == (["client transfer prohibited"], hosts)
    assert read["dnssec"] and read["dnssec_ds_data"] == [DS]
    assert read["entities"]["registrar"][0]["name"] == 'Tel & "Co"'
    days = {each["action"]: each["date"].date().isoformat() for each in read["events"]}
    assert days.pop("expiration") == own["expires_on"] != str(until)
    assert days.pop("enum validation expiration") == str(until)
    assert set(days) == {"registration", "last changed"}
    text = json.dumps(read["raw"])
    assert "hidden" not in text.lower() and holder not in text
    link = read["raw"]["nameservers"][0]["links"][0]["href"]
    assert nobody.get(link).json()["ldhName"] == hosts[0]


def test_a_number_through_its_life(api, other, nobody):
    number = api.new_number(number=fresh_number("uk"), auth_info=SECRET)
    path = f"/domain/{to_domain(number)}"
    new = ask(nobody, path)
    assert (new["status"], new["secureDNS"]) == (["inactive"], {"delegationSigned": False})
    assert set(events(new)) == {"registration", "expiration"}
    for spelling in (number, f"{to_domain(number).upper()}.", f"{to_domain(number)}?x=1"):
        assert ask(nobody, f"/domain/{spelling}")["links"][0]["href"] == new["links"][0]["href"]
    api.ok("PATCH", f"/numbers/{number}", {"naptrs": [naptr("hidden")]})
    assert (shown := ask(nobody, path))["status"] == ["active"] and "hidden" not in str(shown)
    other.ok("POST", f"/numbers/{number}/transfer", {"auth_info": SECRET})
    assert (shown := ask(nobody, path))["status"] == ["pending transfer"]
    assert other.registrar not in str(shown)
    api.ok("POST", f"/numbers/{number}/transfer/approve")
    assert (shown := ask(nobody, path))["entities"][0]["handle"] == other.registrar
    assert "transfer" in events(shown)
    other.ok("DELETE", f"/numbers/{number}")
    ask(nobody, path, 404)


def test_a_number_inside_a_block_leads_to_the_block(api, nobody):
    number = fresh_number("uk")
    block = api.new_number(number=number[:-2])
    found = ask(nobody, f"/domain/{to_domain(number)}")
    assert found["ldhName"] == to_domain(block)
    assert found["remarks"][0]["description"] == [f"{number} lies in the block {block}."]
    [link] = found["links"]
    assert link["value"].endswith(f"/{to_domain(number)}")
    assert nobody.get(link["href"]).json()["handle"] == found["handle"]
    assert ask(nobody, f"/domain/{number[:-1]}")["handle"] == found["handle"]
    for outside in (block[:-1], f"{number}12"):
        ask(nobody, f"/domain/{outside}", 404)


def test_a_private_zone_looks_like_nothing(api, nobody):
    host, (nsset, server), block = new_host(api), new_set(api), new_block()
    api.new_number(number=block, hosts=[host])
    number = api.new_number(nsset=nsset)
    absent = ask(nobody, f"/domain/{to_domain(fresh_number())}", 404)
    for each in (number, block, f"{block}0001", new_number(), "+9991"):
        for name in (each, to_domain(each), to_domain(each, "enum.example"), "example.net"):
            assert ask(nobody, f"/domain/{name}", 404) == absent
    absent = ask(nobody, "/nameserver/none.example.net", 404)
    for name in (host, server, new_host(api), new_set(api)[1]):
        assert ask(nobody, f"/nameserver/{name}", 404) == absent

    # A public set with the name tells nothing of the host that only a private number has.
    named = api.ok("POST", "/nssets", {"name_servers": [host, server]})["id"]
    public = api.new_number(number=fresh_number("uk"), nsset=named)
    for name in (host, server):
        found = ask(nobody, f"/nameserver/{name.upper()}.")
        assert found["ldhName"] == name and not {"handle", "entities", "events"} & set(found)
    api.ok("PATCH", f"/numbers/{public}", {"hosts": [host]})
    found = ask(nobody, f"/nameserver/{host}")
    assert found["status"] == ["active", "associated"] and "registration" in events(found)
    assert found["entities"][0]["handle"] == api.registrar
    ask(nobody, f"/nameserver/{server}", 404)


def test_a_name_server_is_found_by_its_u_labels(api, nobody):
    domain = f"{unique()}.example.net"
    host = api.ok("POST", "/hosts", {"name": f"xn--bcher-kva.{domain}"})["name"]
    api.new_number(number=fresh_number("uk"), hosts=[host])
    assert ask(nobody, f"/nameserver/Bücher.{domain}")["ldhName"] == host


def test_malformed_and_unimplemented_queries(nobody):
    for name in ("", "a..b", "a%00b", "%ff", "a%20b", "a/b", "a" * 64, "a." * 128, "+", "+1x"):
        ask(nobody, f"/domain/{name}", 400)
        ask(nobody, f"/nameserver/{name}", 400)
    for path in ("/", "/domain", "/help/me", "/numbers/1"):
        ask(nobody, path, 400)
    for path in ("/ip/192.0.2.0/24", "/autnum/1", "/domains?name=*", "/nameservers", "/entities"):
        ask(nobody, path, 501)


def test_the_guides_steps(api, tmp_path):
    program("curl")
    number = fresh_number("uk")
    [script] = re.findall("```sh\n(.*?)```", (ROOT / "docs" / "rdap.md").read_text(), re.S)
    for old, new in (("+441632960083", number), (to_domain("+441632960083"), to_domain(number))):
        script = script.replace(old, new)
    script = script.replace("http://127.0.0.1:8700", str(api.base_url))
    environment = {"PATH": os.environ["PATH"], "KEY": api.key}
    output = subprocess.check_output(["bash", "-ec", script], env=environment, text=True)
    assert output.count(f'"ldhName":"{to_domain(number)}"') == 2 and '"notices"' in output


@pytest.fixture(scope="module")
def proxied(sandbox, tmp_path_factory):
    """Behind a proxy, with a low limit, and with the zone that has porting made public."""
    folder = tmp_path_factory.mktemp("profiles")
    for path in all_shipped_files():
        (folder / path.name).write_text(path.read_text().replace("private = true", ""))
    settings = {"mode": "production", "trusted_proxies": PROXY, "max_public_requests": 10}
    with (
        sandbox.replica(names.POLICY, profile_dir=folder) as policy,
        sandbox.replica(names.WEB, policy_address=policy.address("grpc"), **settings) as web,
    ):
        transport = httpx.HTTPTransport(local_address=PROXY)
        with Api(f"http://{web.address('site')}", transport=transport) as client:
            yield client


def test_with_porting_the_smallest_entry_answers(api, proxied):
    def found(number):
        body = ask(proxied, f"/domain/{number}", headers={"X-Forwarded-For": "192.0.2.81"})
        assert "expiration" not in events(body)
        return body["ldhName"], body["status"]

    outer = new_block()
    inner, ported = f"{outer}01", f"{outer}0142"
    for each in (outer, inner, ported):
        api.new_number(number=each, naptrs=[naptr()])
    for asked, entry in ((ported, ported), (f"{inner}43", inner), (f"{outer}0042", outer)):
        assert found(asked) == (to_domain(entry, "enum.example"), ["active"])
    api.ok("DELETE", f"/numbers/{inner}")
    assert found(inner)[1] == ["pending delete", "redemption period"]
    assert found(f"{inner}43")[0] == to_domain(outer, "enum.example")


@pytest.mark.parametrize(
    ("headers", "site"),
    [
        ({"Host": "rdap.example.net"}, "rdap.example.net"),
        ({"X-Forwarded-Host": "rdap.example.net:8443, inner"}, "rdap.example.net:8443"),
        ({"X-Forwarded-Host": "a/b", "Host": "[2001:db8::1]"}, "[2001:db8::1]"),
    ],
)
def test_links_behind_a_proxy(api, proxied, headers, site):
    domain = to_domain(api.new_number(number=fresh_number("uk")))
    [link] = ask(proxied, f"/domain/{domain}", headers=headers)["links"]
    assert link["href"] == link["value"] == f"https://{site}/rdap/domain/{domain}"


def test_each_address_has_its_own_limit(proxied):
    headers = {"X-Forwarded-For": "192.0.2.82"}
    answers = [proxied.get("/rdap/domain/example.net", headers=headers) for _ in range(21)]
    assert {each.status_code for each in answers[:10]} == {404}
    refused = next(each for each in answers if each.status_code == 429)
    assert refused.json()["errorCode"] == 429 and refused.headers["Retry-After"] == "10"
    assert refused.headers["Access-Control-Allow-Origin"] == "*"
    ask(proxied, "/help", headers={"X-Forwarded-For": "192.0.2.83"})
