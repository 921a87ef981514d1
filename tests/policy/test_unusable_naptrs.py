"""A NAPTR that plainly gives no usable URI draws a warning, and no other does."""

import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from enumreg.dns.outcomes import Outcome, isolated_outcomes, outcome
from enumreg.numbers.plan import Plan, all_shipped_files
from enumreg.numbers.profile_files import read_profile
from enumreg.registry.v1.records_pb2 import Naptr
from enumreg_policy.rules import naptrs, outlines, substitutions
from tests.support import needs

PLAN = Plan(map(read_profile, all_shipped_files()))
NUMBER = "+441632960083"


def record(regexp, service="sip"):
    return Naptr(order=100, flags="u", service=f"E2U+{service}", regexp=regexp)


def warnings(regexp, service="sip", number=NUMBER):
    records = [record(regexp, service)]
    assert not list(naptrs.valid_naptrs(records, records, None))
    found = list(naptrs.unusable(records, number and PLAN.place(number)))
    assert all(each.code == "EN000220" for each in found)
    return " | ".join(each.details for each in found)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("^44(.*)$", r"write ^\+"),
        ("^([0-9]*)$", r"write ^\+"),
        ("^[[:digit:]]+$", r"write ^\+"),
        (r"^\\+44(.*)$", "doubled backslashes"),
        ("^0(.*)$", "country code"),
        (r"^\+?31(.*)$", "cannot match +441632960083"),
        (r"^(\+31|0044)(.*)$", "cannot match"),
        (r"^\+441632960084$", "cannot match"),
        (r"^\+44([0-9]{9})$", "cannot match"),
        (r"^\+44[0-9]{11,}$", "cannot match"),
        (r"^\+44-1632.*", "no punctuation"),
        ("^.*84$", "cannot match"),
        ("^.$", "cannot match"),
        ("555", "cannot match"),
        (r"^tel:\+44.*", "cannot match"),
    ],
)
def test_a_pattern_that_misses_its_number(pattern, cause):
    assert cause in warnings(f"!{pattern}!sip:a@example.net!")


@pytest.mark.parametrize(
    ("service", "uri", "cause"),
    [
        ("spi", "sip:a@example.net", "write sip"),
        ("sip", "spi:a@example.net", "begins with sip: or sips:"),
        ("sip", "mailto:a@example.net", "not mailto:"),
        ("voice:tel+sms:tel", "sip:a@example.net", "sms:tel needs"),
        ("pstn:sip", r"tel:\1", "begins with sip:"),
        ("sip", r"sip:\\1@example.net", "doubled backslashes"),
        ("sip", "sip:$1@example.net", r"written \1"),
        ("sip", "sip:", "nothing follows"),
        ("sip", "sip:<a@example.net>", "cannot hold <"),
        ("sip", "sip:a%@example.net", "cannot hold %"),
        *(
            ("sip", uri, "form sip:user@host")
            for uri in (
                *(r"sip:\1", r"sip:\1@", "sip:@example.net", "sip://a@example.net", "sip:a@b@c"),
                *("sip:a@example..net", "sip:a@example,net", "sip:a@example.net:70000"),
                *("sip:a@192.0.2", "sip:a@192.0.2.300", "sip:sip:a@example.net"),
            )
        ),
        ("email:mailto", "mailto:example.net", "form mailto:user@host"),
        ("web:http", "http:example.net", "form http://host"),
        ("voice:tel", r"tel:+\1", "form tel:+digits"),
        ("voice:tel", "tel:01632960083", "form tel:+digits"),
    ],
)
@pytest.mark.parametrize("number", [NUMBER, None])
def test_a_uri_that_its_service_cannot_use(service, uri, cause, number):
    assert cause in warnings(f"!^(.*)$!{uri}!", service, number)


