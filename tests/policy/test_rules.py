"""The plain rules, each on its boundary."""

from datetime import date

import dns.dnssec
import dns.rdata
import pytest

from enumreg.numbers.plan import Plan
from enumreg.numbers.profile import Kind
from enumreg.policy.v1.registrars_pb2 import LoginRequest, Registrar
from enumreg.registry.v1.objects_pb2 import Contact, Meta, Number
from enumreg.registry.v1.records_pb2 import Ds
from enumreg.registry.v1.tokens_pb2 import TokenFacts
from enumreg_policy.rules import accounts, auth_info, contacts, ds, hostnames, periods, tokens
from tests.support.policy import PERSON

PLAN = Plan.load()
ADDRESS = {"street_name": "Dam", "postal_code": "1012JS", "city": "Amsterdam", "country": "NL"}
ORGANIZATION = {
    "card": {"type": "organization", "organization": "Example", "address": ADDRESS},
    "phone": {"number": "+31201234567"},
}


def codes(findings):
    return [int(finding.code[2:]) for finding in findings]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ns1.example.nl", []),
        ("1.example.com", []),
        (f"{'a' * 63}.nl", []),
        (f"{'a' * 64}.nl", [18]),
        (f"{'a.' * 125}com", []),
        (f"{'a.' * 125}info", [18]),
        ("localhost", [18]),
        ("ns1.example.nk", [18]),
        ("192.0.2.1", [18]),
        ("-a.example.nl", [18]),
        ("a_b.example.nl", [18]),
        ("a..example.nl", [18]),
        ("ns.example.nl\n", [18]),
        ("ns.münchen.de", [18]),
        ("ns.xn--mnchen-3ya.de", []),
        ("\u212a.example.nl", [18]),
        ("ns.7.6.1.3.e164.arpa", [19]),
        ("4.4.e164.arpa", [19]),
        ("ns.11.3.e164.arpa", []),
    ],
)
def test_hostnames(name, expected):
    assert codes(hostnames.valid_hostname(hostnames.canonical(name), PLAN)) == expected


@pytest.mark.parametrize(
    ("names", "expected"),
    [("ab", []), ("abcde", []), ("abcdef", [132]), ("a", [135]), ("aAb", [20]), ("aA", [20, 135])],
)
def test_a_set_has_two_to_five_distinct_names(names, expected):
    assert codes(hostnames.valid_set([f"{n}.example.nl" for n in names], PLAN)) == expected


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, []),
        (ORGANIZATION, []),
        ({"card": {"type": "role", "last_name": "Zoë Müller 王"}}, []),
        ({"card": {"type": "role", "last_name": "a" * 255}}, []),
        ({"card": {"type": "role", "last_name": "a" * 256}}, [130]),
        ({"card": {"type": "role", "last_name": "a\u0085b"}}, [60]),
        ({"card": {"type": "role", "last_name": "a\u202eb"}}, [60]),
        ({"card": {"type": "role"}}, [4]),
        ({"card": {"type": "person", "last_name": "B"}}, [4]),
        ({"card": {"type": "robot"}}, [4]),
        ({"card": ORGANIZATION["card"]}, [4]),
        (ORGANIZATION | {"card": ORGANIZATION["card"] | {"title": "Dr"}}, [4]),
        ({"card": PERSON["card"] | {"address": ADDRESS | {"country": "XX"}}}, [17]),
        ({"card": PERSON["card"] | {"address": ADDRESS | {"city": ""}}}, [4]),
        ({"email": ""}, [131]),
        ({"email": "nobody"}, [130]),
        ({"phone": {"number": "020 1234567"}}, [130]),
        ({"disclosures": [{"field": "shoe size"}]}, [130]),
    ],
)
def test_contacts(fields, expected):
    assert codes(contacts.valid_contact(Contact(**PERSON | fields))) == expected


@pytest.mark.parametrize(
    ("contact_id", "valid"),
    [
        ("abc", True),
        ("ab", False),
        ("a" * 16, True),
        ("a" * 17, False),
        ("C00000001-ENUMNL", False),
    ],
)
def test_contact_ids(contact_id, valid):
    assert (not codes(contacts.valid_id(contact_id))) == valid


@pytest.mark.parametrize(
    ("rules", "fields", "listed", "expected"),
    [
        ({}, {}, True, []),
        ({}, {"card": {"type": "role"}}, False, [13]),
        ({"types": ["organization"]}, {}, False, [26]),
        ({"types": ["organization"]}, ORGANIZATION, False, []),
        ({"needs": ["address", "phone"]}, {}, False, [26, 26]),
        ({"needs_when_listed": ["address"]}, {}, False, []),
        ({"needs_when_listed": ["address"]}, {}, True, [26]),
        ({"countries": ["NL"]}, ORGANIZATION, False, []),
        ({"countries": ["BE"]}, ORGANIZATION, False, [26]),
    ],
)
def test_numberholders(rules, fields, listed, expected):
    kind = Kind(name="kind", prefixes=[""], lengths=[9], numberholder=rules)
    assert codes(contacts.can_hold(Contact(**PERSON | fields), kind, listed)) == expected


