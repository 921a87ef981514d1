"""What policy does for callers other than the frontend, and what only it can show."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from enumreg import clock, verdicts
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_CREATE, Evidence, Verdict
from tests.support.numbers import fresh_number
from tests.support.policy import PERSON, refusal, unique, written
from tests.support.tokens import make_token

NL = {"dialect": "DIALECT_ENUM_NL"}


def create(policy, number, **fields):
    evidence = policy.evidence(make_token(policy.sandbox, number, policy.registrar))
    return policy.create_number(number=number, evidence=[evidence], **fields)


def test_a_repeated_request_returns_its_first_outcome_and_changes_nothing(policy, sandbox):
    number = fresh_number()
    token = make_token(sandbox, number)
    commands = [
        lambda id: policy.create_contact(id, contact=PERSON),
        lambda id: policy.create_number(id, number=number, evidence=[policy.evidence(token)]),
        lambda id: policy.delete_number(id, number=number),
    ]
    for command in commands:
        request = {"request_id": unique()}
        with ThreadPoolExecutor(3) as threads:
            outcomes = list(threads.map(command, [request] * 3))
        assert outcomes == [command(request)] * 3
        rows = sandbox.sql("SELECT 1 FROM policy.ledger WHERE request_id = $1", *request.values())
        assert len(rows) == 1


def test_a_request_id_cannot_fetch_another_commands_outcome(policy, other, sandbox):
    request, number = {"request_id": unique()}, fresh_number("uk")
    policy.create_number(request, number=number)
    assert refusal(sandbox, other.create_number, request, number=number) == [160]
    assert refusal(sandbox, policy.delete_number, request, number=fresh_number("uk")) == [160]


def test_a_command_needs_a_known_registrar_and_a_request_id(policy, sandbox):
    for command, code in [
        ({"registrar": ""}, 131),
        ({"registrar": "nobody"}, 193),
        ({"registrar": "a\0"}, 193),
        ({"request_id": ""}, 131),
    ]:
        assert refusal(sandbox, policy.create_contact, command, contact=PERSON) == [code]


def test_a_nul_character_is_bad_input_and_no_fault(policy, sandbox):
    assert refusal(sandbox, policy.get_contact, id="a\0b") == [130]


def test_only_the_verifier_can_vouch_for_a_token(policy, sandbox):
    number, elsewhere = fresh_number(), fresh_number()
    document = make_token(sandbox, number)
    honest = policy.evidence(make_token(sandbox, elsewhere))
    made_up = Verdict.FromString(honest.verdict.verdict)
    made_up.facts.e164, made_up.document_digest = number, hashlib.sha256(document).digest()
    altered = {"verdict": made_up.SerializeToString(), "mac": honest.verdict.mac}
    for evidence, codes in [
        (Evidence(document=document, verdict=verdicts.seal(made_up, [b"guess" * 8])), [121]),
        (Evidence(document=document, verdict=altered), [121]),
        (Evidence(document=document, verdict=honest.verdict), [121]),
        (Evidence(id="unsigned", document=document), [120, 121]),
        (policy.evidence(document, "renew"), [121]),
        (honest, [27]),
    ]:
        assert refusal(sandbox, policy.create_number, number=number, evidence=[evidence]) == codes
    assert refusal(sandbox, policy.create_number, number=number) == [120]


def test_a_verdict_lasts_a_short_while(policy, sandbox):
    number = fresh_number()
    evidence = policy.evidence(make_token(sandbox, number))
    verdict = Verdict.FromString(evidence.verdict.verdict)
    assert verdict.use == TOKEN_USE_CREATE
    verdict.valid_until.FromDatetime(clock.now() - timedelta(seconds=2))
    keys = verdicts.parse_keys((sandbox.folder / "verdict.key").read_bytes())
    evidence.verdict.CopyFrom(verdicts.seal(verdict, keys))
    assert refusal(sandbox, policy.create_number, number=number, evidence=[evidence]) == [100]


def test_a_serial_is_spent_only_by_a_commit_and_then_for_ever(policy, sandbox):
    number, serial = fresh_number(), unique()
    given = {
        "number": number,
        "evidence": [policy.evidence(make_token(sandbox, number, serial=serial))],
    }
    assert refusal(sandbox, policy.create_number, provision={"nsset_roid": "N0"}, **given) == [14]
    policy.create_number(**given)
    policy.delete_number(number=number)
    assert refusal(sandbox, policy.create_number, **given) == [55]
    another = fresh_number()
    evidence = policy.evidence(make_token(sandbox, another, serial=serial))
    assert refusal(sandbox, policy.create_number, number=another, evidence=[evidence]) == [55]


def test_one_refusal_has_every_condition_that_can_be_found(policy, other, sandbox):
    number = fresh_number()
    create(policy, number)
    provision = {"numberholder": "C0", "nsset_roid": other.new_nsset(), "range_holder": "22"}
    evidence = [policy.evidence(make_token(sandbox, fresh_number(), "9002"))]
    given = {"number": number, "provision": provision, "evidence": evidence}
    assert refusal(sandbox, policy.create_number, **given) == [22, 11, 15, 16, 25, 27]


def test_check_finds_the_blocker_among_near_neighbours(policy):
    block = fresh_number("uk")[:-4]
    for ending in ("0999", "1", "2345", "30"):
        policy.create_number(number=block + ending)
    asked = ["", "0", "0998", "0999", "1000", "19", "2", "2344", "2346", "3", "3099", "31", "4"]
    results = policy.check_numbers(numbers=[block + ending for ending in asked]).results
    found = [int(result.reason.code[2:] or 0) for result in results]
    assert found == [24, 24, 0, 22, 23, 23, 24, 0, 0, 24, 23, 0, 0]
    assert [result.available for result in results] == [not code for code in found]


@pytest.mark.parametrize("status", ["Delete", "Renew", "Update", "Transfer"])
def test_a_status_prohibits_its_own_command_until_it_is_removed(policy, other, sandbox, status):
    number, parts = fresh_number("uk"), {"statuses": [{"value": f"client{status}Prohibited"}]}
    policy.create_number(number=number, auth_info="secret")
    policy.update_number(number=number, add=parts)
    command = {
        "Delete": policy.delete_number,
        "Renew": policy.renew_number,
        "Update": policy.update_number,
        "Transfer": lambda number: other.transfer_number(
            number=number, auth_info={"password": "secret"}
        ),
    }[status]
    assert refusal(sandbox, command, number=number) == [140]
    policy.update_number(number=number, remove=parts)
    assert command(number=number).key == number


def test_a_registrar_cannot_lift_the_operators_hold(policy, sandbox):
    number = fresh_number("uk")
    policy.create_number(number=number, provision={"hosts": [policy.new_host()]})
    policy.hold_number(number=number, held=True, reason="court order")
    assert not policy.get_number(number=number).records.name_servers
    lifting = {"statuses": [{"value": "serverHold"}]}
    assert refusal(sandbox, policy.update_number, number=number, remove=lifting) == [141]
    policy.hold_number(number=number, held=False)
    assert policy.statuses(number) == {"ok"}


def test_the_former_sponsor_loses_control_of_a_transferred_numbers_servers(policy, other, sandbox):
    number, names = fresh_number(), [f"{unique()}.example.net", policy.new_host()]
    nsset = policy.new_nsset(*names)
    create(policy, number, provision={"nsset_roid": nsset})
    evidence = other.evidence(make_token(sandbox, number, "9002"), "transfer")
    other.transfer_number(number=number, evidence=[evidence])
    policy.replace_nsset(roid=nsset, hostnames=["a.example.org", "b.example.org"])
    renaming = {"name": names[1], "new_name": f"{unique()}.example.org"}
    assert refusal(sandbox, policy.update_host, **renaming) == [139]
    assert sorted(other.number(number).hostnames) == sorted(names)


def test_an_update_never_drops_what_its_dialect_cannot_say(policy, sandbox):
    nsset, host = policy.new_nsset(), policy.new_host()
    with_set, with_host = fresh_number("uk"), fresh_number("uk")
    policy.create_number(NL, number=with_set, provision={"nsset_roid": nsset})
    policy.create_number(number=with_host, provision={"hosts": [host]})
    assert refusal(sandbox, policy.update_number, number=with_set, add={"hosts": [host]}) == [142]
    replacing = {"number": with_host, "provision": {"nsset_roid": nsset}}
    assert refusal(sandbox, policy.replace_number, NL, **replacing) == [142]
    ds = {"algorithm": 13, "digest_type": 2, "digest": bytes(32)}
    policy.update_number(number=with_set, add={"ds": [ds]})
    policy.replace_number(NL, number=with_set, provision={"nsset_roid": policy.new_nsset()})
    assert len(policy.number(with_set).ds) == 1


def test_a_number_that_needs_a_token_is_never_left_without(policy, sandbox):
    number = fresh_number()
    create(policy, number)
    ids = [validation.id for validation in policy.number(number).validations]
    assert refusal(sandbox, policy.update_number, number=number, remove_validation_ids=ids) == [120]
    assert refusal(sandbox, policy.renew_number, number=number) == [145]


def test_a_newer_token_lets_the_number_run_to_its_periods_end(policy, sandbox):
    number, soon = fresh_number(), clock.today() + timedelta(100)
    short = policy.evidence(make_token(sandbox, number, format="rfc5105", expires_on=soon))
    assert policy.create_number(number=number, evidence=[short]).expires_on == soon.isoformat()
    token = make_token(sandbox, number, format="rfc5105", expires_on=soon + timedelta(900))
    policy.update_number(number=number, add_evidence=[policy.evidence(token, "renew")])
    assert policy.number(number).expires_on == policy.number(number).period_ends_on > str(soon)


def test_history_has_every_change_with_its_token_and_no_secret(policy, sandbox):
    number = fresh_number()
    roid = create(policy, number, auth_info="secret").roid
    policy.delete_number(number=number)
    assert create(policy, number).roid != roid
    entries = [entry for page in policy.get_history(object=number) for entry in page.entries]
    assert [entry.outcome.roid == roid for entry in entries] == [True, True, False]
    assert number.encode() in entries[0].number.validations[0].document
    assert not entries[0].number.meta.auth_hash


def test_the_ledger_prices_each_transaction_and_charges_a_transfer_to_the_gainer(policy):
    losing, gaining, number = policy.new_registrar(), policy.new_registrar(), fresh_number("uk")
    losing.create_number(number=number, auth_info="secret")
    losing.new_contact()
    gaining.transfer_number(number=number, auth_info={"password": "secret"})
    losing.answer_number_transfer(number=number, answer="TRANSFER_ANSWER_APPROVE")

    def statement(registrar):
        pages = registrar.get_ledger(first_day="2020-01-01", last_day="2999-01-01")
        return [(row.transaction, row.amount) for page in pages for row in page.entries]

    assert statement(losing) == [
        ("create_number", "1.00"),
        ("create_contact", "0"),
        ("answer_transfer_number", "0.00"),
    ]
    assert statement(gaining) == [("request_transfer_number", "0.00"), ("transfer_number", "1.00")]


def test_moving_a_registrar_moves_all_its_objects_and_a_dry_run_none(policy, sandbox):
    losing, gaining, number = policy.new_registrar(), policy.new_registrar(), fresh_number("uk")
    provision = {"nsset_roid": losing.new_nsset(), "numberholder": losing.new_contact()}
    losing.create_number(number=number, provision=provision)
    losing.new_host()
    move = {"from_registrar": losing.registrar, "to_registrar": gaining.registrar}
    narrow = move | {"to_registrar": policy.new_registrar(kinds=["mobile"]).registrar}
    assert refusal(sandbox, policy.move_objects, **narrow) == [31]
    before = written(sandbox)
    counts = policy.move_objects(**move, dry_run=True)
    assert (counts.numbers, counts.contacts, counts.nssets, counts.hosts) == (1, 1, 1, 1)
    assert written(sandbox) == before
    assert policy.move_objects(**move) == counts
    gaining.replace_number(number=number, provision=provision)
    assert policy.move_objects(**move).numbers == 0