@pytest.mark.parametrize(
    ("service", "regexp"),
    [
        ("sip", r"!^(\+441632960083)$!sip:\1@example.com!"),
        ("h323", r"!^\+441632960083$!h323:operator@example.com!"),
        ("email:mailto", "!^.*$!mailto:info@example.com!"),
        ("msg", "!^.*$!mailto:info@example.com!"),
        ("pstn:tel", "!^.*$!tel:+1-215-555-0123;npdi;rn=+1-215-555-0199!"),
        ("pstn:sip", "!^.*$!sip:+1-215-555-0123;npdi@gw.example.com;user=phone!"),
        ("pstn:tel", r"!(^.*)$!tel:\1;npdi!"),
        ("voice:tel", r"!^(.{3})(.*)$!tel:\1-\2!"),
        ("voice:tel", r"!^\+44(.*)$!tel:\1;phone-context=+44!"),
        ("SIP", r"!^\+?44(.*)$!SIPS:0\1@[2001:db8::1]:5061;transport=tcp!"),
        ("sip", r"!44(.*)!sip:\1@192.0.2.1!"),
        ("sip", "!.*!sip:3cx.example.net.!"),
        ("voice:sip+video:sip", r"!^\+(44|31)([0-9]{9,10})$!sip:\2@gw\1.example.net!"),
        ("web:http", "!^.*$!https://example.net/a%20b?c=d#e!"),
        ("X-trial+P-own:any", "!^.*$!urn:example:1!"),
    ],
)
@pytest.mark.parametrize("number", [NUMBER, None])
def test_a_good_record_draws_no_warning(service, regexp, number):
    assert warnings(regexp, service, number) == ""
    assert outcome(f"E2U+{service}", regexp, NUMBER).problem == ""


def test_a_block_is_judged_by_its_numbers_and_a_route_by_any():
    def about(pattern, number):
        return warnings(f"!{pattern}!sip:a@example.net!", number=number)

    block = NUMBER[:-2]
    assert not about(r"^\+4416329600[0-4].$", block)
    assert "any number of the block" in about(r"^\+4416329600$", block)
    assert "any number of the block" in about(r"^\+4416329601", block)
    assert not about(r"^\+31.*$", None)
    assert "cannot match any number" in about("^31.*$", None)


def test_a_record_that_points_at_its_own_name_is_a_loop():
    place = PLAN.place(NUMBER)
    [found] = naptrs.unusable([Naptr(service="E2U+sip", replacement=place.domain)], place)
    assert "a loop" in found.details


def test_private_services_are_for_private_zones():
    records = [record("!^.*$!sip:a@example.net!", "sip+P-carrier:sip")]
    private, public = PLAN.zone_of("+1"), PLAN.zone_of("+44")
    assert not list(naptrs.valid_naptrs(records, records, private))
    assert [each.code for each in naptrs.valid_naptrs(records, records, public)] == ["EN000152"]


def test_no_pattern_that_grep_matches_is_said_to_miss():
    grep, number, missing = needs.program("grep"), "+4410", set()
    atoms = st.sampled_from([*"4410.a", r"\+", "[0-3]", "[^4]", "[+4]", "[[:digit:]]"])
    repeats = st.sampled_from(["", "", "", "*", "+", "?", "{2}", "{0,2}", "{2,}", "{0}"])

    def sequences(inner):
        piece = st.tuples(inner, repeats).map("".join) | st.sampled_from("^$")
        return st.lists(piece, min_size=1, max_size=4).map("".join)

    def groups(inner):
        return st.lists(sequences(inner), min_size=1, max_size=3).map("|".join).map("({})".format)

    @settings(max_examples=200)
    @given(sequences(st.recursive(atoms, groups, max_leaves=6)))
    def collect(pattern):
        assert not any(substitutions.faults(f"!{pattern}!sip:a!"))
        for each in (pattern, f"^{pattern}", f"^{pattern}$", rf"^\+{pattern}$"):
            if not outlines.could_match(each, number, {4}):
                missing.add(each)

    collect()
    assert len(missing) > 150
    assert subprocess.run([grep, "-E", "\n".join(missing)], input=number.encode()).returncode == 1


def test_a_regex_that_would_run_for_ages_is_read_here_and_stopped_there(monkeypatch):
    slow = record("!^" + "(.*)*" * 30 + "x$!sip:a@example.net!")
    good = record(r"!^\+44(.*)$!sip:\1@example.net!")
    assert "cannot match" in warnings(slow.regexp)
    monkeypatch.setattr("enumreg.dns.outcomes.rewrite", None)
    assert isolated_outcomes([slow, good, Naptr(replacement="example.net")], NUMBER) == [
        Outcome(problem="its regular expression takes too long"),
        Outcome("sip:1632960083@example.net"),
        Outcome(),
    ]
