import pytest
from hypothesis import given
from hypothesis import strategies as st

from enumreg.numbers import e164

numbers = st.from_regex(r"\+[12][01]{0,14}", fullmatch=True)


@pytest.mark.parametrize(
    "typed",
    [
        "+31201234567",
        " +31 20 123 45 67 ",
        "0031-20-1234567",
        "+31 (0)20 1234567",
        "+31.201234567",
        "tel:+31-20-1234567",
        "+31\u00a020\u20111234567",
        "\u202a+31 20 1234567\u202c",
        "020-1234567",
        "(020) 1234567",
    ],
)
def test_numbers_are_read_as_people_write_them(typed):
    assert e164.as_typed(typed, "31") == "+31201234567"


@pytest.mark.parametrize(
    "typed", ["", "+", "0201234567", "31201234567", "+0123", "+\u0663\u0661", "+1234567890123456"]
)
def test_what_is_not_an_international_number_is_refused_with_an_example(typed):
    with pytest.raises(ValueError, match=r"as in \+31 20 1234567"):
        e164.as_typed(typed)


def test_a_zero_in_brackets_is_dropped_only_where_it_is_a_trunk_prefix():
    assert e164.as_typed("(+44) (0)20 7946 0100") == "+442079460100"
    assert e164.as_typed("+31 20 123456(0)") == "+31201234560"
    assert e164.as_typed("+39 (0)6 1234567") == "+39061234567"


def test_a_name_is_the_number_backwards():
    assert e164.to_domain("+31201234567") == "7.6.5.4.3.2.1.0.2.1.3.e164.arpa"
    assert e164.split_domain("7.6.5.4.3.2.1.0.2.1.3.E164.arpa.") == ("+31201234567", "e164.arpa")


@given(numbers, numbers)
def test_spans_overlap_exactly_when_one_number_begins_with_the_other(one, other):
    (a, b), (c, d) = e164.span(one), e164.span(other)
    assert (a < d and c < b) == (one.startswith(other) or other.startswith(one))
