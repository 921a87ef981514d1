"""The public lookup says what finger and the DNS say, and no more."""

from enumreg.numbers.e164 import to_domain
from enumreg_web.console.rendering import spaced
from tests.console.visitor import Visitor, words
from tests.support.numbers import fresh_number
from tests.support.web import naptr, new_number


def look_up(visitor, typed):
    return words(visitor.get("/", params={"number": typed}))


def test_a_number_is_read_as_people_write_it(nobody):
    number = fresh_number("mobile")
    national = number[3:]
    forms = [f"+31 (0){national}", f"0031-{national}", f"tel:{number}", number[1:]]
    for typed in (*forms, to_domain(number)):
        assert f"{spaced(number)}Free" in look_up(nobody, typed), typed
    assert "Write it with its country code" in look_up(nobody, "the front desk")


def test_a_number_in_a_block_leads_where_the_block_does(api, nobody):
    number = fresh_number("uk")
    api.new_number(number=number[:-2], naptrs=[naptr() | {"regexp": r"!^(.*)$!sip:\1@a.example!"}])
    shown = look_up(nobody, number)
    assert "In a block" in shown and f"sip:{number}@a.example" in shown
    assert api.registrar not in shown
    api.ok("PATCH", f"/numbers/{number[:-2]}", {"statuses": ["clientHold"]})
    shown = look_up(nobody, number)
    assert "Nowhere" in shown and "a.example" not in shown


def test_a_private_zone_is_shown_only_after_signing_in(api, other, owner, nobody):
    taken, free = api.new_number(naptrs=[naptr("private")]), new_number()
    told = {
        look_up(nobody, number).replace(spaced(number), "").replace(number, "")
        for number in (taken, free, "+81312345678")
    }
    assert len(told) == 1 and "enum.example" not in told.pop()
    assert "enum.example" not in look_up(nobody, to_domain(taken))
    assert "sip:private@example.net" in look_up(owner, taken)
    assert "could be +12025550100 or +442025550100" in look_up(owner, "(202) 555-0100")
    with Visitor(api.base_url, other.key) as stranger:
        shown = look_up(stranger, taken)
    assert "Registered" in shown and "sip:private" not in shown
