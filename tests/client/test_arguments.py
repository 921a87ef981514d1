"""The Python client takes text for bytes, and one value for a list."""

import pytest
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12

from enumreg.client import Client, Delegation, EppError, Naptr, Signer, TokenData, check_token
from enumreg.setup.certificates import new_authority, new_signer
from tests.support.epp import HELLO, frame_of
from tests.support.numbers import fresh_number
from tests.support.policy import Policy, unique


@pytest.fixture
def session(sandbox):
    with Client.sandbox(folder=sandbox.folder) as client:
        yield client


def test_a_frame_can_be_text_whatever_it_declares(session):
    assert b"<greeting>" in session.send(HELLO).xml
    frame = frame_of('<poll op="req"/>').replace("</clTRID>", "ë</clTRID>").rpartition("?>")[2]
    answer = session.send(f'\n<?xml version="1.0" encoding="ISO-8859-1"?>{frame}')
    assert answer.cltrid.endswith("ë")


def test_a_token_can_be_text_and_have_one_phone(sandbox, session):
    number = fresh_number()
    data = TokenData(last_name="Müller", phones="+31201234567", emails="m@example.net")
    token = Signer.sandbox(sandbox.folder).create_token(number, registrar="9001", data=data)
    assert b"<phone>+31201234567</phone>" in token and b"<email>m@example.net</email>" in token
    assert check_token(token.decode()).passes
    nsset = session.create_nsset("a.example.net, b.example.net")
    assert session.info_nsset(nsset).hostnames == ("a.example.net", "b.example.net")
    session.create_number(number, Delegation(nsset=nsset), token.decode())
    assert session.info_number(number).token == token


def test_one_value_stands_for_a_list(sandbox, session):
    number, host = fresh_number("uk"), f"{unique()}.example.net"
    contact = Policy(sandbox).new_contact()
    naptr = Naptr(service="E2U+sip", regexp="!^.*$!sip:a@example.net!")
    session.create_host(host)
    session.create_domain(number, name_servers=host, naptrs=naptr, tech=contact)
    found = session.info_domain(number)
    assert (found.name_servers, found.naptrs, found.tech) == ((host,), (naptr,), (contact,))
    session.update_naptrs(number, remove=naptr)
    assert session.info_domain(number).naptrs == ()
    assert [each.available for each in session.check_numbers([number])] == [False]
    with pytest.raises(EppError) as refused:
        session.create_nsset(host)
    assert len(refused.value.response.conditions) == 1


def test_one_pkcs12_file_signs(tmp_path):
    pair, others = new_signer("entity"), [new_authority("authority").certificate]
    path, lock = tmp_path / "entity.p12", BestAvailableEncryption(b"pw")
    path.write_bytes(pkcs12.serialize_key_and_certificates(b"", *pair, others, lock))
    token = Signer("4001", "1", path, path, "pw").create_token("+31201234567", registrar="9001")
    report = check_token(token)
    assert (report.signature_holds, report.subject) == (True, "CN=entity")
