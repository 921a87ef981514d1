"""`enumreg admin list` and `search`."""

import json

from tests.policy.routed import new_number, new_route
from tests.support.policy import Policy


def test_list_and_search(sandbox):
    policy = Policy(sandbox).new_registrar()
    word = policy.registrar

    def admin(*arguments):
        return json.loads(sandbox.cli("admin", *arguments, "--json").stdout)

    route, contact = new_route(policy, word, ttl=5), policy.new_contact(email=f"{word}@example.net")
    nsset = policy.new_nsset(f"a.{word}.example.net", "ns2.example.net")
    host = policy.create_host(name=f"{word}.example.net").key
    routed = new_number(policy, route=route)
    block = policy.create_number(number="+1776555").key
    found = admin("search", word.upper())
    assert [(row["type"], row["name"]) for row in found] == [
        *zip(("contact", "set", "host", "route"), (contact, nsset, host, route), strict=True),
        ("number", routed),
    ]
    assert [row["name"] for row in admin("search", "+1", "776", "555-0123")] == [block]
    [row] = admin("list", "numbers", "--registrar", word, "--route", route, "--prefix", "001 777")
    assert (row["number"], row["expires"], row["statuses"]) == (routed, None, ["ok"])
    [row] = admin("list", "routes", "--registrar", word)
    assert (row["name"], row["ttl"], row["statuses"]) == (route, 5, ["ok", "linked"])
    cut = sandbox.cli("admin", "list", "numbers", "--registrar", word, "--limit", 1)
    assert (block in cut.stdout, routed in cut.stdout) == (True, False)
    assert "the first 1" in cut.stderr
    failed = sandbox.cli("admin", "list", "numbers", "--status", "held", "--json", check=False)
    assert (failed.returncode, failed.stdout) == (1, "")
    assert "'held' is none of ok" in failed.stderr
