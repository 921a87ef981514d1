"""CSV batches."""

import csv
import io
import signal

import pytest
import redis

from enumreg.policy.v1.keys_pb2 import RevokeApiKeyRequest, RevokeApiKeyResponse
from enumreg.runtime import names
from enumreg.sandbox.home import VALKEY
from enumreg.sandbox.ports import HOST
from tests.support.numbers import fresh_number
from tests.support.tokens import make_token
from tests.support.waiting import eventually
from tests.support.web import Api, codes, naptr, new_block, new_number


def sheet(*rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def creates(count):
    block = new_block()
    return sheet(["number"], *([f"{block}{i:04}"] for i in range(count)))


def start(api, content, query="", key=""):
    response = api.post(f"/v1/batches{query}", content=content, headers={"Idempotency-Key": key})
    assert response.status_code == 202, response.text
    return response.json()["id"]


def ended(api, id):
    return eventually(
        lambda: (b := api.ok("GET", f"/batches/{id}"))["state"] != "running" and b, 90
    )


def results(api, id):
    assert ended(api, id)["state"] == "done"
    rows = api.ok("GET", f"/batches/{id}/results")["results"]
    return [
        (row["row"], row["result"], *(int(c["code"][2:]) for c in row["conditions"]))
        for row in rows
    ]


def charges(sandbox, api):
    return sandbox.sql("SELECT count(*) FROM policy.ledger WHERE registrar = $1", api.registrar)[0][
        0
    ]


def test_each_row_is_a_command_and_a_dry_run_foretells_it(sandbox, api, other):
    api.ok("PUT", "/routes/pbx", {"naptrs": [naptr()]})
    changed, freed, deleted = (api.new_number(route="pbx") for _ in range(3))
    new, signed = new_number(), fresh_number()
    content = sheet(
        ["Our numbers"],
        ["Action", "Phone number", "Route", "NAPTRs", "Token"],
        ["create", f"00{new[1:5]} {new[5:]}", "pbx"],
        ["UPDATE", changed, "-", '100 10 "u" "E2U+sip" "!^.*$!sip:zoe@example.net!" .'],
        ["update", freed, "-"],
        ["delete", deleted],
        ["create", signed, "", "", make_token(sandbox, signed, api.registrar).decode()],
        ["delete", other.new_number()],
        ["create", new_number(), "absent"],
        ["delete", new],
        ["=1+1", "=cmd|' /C calc'!A0"],
        ["renew", new_number()],
        delimiter=";",
    ).encode("utf-16")
    expected = [(row, "ok") for row in range(3, 8)]
    # The delete warns that it can be restored.
    expected[3] += (203,)
    expected += [(row, "refused", code) for row, code in enumerate((30, 210, 255, 130, 130), 8)]
    before = charges(sandbox, api), api.ok("GET", "/numbers")
    assert results(api, start(api, content, "?dry_run=true")) == expected
    assert (charges(sandbox, api), api.ok("GET", "/numbers")) == before

    id = start(api, content)
    assert results(api, id) == expected
    assert charges(sandbox, api) == before[0] + 5
    found = {each["number"]: each for each in api.ok("GET", "/numbers")["numbers"]}
    assert found[new]["route"] == "pbx" and "sip:zoe@" in found[changed]["naptrs"][0]["regexp"]
    assert found[freed]["statuses"] == ["inactive"] and signed in found
    assert found[deleted]["statuses"] == ["pendingDelete"]
    page = api.ok("GET", f"/batches/{id}/results?result=refused&limit=2")
    rest = api.ok("GET", f"/batches/{id}/results?result=refused&after={page['next']}")
    assert [row["row"] for row in page["results"] + rest["results"]] == [8, 9, 10, 11, 12]
    lines = list(csv.reader(io.StringIO(api.get(f"/v1/batches/{id}/results.csv").text)))
    assert len(lines) == 11 and not any(
        cell.startswith(tuple("=+-@")) for row in lines for cell in row
    )


def test_a_column_of_contacts_leaves_the_other_roles(api):
    card = {"card": {"type": "role", "last_name": "Desk"}, "email": "d@example.net"}
    one, two = (api.ok("POST", "/contacts", card)["id"] for _ in range(2))
    number = api.new_number(contacts=[{"id": one, "role": role} for role in ("admin", "tech")])
    assert results(api, start(api, f"action,number,tech\nupdate,{number},{two}")) == [(2, "ok")]
    links = api.ok("GET", f"/numbers/{number}")["contacts"]
    assert links == [{"id": one, "role": "admin"}, {"id": two, "role": "tech"}]


def test_a_dry_run_admits_what_it_cannot_see(api):
    block = new_block()
    content = sheet(["number"], [f"{block}0001"], [block], [f"{block}0002"])
    expected = [(2, "ok"), (3, "ok", 256), (4, "ok", 256)]
    assert results(api, start(api, content, "?dry_run=true")) == expected


@pytest.mark.parametrize(
    ("content", "status"),
    [
        ("", 400),
        ("number\n", 400),
        ("number,rout\n{number},pbx\n", 400),
        ("number,route,route\n{number},a,b\n", 400),
        ('number,route\n{number},\n{number},"open\n', 400),
        ("PK\x03\x04", 400),
        pytest.param("number\n" + "{number}\n" * 100_001, 413, id="too many rows"),
    ],
)
def test_a_damaged_file_changes_nothing(api, content, status):
    response = api.post("/v1/batches", content=content.replace("{number}", new_number()))
    assert response.status_code == status and codes(response)
    assert api.ok("GET", "/numbers")["numbers"] == []


def test_a_bad_row_spoils_only_itself(api):
    rows = [
        f"{new_number()},,surplus",
        f"{new_number()},caf\xe9",
        "4.41632E+11,",
        f"{new_number()},",
    ]
    content = "\n".join(["number,route", *rows, *[","] * 1000]).encode("latin-1")
    expected = [(2, "refused", 2), (3, "refused", 2), (4, "refused", 130), (5, "ok")]
    assert results(api, start(api, content)) == expected


def test_a_misspelt_dry_run_does_not_run(api):
    assert api.post("/v1/batches?dryrun=true", content=creates(1)).status_code == 400


def test_a_key_names_one_file(sandbox, api):
    content = creates(3)
    first = ended(api, start(api, content, key="k"))
    assert ended(api, start(api, content, key="k")) == first and first["ok"] == 3
    refused = api.post("/v1/batches", content=creates(1), headers={"Idempotency-Key": "k"})
    assert (codes(refused), charges(sandbox, api)) == ([160], 3)


def test_a_batch_leaves_room_ends_with_its_replica_or_key_and_resumes(sandbox, api, other):
    content = creates(300)
    with sandbox.replica(names.WEB, max_commands_per_second=20) as replica:
        url = f"http://{replica.address('site')}"
        with Api(url, api.key) as slow, Api(url, other.key) as doomed:
            id, doomed_id = start(slow, content, key="k"), start(doomed, creates(300))
            start(doomed, creates(300))
            third = doomed.post("/v1/batches", content=creates(1))
            assert (third.status_code, third.headers["Retry-After"]) == (429, "10")
            # Another replica tells of its progress, and the registrar can still be heard.
            eventually(lambda: api.ok("GET", f"/batches/{id}")["ok"])
            assert slow.get(f"/v1/batches/{id}/results").status_code == 409
            key_id = other.ok("GET", "/account")["key_id"]
            request = RevokeApiKeyRequest(registrar=other.registrar, id=key_id)
            sandbox.rpc(names.POLICY).call(request, RevokeApiKeyResponse)
            with Api.of(sandbox, other.registrar) as successor:
                assert ended(successor, doomed_id)["cause"]["code"] == "EN000245"
    stopped = api.ok("GET", f"/batches/{id}")
    assert stopped["state"] == "interrupted" and 0 < stopped["ok"] < 300
    assert len(api.ok("GET", f"/batches/{id}/results?limit=1000")["results"]) == stopped["ok"]
    assert start(api, content, key="k") == id
    assert (ended(api, id)["ok"], charges(sandbox, api)) == (300, 300)


@pytest.mark.slow
def test_a_batch_outlives_redis_and_policy_and_resumes_after_a_crash(sandbox, api):
    content = creates(2500)
    with sandbox.without("valkey"):
        id = start(api, content, key="k")
        eventually(lambda: api.ok("GET", f"/batches/{id}")["ok"])
    sandbox.restart(names.POLICY)
    at = eventually(lambda: api.get(f"/v1/batches/{id}").json().get("ok"))
    eventually(lambda: api.ok("GET", f"/batches/{id}")["ok"] > at)
    password = sandbox.password(VALKEY)
    with (
        sandbox.holding("LOCK policy.history IN SHARE MODE"),
        redis.Redis(HOST, sandbox.home.port(VALKEY), password=password) as valkey,
    ):
        # The batch stands still, so that web finds Redis again before it can end.
        eventually(lambda: valkey.keys(f"*batch:{api.registrar}:{id}"))
        sandbox.restart(names.WEB, signal.SIGKILL)
    assert ended(api, id)["cause"]["code"] == "EN000100"
    start(api, content, key="k")
    assert (ended(api, id)["ok"], charges(sandbox, api)) == (2500, 2500)
    assert len(api.get(f"/v1/batches/{id}/results.csv").text.splitlines()) == 2501
