"""Tokens that xmlsec1 signed, with all that signers add, from create to info in both dialects."""

import subprocess

import pytest
from lxml import etree

from enumreg.epp import namespaces as ns
from enumreg.tokens import reading
from enumreg.tokens.extraction import extract
from tests.frontend import frames
from tests.frontend.test_tokens_in_frames import token_in
from tests.support.epp import connect, new_registrar
from tests.support.needs import program
from tests.support.numbers import fresh_number
from tests.support.tokens import days_from_now, draft_token, with_prefix_list
from tests.tokens.test_reading import part, pattern, swap

NOTE = '<n:note xmlns:n="urn:example:n" Id="note">signed by <n:b>Zoë</n:b></n:note>'
PROPERTIES = (
    f'<SignatureProperties><SignatureProperty Target="#s">{NOTE}</SignatureProperty>'
    "</SignatureProperties>"
)
ISSUER = "<X509IssuerName>CN=a</X509IssuerName><X509SerialNumber>1</X509SerialNumber>"


def in_key_info(content):
    return swap("<KeyInfo>", f"<KeyInfo>{content}")


def in_object(content):
    return swap(
        "</Signature>", f'<Object Id="o" MimeType="text/xml">{content}</Object></Signature>'
    )


def with_ids(token):
    for name in ("Signature", "SignedInfo", "Reference", "SignatureValue", "KeyInfo"):
        token = pattern(rf"<{name}\b", f'<{name} Id="é-{name}"')(token)
    return swap("<Reference ", '<Reference Type="urn:example:token" ')(token)


def with_manifest(token):
    elsewhere = pattern('URI="[^"]*"', 'URI="#nowhere"')(part(token, "Reference"))
    return in_object(f"<Manifest>{elsewhere}</Manifest>")(token)


def with_spaced_date(token):
    return swap(f">{days_from_now(365)}<", f">\n {days_from_now(365)} <")(token)


# What is done before and after signing, and whether any validator takes it as RFC 5105's.
CASES = {
    "a PrefixList": (
        lambda t: with_prefix_list(t, "ds #default", "CanonicalizationMethod"),
        str,
        1,
    ),
    "Ids": (with_ids, str, 1),
    "names and a key": (in_key_info("<KeyName>a</KeyName><KeyName>b</KeyName><KeyValue/>"), str, 1),
    "more on the certificate": (
        str,
        in_key_info(f"<X509Data><X509IssuerSerial>{ISSUER}</X509IssuerSerial></X509Data>"),
        1,
    ),
    "a key to fetch": (str, in_key_info(f'<RetrievalMethod URI="key.pem"/>text{NOTE}'), 1),
    "an Object": (in_object(f"text{NOTE}"), str, 1),
    "properties": (in_object(PROPERTIES), str, 1),
    "comments": (swap("<SignatureMethod", "<!-- a --><SignatureMethod"), in_key_info("<!---->"), 1),
    "an instruction": (str, swap("<KeyInfo>", "<?signer 2?><KeyInfo>"), 1),
    "a Manifest": (str, with_manifest, 0),
    "an empty issuer": (str, swap("<X509Data>", "<X509Data><X509IssuerSerial/>"), 0),
    "an Id that is no name": (str, swap("<KeyInfo>", '<KeyInfo Id="1" by="me">'), 0),
    "an element of EPP": (str, in_object(f'<create xmlns="{ns.HOST}"/>'), 0),
    "white space around a date": (with_spaced_date, str, 0),
}


@pytest.fixture(scope="module")
def sessions(sandbox):
    registrar = new_registrar(sandbox)
    with connect(sandbox, registrar, "both") as both, connect(sandbox, registrar, "ietf") as ietf:
        yield both, ietf, frames.new_nsset(both)


def signed_by_xmlsec1(sandbox, draft):
    keys = f"{sandbox.home.entity_key},{sandbox.home.entity_certificate}"
    command = [program("xmlsec1"), "--sign", "--privkey-pem:a", keys]
    command += ["--id-attr:ID", "token", "--id-attr:Id", "token", "-"]
    done = subprocess.run(command, input=draft.encode(), capture_output=True, check=True)
    return etree.tostring(etree.fromstring(done.stdout), encoding="unicode")


@pytest.mark.parametrize("format", ["enum-nl", "rfc5105"])
@pytest.mark.parametrize("case", CASES)
def test_it_is_accepted_and_comes_back_whole_in_a_valid_response(sandbox, sessions, case, format):
    (before, after, is_plain), (both, ietf, nsset), e164 = CASES[case], sessions, fresh_number()
    token = after(signed_by_xmlsec1(sandbox, before(draft_token(e164, both.registrar, format))))
    both.command(frames.number("create", e164, token.encode(), nameserverset=nsset)).expect(1000)
    as_domain = frames.domain("info", e164)
    infos = both.command(frames.number("info", e164)), both.command(as_domain)
    for info in (*infos, ietf.command(as_domain)):
        assert token.encode() in info.document
        assert reading.read(extract(token_in(info))).findings == []
    assert not infos[0].all("epp:extValue")
    assert bool(infos[1].all("epp:extension//e164val:inf")) == (is_plain or format == "enum-nl")