@pytest.mark.parametrize(
    ("number", "covered"),
    [
        ("+442079460199", False),
        ("+442079460200", True),
        ("+442079460499", True),
        ("+442079460500", False),
        ("+4420794602", True),
        ("+4420794604", True),
        ("+4420794605", False),
        ("+442079460", False),
    ],
)
def test_a_range_token_covers_what_lies_wholly_inside_it(number, covered):
    facts = TokenFacts(e164="+442079460200", last_e164="+442079460499")
    assert tokens.covers(facts, number) == covered


def test_a_token_for_a_block_does_not_cover_a_number_in_it():
    assert not tokens.covers(TokenFacts(e164="+313022334"), "+31302233400")


def test_periods_end_on_the_same_day_or_the_months_last():
    assert periods.period_end(date(2028, 2, 29), 0) == date(2029, 2, 28)
    assert periods.period_end(date(2027, 12, 31), 2) == date(2028, 2, 29)


@pytest.mark.parametrize(("months", "expected"), [(120, []), (121, [143]), (2**32 - 1, [143])])
def test_periods_are_capped_at_ten_years(months, expected):
    today = date(2027, 1, 1)
    assert codes(periods.within_cap(periods.period_end(today, months), today)) == expected


@pytest.mark.parametrize(
    ("day", "due", "warning"),
    [(1, 1, 30), (2, 24, 30), (23, 24, 30), (24, 24, 7), (25, 30, 7), (30, 30, 1), (31, 32, 1)],
)
def test_warnings_fall_30_7_and_1_days_before_the_last_day(day, due, warning):
    number, today = Number(expires_on="2027-01-31"), date(2027, 1, day)
    assert (periods.due_on(number, today) - date(2026, 12, 31)).days == due
    assert periods.warning_for(number, today) == warning
    assert periods.warning_for(number, date(2027, 2, 1)) == 0


def test_an_auth_info_is_salted_and_an_unset_one_never_matches():
    one, other, unset = Meta(), Meta(), Meta()
    auth_info.store(one, "2fooBAR")
    auth_info.store(other, "2fooBAR")
    assert one.auth_hash != other.auth_hash
    assert codes(auth_info.matches(one, "2fooBAR")) == []
    for meta, password in ((one, "2foobar"), (one, ""), (unset, ""), (None, "")):
        assert codes(auth_info.matches(meta, password)) == [146]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, []),
        ({"digest": bytes(31)}, [155]),
        ({"digest_type": 1, "digest": bytes(20)}, []),
        ({"digest_type": 3}, [155]),
        ({"algorithm": 0}, [155]),
        ({"key_tag": 65536}, [155]),
    ],
)
def test_ds_records(fields, expected):
    record = Ds(**{"algorithm": 13, "digest_type": 2, "digest": bytes(32)} | fields)
    assert codes(ds.valid_ds([record], "1.4.4.e164.arpa")) == expected


def test_a_ds_that_comes_with_its_key_must_be_that_keys_digest():
    key = dns.rdata.from_text("IN", "DNSKEY", "257 3 15 " + "A" * 43 + "=")
    made = dns.dnssec.make_ds("1.4.4.e164.arpa.", key, "SHA256")
    given = {"flags": 257, "protocol": 3, "algorithm": 15, "public_key": key.key}
    record = Ds(key_tag=made.key_tag, algorithm=15, digest_type=2, digest=made.digest, key=given)
    assert codes(ds.valid_ds([record], "1.4.4.e164.arpa")) == []
    assert codes(ds.valid_ds([record], "2.4.4.e164.arpa")) == [155]


@pytest.mark.parametrize(
    ("account", "login", "barred"),
    [
        ({}, {}, False),
        ({}, {"certificate_required": True, "certificate_fingerprint": "ab"}, True),
        ({"certificate_fingerprints": ["ab"]}, {}, True),
        ({"certificate_fingerprints": ["ab"]}, {"certificate_fingerprint": "ab"}, False),
        ({"allowed_networks": ["192.0.2.0/25"]}, {"client_address": "192.0.2.127"}, False),
        ({"allowed_networks": ["192.0.2.0/25"]}, {"client_address": "::ffff:192.0.2.1"}, False),
        ({"allowed_networks": ["192.0.2.0/25"]}, {"client_address": "192.0.2.128"}, True),
        ({"allowed_networks": ["192.0.2.0/25"]}, {}, True),
    ],
)
def test_a_login_must_come_with_a_known_certificate_from_a_known_address(account, login, barred):
    assert bool(accounts.barred(Registrar(**account), LoginRequest(**login))) == barred
