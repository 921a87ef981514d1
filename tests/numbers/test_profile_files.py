"""Profiles as people type them."""

from decimal import Decimal

import pytest

from enumreg.numbers.money import in_currency
from enumreg.numbers.plan import Plan
from enumreg.numbers.profile import ProfileError

SMALL = """apex = "3.4.e164.arpa"
currency = "EUR"
[prices]
create_number = "1.10"
[dns]
name_servers = ["ns1.example.at"]
hostmaster = "hostmaster.example.at"
[[kinds]]
name = "any"
prefixes = ["1", "50"]
lengths = [9]
block_sizes = [10, 100]
"""


@pytest.fixture
def load(tmp_path):
    def load(old="", new=""):
        assert old in SMALL
        (tmp_path / "zone.toml").write_text(SMALL.replace(old, new, 1))
        return Plan.load(tmp_path).zones[0]

    return load


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('["1", "50"]', "[1, 50]"),
        ("[9]", '["9"]'),
        ("[9]", "9"),
        ('["ns1.example.at"]', '"ns1.example.at"'),
        ("hostmaster.example", "hostmaster@example"),
        ('"1.10"', "1.10"),
        ('"EUR"', '"eur"'),
    ],
)
def test_what_has_one_meaning_is_read(load, old, new, caplog):
    assert load(old, new).model_dump_json() == load().model_dump_json()
    assert not caplog.messages


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("3.4.e164", "43.e164", "one to a label: write '3.4.e164.arpa'"),
        ("3.4.e164", "+43.e164", "write '3.4.e164.arpa'"),
        ("3.4.e164.arpa", "1.43.enum.example", "write '1.3.4.enum.example'"),
        ("3.4.e164", "3.4.0.0.e164", "no country code begins with 0"),
        ("hostmaster.example", "first.last@example", "without a dot before the @"),
        ('["1", "50"]', '["+431"]', "prefixes.0: it must be only the digits that follow"),
        ('["1", "50"]', "[1.5]", "prefixes.0: it must be text in double quotes, not 1.5"),
        ('["1", "50"]', "[]", "prefixes: it cannot be empty"),
        ("[9]", '["9-11"]', "lengths.0: it must be a whole number, not '9-11'"),
        ('"1.10"', '"1,10"', 'it must be an amount such as "1.10"'),
        ("create_number", "create", "it must be 'create_number', "),
        ("[dns]\n", "[dns]\nnaptrs = true\n", "dns.naptrs: this key belongs at the top"),
        ("= [9]", "=\u00a0[9]", "there stands a no-break space"),
        ('"EUR"', "\u201cEUR\u201d", "there stands a left double quotation mark"),
        ("[9]", "[" * 100_000, "nested far deeper"),
        ("[9]", "{a=" * 100_000, "nested far deeper"),
        ("lengths", "a." * 100_000 + "b", "nested far deeper"),
        ("[9]", "[9]" + "\n" * 2**20, "larger than"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_has_one_cause_with_its_remedy(load, old, new, cause):
    with pytest.raises(ProfileError) as refusal:
        load(old, new)
    assert cause in str(refusal.value)
    assert str(refusal.value).count("kinds") <= 1


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ("[9]", "[7, 8, 9]", "7, 8 digits after +43 are always a whole number, never a block"),
        ("[9]", "[7, 8, 9]", "cut short at 5, 6 passes for a block"),
        ("[[kinds]]", '[[kinds]]\nname = "a"\nprefixes = "5"\nlengths = 8\n[[kinds]]', "8 digits"),
        ('"1.10"', '"0.335"', "0.335, has more decimals than EUR"),
        ("3.4.e164.arpa", "43.example.at", "the label 43 is not read as digits"),
    ],
)
def test_a_doubtful_profile_loads_with_a_warning(load, old, new, doubt, caplog):
    load(old, new)
    (warning,) = caplog.messages
    assert "zone.toml: " in warning and doubt in warning


def test_the_shipped_profiles_draw_no_warning(caplog):
    assert Plan.load().zones and not caplog.messages


@pytest.mark.parametrize(
    ("amount", "currency", "written"),
    [
        ("1.1", "EUR", "1.10"),
        ("1E+2", "EUR", "100.00"),
        ("0.335", "EUR", "0.335"),
        ("100.00", "JPY", "100"),
        ("1.5", "KWD", "1.500"),
    ],
)
def test_an_amount_has_its_currencys_digits_and_is_never_rounded(amount, currency, written):
    assert str(in_currency(Decimal(amount), currency)) == written
