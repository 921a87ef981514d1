"""The sandbox serves the optional profile, and no other registry does unasked."""

from enumreg.numbers.plan import Plan
from tests.support.dns import query
from tests.support.policy import Policy
from tests.support.waiting import eventually


def test_a_registry_without_a_folder_of_profiles_has_only_the_public_zones():
    assert [zone.apex for zone in Plan.load().zones] == ["1.3.e164.arpa", "4.4.e164.arpa"]


def test_the_sandbox_registers_in_the_private_zone(sandbox):
    naptr = {"flags": "u", "service": "E2U+sip", "regexp": "!^.*$!sip:a@example.net!"}
    Policy(sandbox).create_number(number="+19995550100", provision={"naptrs": [naptr]})
    [answer] = eventually(
        lambda: query(sandbox, "0.0.1.0.5.5.5.9.9.9.1.enum.example", "NAPTR").answer
    )
    assert answer.ttl == 60 and "sip:a@example.net" in answer.to_text()
