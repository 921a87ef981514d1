"""The same changes by EPP and by JSON leave the same objects, history and charges."""

import json
import re

from enumreg.numbers.e164 import to_domain
from tests.support.epp import connect
from tests.support.numbers import fresh_number
from tests.support.tokens import make_token
from tests.support.waiting import eventually
from tests.support.web import Api, naptr

SECRET = "n7Gq-2xLp-Wz9c-Hd4v"
AUTH_INFO = f"<domain:authInfo><domain:pw>{SECRET}</domain:pw></domain:authInfo>"


def naptr_xml(user):
    return (
        "<e164:naptr><e164:order>100</e164:order><e164:pref>10</e164:pref><e164:flags>u</e164:flags>"
        f"<e164:svc>E2U+sip</e164:svc><e164:regex>{naptr(user)['regexp']}</e164:regex></e164:naptr>"
    )


def by_epp(sandbox, api, gainer, number, token):
    own, name = api.registrar, f"<domain:name>{to_domain(number)}</domain:name>"
    host = f"ns.{own}.example.net"

    def run(epp, verb, kind, content, extension="", op=""):
        command = f"<{verb}{op}><{kind}:{verb}>{content}</{kind}:{verb}></{verb}>"
        response = epp.command(command, extension)
        assert response.code < 2000, response
        return response

    with connect(sandbox, own, "ietf") as epp, connect(sandbox, gainer.registrar, "ietf") as other:
        contact = f"""<contact:id>{own}</contact:id><contact:postalInfo type="loc">
            <contact:name>Ann</contact:name><contact:addr><contact:city>Leeds</contact:city>
            <contact:cc>GB</contact:cc></contact:addr></contact:postalInfo>
            <contact:email>ann@example.net</contact:email>
            <contact:authInfo><contact:pw>{SECRET}</contact:pw></contact:authInfo>"""
        run(epp, "create", "contact", contact)
        run(epp, "create", "host", f"<host:name>{host}</host:name>")
        content = f'{name}<domain:period unit="m">3</domain:period>'
        content += f"<domain:registrant>{own}</domain:registrant>{AUTH_INFO}"
        extension = f"""<e164:create>{naptr_xml("a")}</e164:create><e164val:create>
            <e164val:add id="t"><e164val:validationInfo>{token}</e164val:validationInfo>
            </e164val:add></e164val:create>"""
        expiry = run(epp, "create", "domain", content, extension).text("domain:exDate")[:10]
        content = (
            f'{name}<domain:add><domain:status s="clientHold">unpaid</domain:status></domain:add>'
        )
        extension = f"<e164:add>{naptr_xml('b')}</e164:add><e164:rem>{naptr_xml('a')}</e164:rem>"
        run(epp, "update", "domain", content, f"<e164:update>{extension}</e164:update>")
        content = f"{name}<domain:curExpDate>{expiry}</domain:curExpDate>"
        content += '<domain:period unit="m">2</domain:period>'
        run(epp, "renew", "domain", content)
        run(other, "transfer", "domain", name + AUTH_INFO, op=' op="request"')
        yield
        run(epp, "transfer", "domain", name, op=' op="approve"')
        yield
        run(other, "delete", "domain", name)
        yield


def by_json(sandbox, api, gainer, number, token):
    own, path = api.registrar, f"/numbers/{number}"
    info = {"name": "Ann", "address": {"city": "Leeds", "country": "GB"}}
    contact = {"id": own, "postal_infos": [info], "email": "ann@example.net", "auth_info": SECRET}
    api.ok("POST", "/contacts", contact)
    api.ok("POST", "/hosts", {"name": f"ns.{own}.example.net"})
    content = {"numberholder": own, "naptrs": [naptr("a")], "tokens": [{"id": "t", "xml": token}]}
    api.new_number(number=number, period_months=3, auth_info=SECRET, **content)
    hold = {"statuses": ["clientHold"], "status_notes": {"clientHold": "unpaid"}}
    api.ok("PATCH", path, hold | {"naptrs": [naptr("b")]})
    api.ok("POST", f"{path}/renew", {"period_months": 2})
    gainer.ok("POST", f"{path}/transfer", {"auth_info": SECRET})
    yield
    api.ok("POST", f"{path}/transfer/approve")
    yield
    gainer.ok("DELETE", path)
    yield


def what_is_left(sandbox, steps):
    """After each pause: all that both registrars can list, without what must differ."""
    with Api.of_new_registrar(sandbox) as api, Api.of_new_registrar(sandbox) as gainer:
        number = fresh_number("uk")
        token = make_token(sandbox, number, api.registrar, "rfc5105").decode()
        lists = ("numbers", "contacts", "hosts", "history", "statement")
        text = json.dumps(
            [
                {
                    name: [each.ok("GET", f"/{name}")[name] for each in (api, gainer)]
                    for name in lists
                }
                for _ in steps(sandbox, api, gainer, number, token)
            ]
        )
    names = {api.registrar: "A", gainer.registrar: "B", number: "N", to_domain(number): "D"}
    for name, letter in names.items():
        text = text.replace(name, letter)
    text = re.sub(r'"(request_id|reference)": [^,}]+', r'"\1": 0', text)
    return json.loads(re.sub(r"T[0-9:.]+Z|(?<=[CEH])[0-9]{8}-ENUMNL", "", text))


def test_the_same_changes_leave_the_same(sandbox):
    left = what_is_left(sandbox, by_json)
    assert left == what_is_left(sandbox, by_epp)
    priced = [e["transaction"] for own in left[-1]["statement"] for e in own if float(e["amount"])]
    assert priced == ["create_number", "renew_number", "transfer_number"]


def test_one_trace_covers_a_request(sandbox, api):
    number = fresh_number()
    tokens = [{"xml": make_token(sandbox, number, api.registrar).decode()}]
    request_id = api.post("/v1/numbers", json={"number": number, "tokens": tokens}).headers[
        "Request-Id"
    ]
    wanted = {"POST /v1/numbers", "Authenticate", "VerifyToken", "CreateNumber"}
    eventually(lambda: wanted <= {span["name"] for span in sandbox.spans(request_id)})
    assert api.ok("GET", "/history")["history"][0]["request_id"] == request_id
    assert 'route="POST /v1/numbers",status="201"' in sandbox.metrics("web")
    assert api.key not in (sandbox.folder / "logs" / "web.log").read_text()
