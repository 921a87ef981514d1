"""The toolkit and lookup with plain numbers in the sandbox's private zone."""

import json

from enumreg.numbers.e164 import to_domain
from tests.support.dns import query
from tests.support.numbers import fresh_number
from tests.support.waiting import eventually


def answered(sandbox, number):
    return "".join(map(str, query(sandbox, to_domain(number, "enum.example"), "NAPTR").answer))


def test_a_plain_number_is_registered_changed_and_looked_up(sandbox, client, data, enumreg):
    which = "--e164number +1-999-555-0101"
    made = client(
        f"createdomain {which} --service E2U+sip --regexp", r"!^\+1(.*)$!sip:\1@a.example!"
    )
    assert "1.0.1.0.5.5.5.9.9.9.1.enum.example" in made.stdout and not made.stderr
    assert "+19995550101 gets sip:9995550101@a.example for E2U+sip" in made.stdout
    client(f"addnaptr {which} --preference 20 --service E2U+P-trunk:sip --uri sip:t@b.example")
    eventually(lambda: "P-trunk" in answered(sandbox, "+19995550101"))
    server = sandbox.home.address("dns")
    for options in (
        [],
        ["--server", server],
        ["--suffix", "enum.example"],
        ["--suffix", "1.enum.example"],
    ):
        assert "sip:t@b.example" in enumreg("lookup", "+1 999 555 0101", *options).stdout
    client(f"removenaptr {which} --preference 10")
    assert [each["service"] for each in data(f"listnaptrs {which}")] == ["E2U+P-trunk:sip"]
    assert "EN000010" in client("listnaptrs --e164number +995551234567", status=1).stderr


def test_a_public_zone_takes_no_private_service(client):
    record = "--service E2U+P-trunk --uri sip:t@b.example"
    refused = client(f"createdomain --e164number {fresh_number('uk')} {record}", status=1)
    assert "4.4.e164.arpa is public" in refused.stderr


def test_the_registry_warns_and_the_toolkit_shows_that_a_call_gets_nothing(client):
    number = fresh_number("uk")
    record = r"--service E2U+sip --regexp !^44(.*)$!sip:\1@example.net!"
    made = client(f"createdomain --e164number {number} {record}")
    assert "EN000220" in made.stderr and r"write ^\+" in made.stderr
    assert f"{number} gets nothing for E2U+sip: its regular expression does not" in made.stdout
    pasted = r'--preference 20 --service E2U+sip --regexp "!^\\+44(.*)$!sip:\\1@example.net!"'
    assert "doubled backslashes" in client(f"addnaptr --e164number {number} {pasted}").stderr
    mistyped = "--preference 30 --service E2U+spi --uri sip:a@example.net"
    assert "write sip" in client(f"addnaptr --e164number {number} {mistyped}").stderr
    calls = json.loads(client(f"listnaptrs --e164number {number} --json").stdout)["calls"]
    assert [bool(each["problem"]) for each in calls] == [True] * 3


def test_a_block_is_tried_with_one_of_its_numbers(client):
    which = "--e164number +199955502"
    record = r"--service E2U+sip --regexp !^\+199955502(..)$!sip:\1@pbx.example!"
    made = client(f"createdomain {which} {record}")
    assert "+19995550200 gets sip:00@pbx.example" in made.stdout and not made.stderr
    assert "gets sip:42@pbx.example" in client(f"listnaptrs {which} --dial +19995550242").stdout
    assert "does not begin" in client(f"listnaptrs {which} --dial +19995550342", status=1).stderr


def test_a_number_never_expires_and_comes_back_after_a_delete(sandbox, client, data):
    number = fresh_number("private")
    which = f"--e164number {number}"
    assert data(f"createdomain {which} --uri sip:a@example.net")["expires_on"] is None
    assert data(f"infonumber {which}")["expires_on"] is None
    assert "expire" in client(f"renewdomain {which}", status=1).stderr
    client(f"createtoken {which} --tokenfile renew.xml")
    assert data(f"renewdomain {which} --tokenfile renew.xml")["expires_on"] is None

    client(f"createtoken {which} --tokenfile restore.xml")
    for token in ("", "--tokenfile restore.xml"):
        client(f"deletenumber {which}")
        eventually(lambda: not answered(sandbox, number))
        client(f"restorenumber {which} --registrar 9002", status=1)
        client(f"restorenumber {which} {token}")
        assert "sip:a@example.net" in eventually(lambda: answered(sandbox, number))
