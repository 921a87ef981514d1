"""What a profile asks of a token, on each boundary."""

from datetime import date, timedelta

import pytest

from enumreg.numbers.plan import Plan
from enumreg.setup.certificates import new_signer
from enumreg.tokens import reading, rules
from enumreg.tokens.standing import USES
from tests.support.tokens import make_token

TODAY = date(2028, 3, 1)
NL, UK = "+31201234567", "+442079460200"
PLAN = Plan.load()


@pytest.fixture
def findings(signer):
    def findings(number=NL, use="create", created=0, expires=365, plan=PLAN, **overrides):
        days = {
            "created_on": TODAY + timedelta(created),
            "expires_on": None if expires is None else TODAY + timedelta(expires),
        }
        token = reading.read(make_token(None, number, **{"signer": signer} | days | overrides))
        assert token.findings == []
        return [int(each.code[2:]) for each in rules.judge(token, plan, USES[use], TODAY)[1]]

    return findings


def plan_with(**token_rules):
    return Plan(
        zone.model_copy(update={"tokens": zone.tokens.model_copy(update=token_rules)})
        for zone in PLAN.zones
    )


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ({"created": -10}, []),
        ({"created": -11}, [58]),
        ({"created": -10, "use": "transfer"}, []),
        ({"created": -11, "use": "transfer"}, [58]),
        ({"created": -300, "use": "renew"}, []),
        ({"created": 1}, []),
        ({"created": 2}, [53]),
        ({"created": 2, "use": "renew"}, [53]),
        ({"expires": 0}, []),
        ({"created": -1, "expires": -1}, [52]),
        ({"created": 1, "expires": 1}, []),
        ({"created": 1, "expires": 0}, [57]),
        ({"expires": 3653}, []),
        ({"expires": 3654}, [124]),
        ({"expires": None}, [124]),
        ({"expires": None, "number": UK}, []),
        ({"created": -11, "expires": -12}, [52, 57, 58]),
        ({"number": "+312012345"}, []),
        ({"number": "+3161234567"}, [10]),
        ({"number": "+43780837800"}, [10]),
    ],
    ids=str,
)
def test_dates_and_numbers(findings, case, expected):
    assert findings(**case) == expected


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        (UK, "+442079460499", []),
        (UK, UK, []),
        (UK, "+442079460199", [126]),
        (UK, "+44207946049", [126]),
        (NL, "+44207946049", [126]),
        (UK, "+452079460499", [10]),
    ],
)
def test_a_range_runs_upward_in_one_zone_and_length(findings, first, last, expected):
    assert findings(first, last_e164=last, format="rfc5105") == expected


def test_sha1_is_taken_with_a_warning_until_the_profile_drops_it(findings):
    def sha1_digest(token):
        return token.replace("2001/04/xmlenc#sha256", "2000/09/xmldsig#sha1")

    strict = plan_with(deprecated_algorithms=())
    assert findings(algorithm="rsa-sha1") == findings(edit=sha1_digest) == [122]
    assert findings(algorithm="rsa-sha1", plan=strict) == [40, 43]
    assert findings(edit=sha1_digest, plan=strict) == [43]
    assert findings(algorithm="rsa-sha1", plan=plan_with(algorithms=("rsa-sha1",))) == [122]


def test_the_least_key_size_is_a_setting(findings):
    small = new_signer("small", 1024)
    assert findings(signer=small) == [123]
    assert findings(signer=small, plan=plan_with(min_key_bits=1024)) == []
    assert findings(plan=plan_with(min_key_bits=2049)) == [123]
