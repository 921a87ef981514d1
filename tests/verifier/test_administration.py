import json

import pytest

from enumreg.conditions import Refused
from enumreg.runtime import names
from enumreg.sandbox.seed import seed_entity
from enumreg.setup.certificates import new_signer
from enumreg.verifier.v1 import accreditation_pb2 as api
from tests.support.policy import unique
from tests.support.tokens import make_token
from tests.support.toolkit import in_process


def edition(sandbox):
    return sandbox.sql("SELECT stamp FROM verifier.edition")[0][0]


def test_bad_requests_are_refused_and_change_nothing(sandbox, verifier, entity):
    pinned = {"fingerprint": entity.fingerprint}
    cases = [
        ("create_entity", {"entity": {"id": entity.id}}, 194),
        ("create_entity", {"entity": {"id": ""}}, 130),
        ("create_entity", {"entity": {"id": "x" * 21}}, 130),
        ("create_entity", {"entity": {"id": " x"}}, 130),
        ("create_entity", {"entity": {"id": "x", "name": "\0"}}, 130),
        ("create_entity", {"entity": {"id": "x", "kinds": ["mobil"]}}, 130),
        ("update_entity", {"entity": {"id": "\0"}, "mask": {"paths": ["name"]}}, 193),
        ("update_entity", {"entity": {"id": entity.id}, "mask": {"paths": ["id"]}}, 130),
        ("create_method", {"method": {"entity": "nobody", "id": "1"}}, 193),
        ("create_method", {"method": {"entity": entity.id, "id": "1"}}, 194),
        ("list_methods", {"entity": "nobody"}, 193),
        ("create_certificate", {"certificate": {"entity": entity.id, "der": b"0"}}, 130),
        ("create_certificate", {"certificate": {"entity": "4001", "der": entity.der}}, 194),
        ("revoke_certificate", {"fingerprint": "00"}, 193),
        *(
            ("update_certificate", {"certificate": pinned | new, "mask": {"paths": [*new]}}, 130)
            for new in (
                {"uses": [0]},
                {"entity": "4001"},
                {"active_until": {"seconds": 1}},
                {"active_until": {"seconds": 2**62}},
            )
        ),
    ]
    before = edition(sandbox)
    for name, fields, code in cases:
        with pytest.raises(Refused, match=f"^EN000{code}"):
            getattr(verifier, name)(**fields)
    assert edition(sandbox) == before


def test_a_revocation_cannot_be_undone(verifier, entity):
    revoked = verifier.revoke_certificate(fingerprint=entity.fingerprint).certificate
    assert verifier.revoke_certificate(fingerprint=entity.fingerprint).certificate == revoked
    with pytest.raises(Refused, match="was revoked"):
        verifier.create_certificate(certificate={"entity": entity.id, "der": entity.der})
    with pytest.raises(Refused, match="stays so"):
        verifier.update_certificate(certificate=revoked, mask={"paths": ["uses"]})
    assert verifier.list_certificates(entity=entity.id).certificates == [revoked]


def test_the_frontend_cannot_accredit(sandbox):
    request = api.CreateEntityRequest(entity={"id": "frontend"})
    with pytest.raises(Refused, match="EN000190"):
        sandbox.rpc(names.VERIFIER, names.FRONTEND).call(request, api.CreateEntityResponse)


def test_seeding_again_changes_nothing(sandbox):
    before = edition(sandbox)
    seed_entity(sandbox.home)
    assert edition(sandbox) == before


def test_an_operator_accredits_limits_and_revokes(sandbox, verifier, tmp_path, monkeypatch, capsys):
    enumreg = in_process(sandbox, monkeypatch, capsys)
    id, signer, file = unique("ve"), new_signer("[bold]Acme"), tmp_path / "acme.pem"
    file.write_text(signer.certificate_pem.decode(), "utf-16", newline="\r\n")
    token = make_token(sandbox, "+31612345678", signer=signer, entity=id, method="7")

    def admin(*words):
        return json.loads(enumreg("admin", *words, "--json").stdout)

    assert admin("entity", "add", id, "--kind", "geographic")["kinds"] == ["geographic"]
    admin("method", "add", id, "7", "--name", "By text message")
    pinned = admin("certificate", "add", id, file, "--use", "renew", "--until", "2099-12-31")
    assert (pinned["state"], pinned["active_until"]) == ("active", "2099-12-31T23:59:59Z")
    assert verifier.errors(token) == [49, 51]

    admin("entity", "set", id, "--kind", "geographic,mobile")
    limited = admin("certificate", "limit", pinned["fingerprint"][:12], "--use", "create")
    assert limited == pinned | {"uses": ["create"]}
    assert verifier.errors(token) == []
    assert "CN=[bold]Acme" in enumreg("admin", "certificate", "list", id).stdout
    assert {"id": id, "name": "", "kinds": ["geographic", "mobile"]} in admin("entity", "list")

    admin("method", "set", id, "7", "--kind", "none")
    withdrawn = {"entity": id, "id": "7", "name": "By text message", "kinds": []}
    assert admin("method", "list", id) == [withdrawn]
    assert admin("certificate", "revoke", file)["state"] == "revoked"
    assert verifier.errors(token) == [48, 125]
