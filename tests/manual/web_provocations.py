"""A way to each condition of the JSON API. Each prepares, and returns the last step."""

import http.client
import json
import re
from functools import partial
from types import SimpleNamespace

from enumreg.conditions import CATALOGUE
from enumreg.runtime import names
from tests.support.waiting import eventually
from tests.support.web import Api, new_block, new_number


def answer(conditions):
    """HTTP carries no EPP result, so it is that of the first condition."""
    codes = [each["code"] for each in conditions]
    return SimpleNamespace(code=CATALOGUE[codes[0]].result, conditions=codes)


def client(scene, read_only=False):
    return scene.stack.enter_context(Api.of(scene.sandbox, "9001", read_only))


def request(api, method, path, **options):
    return lambda: answer(api.request(method, f"/v1{path}", **options).json()["conditions"])


def rehearse(api, *rows):
    content = "\n".join(["action,number", *rows])
    return f"/batches/{api.post('/v1/batches?dry_run=true', content=content).json()['id']}"


def last_row(scene, *numbers):
    batch = rehearse(api := client(scene), *(f"create,{number}" for number in numbers))
    eventually(lambda: api.ok("GET", batch)["state"] == "done")
    return partial(answer, api.ok("GET", f"{batch}/results")["results"][-1]["conditions"])


def stale_version(scene):
    number = (api := client(scene)).new_number()
    return request(api, "DELETE", f"/numbers/{number}", headers={"If-Match": '"0"'})


def running_batch(scene):
    number = (api := client(scene)).new_number()
    lock = "SELECT FROM policy.numbers WHERE e164 = $1 FOR UPDATE"
    scene.stack.enter_context(scene.sandbox.holding(lock, number))
    return request(api, "GET", f"{rehearse(api, f'delete,{number}')}/results")


def half_a_body(scene, **settings):
    replica = scene.stack.enter_context(scene.sandbox.replica(names.WEB, **settings))
    connection = http.client.HTTPConnection(replica.address("site"), timeout=30)
    scene.stack.callback(connection.close)
    headers = {"Authorization": f"Bearer {client(scene).key}", "Content-Length": "2"}
    connection.request("POST", "/v1/hosts", "{", headers)
    return lambda: answer(json.load(connection.getresponse())["conditions"])


def foreign_form(api):
    page = api.post("/console/sign-in", data={"csrf": "a guess"})
    return answer([{"code": code} for code in re.findall("EN[0-9]{6}", page.text)])


WEB = {
    245: lambda s: request(client(s), "GET", "/account", headers={"Authorization": "Bearer no"}),
    246: lambda s: request(client(s, read_only=True), "DELETE", "/routes/pbx"),
    247: stale_version,
    248: lambda s: request(client(s), "POST", "/hosts", content=" " * (2**20 + 1)),
    249: lambda s: request(client(s), "GET", "/nothing"),
    250: lambda s: request(client(s), "PUT", "/account"),
    251: partial(half_a_body, trusted_proxies="127.0.9.1"),
    252: partial(half_a_body, request_seconds=0.5),
    253: lambda s: request(client(s), "GET", "/batches/none"),
    254: running_batch,
    255: lambda s: last_row(s, *[new_number()] * 2),
    256: lambda s: last_row(s, block := new_block(), f"{block}0001"),
    265: lambda s: partial(foreign_form, client(s)),
}
