import codecs

import pytest

from enumreg.conditions import UNKNOWN_KIND, Refused
from enumreg.numbers.plan import SHIPPED_PROFILES, Plan, permits
from enumreg.numbers.profile import ProfileError
from enumreg.numbers.profile_files import read_profile

PLAN = Plan.load()
DUTCH = SHIPPED_PROFILES / "1.3.e164.arpa.toml"


@pytest.mark.parametrize(
    ("number", "kind", "block"),
    [
        ("+31201234567", "geographic", False),
        ("+3120123456", "geographic", True),
        ("+3120123", "geographic", True),
        ("+31113123456", "geographic", False),
        ("+441164960000", "national", False),
        ("+31701234567", "geographic", False),
        ("+31612345678", "mobile", False),
        ("+318001234", "information", False),
        ("+319091234567", "information", False),
        ("+31881234567", "business", False),
        ("+318822334", "business", True),
        ("+31851234567", "location-independent", False),
        ("+31911234567", "location-independent", False),
        ("+441632960083", "national", False),
        ("3.8.0.0.6.9.2.3.6.1.4.4.E164.ARPA.", "national", False),
        ("+44163296", "national", True),
    ],
)
def test_numbers_have_their_kind(number, kind, block):
    place = PLAN.place(number)
    assert (place.kind.name, place.is_block) == (kind, block)


@pytest.mark.parametrize(
    ("number", "cause"),
    [
        ("+312012", "4 digits after +31"),
        ("+312012345678", "10 digits after +31"),
        ("+3161234567", "'mobile' is registered with 9"),
        ("+3180012345", "'information' is registered with 7, 10"),
        ("+3185123456", "'location-independent'"),
        ("+31821234567", "no kind of number"),
        ("+31112345678", "excludes the prefix +31112"),
        ("+3114020", "excludes the prefix +3114"),
        ("+31116000", "excludes the prefix +31116"),
        ("+31123456789", "excludes the prefix +3112"),
        ("+440207946000", "excludes the prefix +440"),
        ("+44116123", "excludes the prefix +441161"),
        ("+31", "no kind of number"),
        ("+4930123456", "not a number in"),
        ("+31201234567\n", "not a number in"),
        ("7.6.5.4.3.2.1.0.2.1.3.e164.org", "not a number in"),
        ("76.5.4.3.2.1.0.2.1.3.e164.arpa", "not a number in"),
        ("", "not a number in"),
    ],
)
def test_numbers_outside_the_plan_are_refused_with_the_cause(number, cause):
    with pytest.raises(Refused) as refused:
        PLAN.place(number)
    assert refused.value.has(UNKNOWN_KIND)
    assert cause in refused.value.cause.details


@pytest.mark.parametrize(
    ("pattern", "permitted"),
    [("*", True), ("a.b/*", True), ("a.b/mobile", True), ("mobile", True), ("c.b/*", False)],
)
def test_permissions_name_kinds_by_pattern(pattern, permitted):
    assert permits([pattern], "a.b/mobile") == permitted


def test_an_excluded_number_that_is_stored_keeps_its_place():
    place = PLAN.place("+3114020", existing=True)
    assert (place.kind.name, place.missing_digits) == ("geographic", 4)
    assert "excludes" in place.exclusion.details


def test_a_block_cannot_hold_an_excluded_prefix():
    plan = Plan([read_profile(DUTCH).model_copy(update={"excluded_prefixes": ("2012345",)})])
    assert plan.place("+312012346").is_block
    with pytest.raises(Refused, match=r"excludes the prefix \+312012345"):
        plan.place("+3120123")


def test_bare_digits_are_only_a_whole_number_that_cannot_be_a_national_one():
    assert PLAN.place_without_plus("31201234567").e164 == "+31201234567"
    assert PLAN.place_without_plus("442079460100").e164 == "+442079460100"
    for digits in ("3120123456", "313412345", "318001234", "4420794601"):
        with pytest.raises(Refused, match="may have lost a zero"):
            PLAN.place_without_plus(digits)


def test_a_new_country_under_any_suffix_needs_only_a_profile(tmp_path):
    text = DUTCH.read_text().replace("1.3.e164.arpa", "3.4.enum.example.net")
    (tmp_path / "austria.toml").write_text(text)
    place = Plan.load(tmp_path).place("+43612345678")
    assert place.domain == "8.7.6.5.4.3.2.1.6.3.4.enum.example.net"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_profile_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "profile.toml"
    path.write_bytes(DUTCH.read_text().replace("\n", "\r\n").encode(encoding))
    assert read_profile(path) == read_profile(DUTCH)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            b"cooldown_days",
            b"cooldown",
            "kinds.2.cooldown: there is no such key; write cooldown_days",
        ),
        (b"[10, 100,", b"[15, 100,", "kinds.0.block_sizes.0"),
        (b'apex = "', b"apex = ", "line 2"),
        (b"The Netherlands", "België".encode("cp1252"), "line 1 is not valid UTF-8"),
        (b"# The", codecs.BOM_UTF16_LE + b"\x00\xd8", "not valid UTF-16"),
    ],
)
def test_a_bad_profile_is_refused_with_its_name_and_cause(tmp_path, old, new, cause):
    path = tmp_path / "profile.toml"
    path.write_bytes(DUTCH.read_bytes().replace(old, new))
    with pytest.raises(ProfileError, match=r"profile\.toml") as error:
        Plan.load(tmp_path)
    assert cause in str(error.value)


def test_two_zones_cannot_hold_the_same_numbers():
    dutch = read_profile(DUTCH)
    inner = dutch.model_copy(update={"apex": "6.1.3.e164.arpa"})
    with pytest.raises(ProfileError, match="the same numbers"):
        Plan([dutch, inner])
