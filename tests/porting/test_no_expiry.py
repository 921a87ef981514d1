"""A zone whose numbers do not expire."""

from tests.invariants import frames
from tests.invariants.frames import fields
from tests.porting.carrier import SECRET
from tests.support.tokens import days_from_now, make_token

DUE = "SELECT due_on = 'infinity' FROM policy.numbers WHERE e164 = $1"


def test_no_answer_or_message_has_a_date(sandbox, owner, rival, e164):
    token = owner.token(e164, expires_on=days_from_now(1))
    seen = [
        owner.create(e164, "one", frames.period(99), token=token, why=[206]),
        owner.do("info", e164),
        rival.do(
            "transfer", e164, frames.period(2), frames.auth_info(SECRET), code=1001, why=[206]
        ),
        owner.epp.next_message(),
        owner.do("transfer", e164, op="approve"),
        rival.epp.next_message(),
        rival.do("update", e164, token=rival.token(e164)),
        owner.do("transfer", e164, token=owner.token(e164)),
        rival.epp.next_message(),
        rival.do("info", e164),
    ]
    assert not any(each.all("*[local-name() = 'exDate']") for each in seen)
    assert sandbox.sql(DUE, e164)[0][0]
    assert "renew_number" not in owner.statement() + rival.statement()


def test_only_a_token_can_be_renewed(sandbox, owner, e164):
    owner.create(e164, "one")
    stated = fields("domain", curExpDate="2030-01-01")
    owner.do("renew", e164, stated, code=2105, why=[205])
    assert not owner.do("renew", e164, stated, token=owner.token(e164)).all("domain:exDate")
    token = make_token(sandbox, e164, owner.id)
    owner.epp.command(*frames.number("renew", e164, token=token)).expect(1000)
    number = owner.rpc.number(e164)
    assert len(number.validations) == 1 and not number.expires_on
