import pytest
from hypothesis import given
from hypothesis import strategies as st

from enumreg.numbers.plan import Plan, all_shipped_files
from enumreg.numbers.profile_files import read_profile
from enumreg.spreadsheets import ranges
from enumreg.spreadsheets.rows import Options, parse

PLAN = Plan(map(read_profile, all_shipped_files()))


def rows(first, last="", roid=""):
    content = f"From,To,roid\n{first},{last},{roid}\n".encode()
    return parse(content, Options(registrar="9001", plan=lambda: PLAN))


@pytest.mark.parametrize(
    "cells",
    [
        ("+12025550090", "+12025550200"),
        ("001 202-555-0090", "'+1 (202) 555-0200"),
        *((f"+1 202-555-0090{joint}+12025550200",) for joint in ("..", " to ", "-", " \u2013 ")),
    ],
)
def test_a_range_is_read_from_two_cells_or_one(cells):
    found = [(row.number, row.object.number.e164, row.faults) for row in rows(*cells)]
    assert found == [(2, each, []) for each in ("+1202555009", "+120255501", "+12025550200")]


@given(st.integers(2025500000, 2025530000), st.integers(0, 25_000))
def test_the_parts_hold_exactly_the_range_and_none_could_be_joined(first, more):
    parts = ranges.parts(f"+1{first}", f"+1{first + more}", PLAN)
    at = first
    for part in parts:
        assert part.e164.ljust(12, "0") == f"+1{at}"
        at += 10**part.missing_digits
    assert at == first + more + 1
    parents = [part.e164[:-1] for part in parts if part.missing_digits < 4]
    assert all(parents.count(each) < 10 for each in parents)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("+12025550100", "199"), "in full"),
        (("+12025550100", "+1202555019"), "differ in length"),
        (("12025550100", "12025550199"), "with + or 00"),
        (("+12025550100", "1.20256E+10"), "lost digits"),
        (("+12025550199", "+12025550100"), "before its start"),
        (("+120255501", "+120255509"), "is a block"),
        (("+12000000000", "+19999999999"), "more than 10,000"),
        (("+31111999990", "+31112000009"), "+3111"),
        (("+12025550100", "+12025550200", "E1-OLD"), "share a roid"),
        (("", "+12025550100"), "both ends"),
        (("+12025550100-99",), "both of its ends in full"),
    ],
)
def test_no_digit_of_a_range_is_guessed(cells, cause):
    [row] = rows(*cells)
    assert cause in row.faults[0]


def test_without_a_plan_a_range_is_a_fault_and_not_its_first_number():
    [row] = parse(b"number,to,registrar\n+12025550100,+12025550199,9001\n")
    assert "no range is taken" in row.faults[0]
