import hashlib
import re
import secrets
from datetime import timedelta

import pytest

from enumreg import clock, verdicts
from enumreg.conditions import Refused
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_CREATE, TOKEN_USE_RENEW
from enumreg.runtime import names
from enumreg.runtime.rpc.methods import method_of
from enumreg.setup.certificates import new_signer
from enumreg.verifier.v1.verifier_pb2 import VerifyTokenRequest, VerifyTokenResponse
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually

NUMBER, MOBILE = "+31201234567", "+31612345678"


def limit(verifier, entity, **fields):
    certificate = {"fingerprint": entity.fingerprint} | fields
    verifier.update_certificate(certificate=certificate, mask={"paths": list(fields)})


@pytest.mark.parametrize("format", ["enum-nl", "rfc5105"])
def test_a_verdict_seals_the_signed_facts_for_a_short_while(sandbox, verifier, format):
    token = make_token(sandbox, NUMBER, "0815", format, serial="s-1")
    keys = verdicts.parse_keys((sandbox.folder / "verdict.key").read_bytes())
    verdict = verdicts.unseal(verifier.sealed(token, "renew"), token, keys)
    facts = verdict.facts
    assert (facts.serial, facts.e164, facts.registrar) == ("s-1", NUMBER, "0815")
    assert (facts.entity, facts.method) == ("4001", "555")
    assert facts.expires_on == str(days_from_now(365))
    assert (verdict.use, len(facts.signed_digest), verdict.warnings) == (TOKEN_USE_RENEW, 32, [])
    assert verdict.document_digest == hashlib.sha256(token).digest()
    assert verdict.valid_until.seconds <= clock.now().timestamp() + 60
    assert {"1.3.e164.arpa/mobile", "4.4.e164.arpa/national"} <= set(verdict.kinds)


def test_warnings_travel_in_the_verdict(sandbox, verifier):
    token = make_token(
        sandbox, NUMBER, algorithm="rsa-sha1", edit=lambda text: text.replace("//rxsd", "//rxd")
    )
    assert [each.code for each in verifier.verdict(token).warnings] == ["EN000117", "EN000122"]


def test_an_unknown_certificate_entity_or_method_is_refused(sandbox, verifier, entity):
    assert verifier.errors(make_token(sandbox, NUMBER, signer=new_signer("a stranger"))) == [48]
    assert verifier.errors(entity.token(entity="4001", method="555")) == [50]
    assert verifier.errors(entity.token(entity="nobody")) == [50, 59]
    assert verifier.errors(entity.token(method="555")) == [125]
    assert verifier.errors(entity.token(method="01")) == [125]


def test_a_certificate_authorises_only_its_uses(verifier, entity):
    limit(verifier, entity, uses=[TOKEN_USE_RENEW])
    found = {use: verifier.errors(entity.token(), use) for use in ("create", "renew", "transfer")}
    assert found == {"create": [49], "renew": [], "transfer": [49]}


def test_a_certificate_counts_only_in_its_active_period(verifier, entity):
    now, hour = clock.now(), timedelta(hours=1)
    for start, end, expected in [(-2, -1, [48]), (1, 2, [48]), (-1, 1, [])]:
        limit(verifier, entity, active_from=now + start * hour, active_until=now + end * hour)
        assert verifier.errors(entity.token()) == expected


def test_both_the_entity_and_its_method_must_allow_the_kind(verifier, entity):
    mask = {"paths": ["kinds"]}
    verifier.update_entity(entity={"id": entity.id, "kinds": ["geographic", "business"]}, mask=mask)
    method = {"entity": entity.id, "id": "1", "kinds": ["geographic", "mobile"]}
    verifier.update_method(method=method, mask=mask)
    assert verifier.verdict(entity.token()).kinds == ["1.3.e164.arpa/geographic"]
    assert verifier.errors(entity.token(MOBILE)) == [51]
    assert verifier.errors(entity.token("+31881234567")) == [125]
    assert verifier.errors(entity.token(last_e164=MOBILE, format="rfc5105")) == [51]


def test_one_refusal_has_every_finding(verifier, entity):
    token = entity.token(
        signer=new_signer("small", 1024),
        method="2",
        created_on=days_from_now(-20),
        expires_on=days_from_now(-1),
    )
    assert verifier.errors(token.replace(b"9001", b"9002")) == [47, 48, 125, 52, 123, 58]


@pytest.mark.parametrize("document", [b"", b"\xff\xfe<", b"<token/>", b"<a>" * 9000])
def test_what_is_not_a_token_is_a_syntax_error(verifier, document):
    assert verifier.errors(document) in ([2], [4])


@pytest.mark.parametrize("use", [0, 9])
def test_a_token_needs_a_use(sandbox, verifier, use):
    request = VerifyTokenRequest(document=make_token(sandbox, NUMBER), use=use)
    with pytest.raises(Refused, match="EN000131"):
        verifier.client.call(request, VerifyTokenResponse)


def test_verifying_takes_no_sql(sandbox):
    request = VerifyTokenRequest(document=make_token(sandbox, NUMBER), use=TOKEN_USE_CREATE)
    trace_id = secrets.token_hex(16)
    send = sandbox.rpc(names.VERIFIER).channel.unary_unary(method_of(VerifyTokenRequest).path)
    send(request.SerializeToString(), metadata=[("traceparent", f"00-{trace_id}-{'1' * 16}-01")])
    assert [span["name"] for span in eventually(lambda: sandbox.spans(trace_id))] == ["VerifyToken"]


def test_metrics_count_tokens_and_show_active_certificates(sandbox, verifier, entity):
    def metric(name):
        found = re.search(f"^{re.escape(name)} (.*)", sandbox.metrics(names.VERIFIER), re.MULTILINE)
        return float(found[1]) if found else 0

    counters = "enumreg_tokens_accepted_total", 'enumreg_tokens_refused_total{condition="EN000048"}'
    label = f"entity/{entity.id}/{entity.fingerprint[:16]}"
    expiry = f'enumreg_certificate_expiry_timestamp_seconds{{certificate="{label}"}}'
    before = [metric(each) for each in counters]
    assert verifier.errors(entity.token()) == []
    assert metric(expiry) == entity.signer.certificate.not_valid_after_utc.timestamp()
    verifier.revoke_certificate(fingerprint=entity.fingerprint)
    assert verifier.errors(entity.token()) == [48]
    assert [metric(each) for each in counters] == [count + 1 for count in before]
    assert metric(expiry) == 0
