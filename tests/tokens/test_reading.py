"""The facts that are read are exactly the facts that were signed."""

import base64
import hashlib
import re
import ssl
from contextlib import suppress
from datetime import date

import pytest
import xmlsec
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from enumreg.conditions import Refused, is_error
from enumreg.setup.certificates import new_authority, new_signer
from enumreg.tokens import embedding, reading
from enumreg.tokens.drafting import TokenData
from enumreg.tokens.formats import ENVELOPED, EXCLUSIVE_C14N
from tests.support.needs import spec
from tests.support.tokens import key_of, make_token, with_prefix_list

NUMBER, OTHER = "+31201234567", "+31207654321"
HOLDER = TokenData(last_name="Müller", street="Dam", postal_code="1", city="A", country="NL")
XPATH = '<Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"><XPath>1</XPath>'
XPATH += "</Transform>"
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"


def errors(document):
    document = document.encode() if isinstance(document, str) else document
    try:
        findings = reading.read(document).findings
    except Refused as refused:
        findings = refused.conditions
    return list(dict.fromkeys(int(each.code[2:]) for each in findings if is_error(each)))


def part(token, name):
    return re.search(f"<{name}[ >].*</{name}>", token, re.DOTALL)[0]


def swap(old, new):
    def edit(token):
        assert old in token
        return token.replace(old, new)

    return edit


def twice(name):
    return lambda token: token.replace(part(token, name), part(token, name) * 2)


def without(name):
    return lambda token: token.replace(part(token, name), "")


def pattern(old, new):
    return lambda token: re.sub(old, new, token, count=1, flags=re.DOTALL)


def wrapped(place):
    """Another number on the outside, with the signed token kept where a verifier may find it."""

    def edit(token):
        original = without("Signature")(token)
        outer = pattern('(I[Dd])="TOKEN', r'\1="OTHER')(token.replace(NUMBER, OTHER))
        return outer.replace("</Signature>", place % original)

    return edit


AFTER_SIGNING = {
    "another number": (swap(NUMBER, OTHER), [47]),
    "other tokendata": (swap("Müller", "Miller"), [47]),
    "indented again": (swap("\n  ", "\n "), [47]),
    "another signature value": (pattern("<SignatureValue>.{8}", "<SignatureValue>AAAAAAAA"), [47]),
    "an instruction added": (swap("</validation>", "<?a b?></validation>"), [47, 4]),
    "no signature": (without("Signature"), [38]),
    "an empty signature": (pattern("<SignedInfo>.*</KeyInfo>", "<!-- here -->"), [38, 4]),
    "two signatures": (twice("Signature"), [38]),
    "an Object for a signature": (
        pattern("<Signature (.*)Signature>", r"<Object \1Object>"),
        [38, 4],
    ),
    "inclusive canonicalisation": (pattern(EXCLUSIVE_C14N, INCLUSIVE), [39]),
    "HMAC": (pattern("rsa-sha256", "hmac-sha256"), [40]),
    "RSA-MD5": (pattern("rsa-sha256", "rsa-md5"), [40]),
    "no reference": (without("Reference"), [41]),
    "two references": (twice("Reference"), [41]),
    "its Id twice": (pattern('(I[Dd]="([^"]*)".*<KeyInfo)', r'\1 Id="\2"'), [41]),
    "a reference to a file": (pattern('URI="[^"]*"', 'URI="no-such-file.xml"'), [42]),
    "a reference to the whole document": (pattern('URI="[^"]*"', 'URI=""'), [42]),
    "a reference without URI": (pattern(' URI="[^"]*"', ""), [42]),
    "its Id moved": (pattern('( I[Dd]="[^"]*")(.*<tokendata)', r"\2\1"), [42, 4]),
    "wrapped in an Object": (wrapped("<Object>%s</Object></Signature>"), [42, 4]),
    "wrapped as a child": (wrapped("</Signature>%s"), [42, 4]),
    "an MD5 digest": (swap("xmlenc#sha256", "xmldsig-more#md5"), [43]),
    "no transforms": (without("Transforms"), [44]),
    "two lists of transforms": (twice("Transforms"), [44]),
    "not enveloped": (swap(f'<Transform Algorithm="{ENVELOPED}"/>', ""), [45]),
    "no certificate": (without("KeyInfo"), [46]),
    "two certificates": (twice("X509Certificate"), [46]),
    "a broken certificate": (swap("<X509Certificate>", "<X509Certificate>AAAA"), [46]),
    "a certificate outside KeyInfo": (pattern("KeyInfo>(.*)KeyInfo>", r"Object>\1Object>"), [46]),
    "a second SignedInfo": (twice("SignedInfo"), [39, 40, 41, 4]),
    "facts in the signature": (
        lambda t: swap("<KeyInfo>", "<KeyInfo>" + part(t, "tokendata"))(t),
        [4],
    ),
    "cut off": (lambda token: token[:-20], [2]),
    "a DOCTYPE": (lambda token: '<!DOCTYPE token [<!ENTITY a "b">]>' + token, [2]),
    "too large": (swap("</token>", f"<!--{' ' * reading.MAX_TOKEN_BYTES}--></token>"), [2]),
}

BEFORE_SIGNING = {
    "a transform that could leave parts out": (
        swap("</Transforms>", XPATH + "</Transforms>"),
        [45],
    ),
    "comments in the canonical form": (pattern("(<Transform [^>]*c14n#)", r"\1WithComments"), [45]),
    "RSA-SHA512": (swap("rsa-sha256", "rsa-sha512"), [40]),
    "a second reference": (twice("Reference"), [41]),
    "two sets of facts": (twice("validation"), [4]),
    "an element in a value": (swap(NUMBER, "+3120123<b/>4567"), [4]),
    "an instruction in a value": (swap(NUMBER, "+3120123<?b?>4567"), [4]),
    "Arabic-Indic digits": (swap(NUMBER, "+31\u0662\u06601234567"), [4]),
    "full-width digits": (swap(NUMBER, "+3120123456\uff17"), [4]),
    "a no-break space": (swap(NUMBER, NUMBER + "\xa0"), [4]),
    "sixteen digits": (swap(NUMBER, NUMBER + "12345"), [4]),
    "no method": (pattern("<method.*</method(ID)?>", ""), [4]),
    "no serial": (pattern(' serial="[^"]*"', ""), [4]),
    "a serial of 20": (pattern('serial="[^"]*"', f'serial="{"s" * 20}"'), []),
    "a serial of 21": (pattern('serial="[^"]*"', f'serial="{"s" * 21}"'), [4]),
    "an unknown attribute": (swap("<validation ", '<validation valid="yes" '), [4]),
    "loose text": (swap("</validation>", "text</validation>"), [4]),
    "facts out of order": (pattern("(<regi.*?\n)(.*?\n)", r"\2\1"), [4]),
    "ten phones": (swap("</address>", "</address>" + "<phone>+1</phone>" * 10), []),
    "eleven phones": (swap("</address>", "</address>" + "<phone>+1</phone>" * 11), [4]),
}


@pytest.fixture(params=["enum-nl", "rfc5105"])
def sign(request, signer):
    def sign(**overrides):
        overrides = {"format": request.param, "signer": signer, "data": HOLDER} | overrides
        return make_token(None, NUMBER, **overrides).decode()

    return sign


@pytest.mark.parametrize("case", AFTER_SIGNING)
def test_a_token_that_was_tampered_with_is_refused(sign, case):
    edit, expected = AFTER_SIGNING[case]
    assert errors(edit(sign())) == expected


@pytest.mark.parametrize("case", BEFORE_SIGNING)
def test_a_true_signature_does_not_excuse_the_form(sign, case):
    edit, expected = BEFORE_SIGNING[case]
    assert errors(sign(edit=edit)) == expected


def test_a_signature_over_the_tokendata_alone_is_refused(sign):
    partly = sign(edit=pattern('(<tokendata)(.*)URI="[^"]*"', r'\1 xml:id="D"\2URI="#D"'))
    assert errors(partly) == [42, 4]


@pytest.mark.parametrize(
    "written", ["+3120123<!-- -->4567", "<!---->+31201234567", "+3120123<![CDATA[45]]>&#54;7"]
)
def test_markup_that_the_signature_ignores_cannot_shorten_a_value(sign, written):
    token = sign()
    marked = reading.read(token.replace(NUMBER, written).encode())
    assert marked.findings == []
    assert marked.facts == reading.read(token.encode()).facts


def test_white_space_around_values_is_ignored_and_leading_zeros_are_not(sign):
    token = reading.read(sign(registrar="\n 0815\t", edit=swap(NUMBER, f" {NUMBER}\n")).encode())
    assert (token.findings, token.facts.registrar, token.facts.e164) == ([], "0815", NUMBER)


@pytest.mark.parametrize(
    "day",
    ["2027-02-29", "20270101", "2027-1-1", "2027-01-01Z", "2027-W01-1", "\uff12027-01-01", " "],
)
def test_a_day_must_be_a_full_date(sign, day):
    assert errors(sign(created_on=day)) == errors(sign(expires_on=day)) == [54]


def test_a_certificate_cannot_be_swapped(sign):
    def under(pair):
        der = base64.b64encode(ssl.PEM_cert_to_DER_cert(pair.certificate_pem.decode())).decode()
        return pattern("(<X509Certificate>)[^<]*", rf"\g<1>{der}")(sign())

    assert errors(under(new_signer("another", 1024))) == [47]
    assert errors(under(new_authority("an elliptic curve"))) == [46]


def test_the_manuals_misspelt_namespaces_and_either_id_are_taken(signer):
    def edit(token):
        return token.replace("//rxsd.", "//rxd.").replace(" ID=", " Id=")

    token = reading.read(make_token(None, NUMBER, signer=signer, data=HOLDER, edit=edit))
    assert [each.code for each in token.findings] == ["EN000117", "EN000117"]


def test_a_prefix_list_for_signed_info_is_taken_in_both_formats(signer):
    def edit(token):
        return with_prefix_list(token, "a", "CanonicalizationMethod")

    assert errors(make_token(None, NUMBER, signer=signer, edit=edit)) == []
    assert errors(make_token(None, NUMBER, format="rfc5105", signer=signer, edit=edit)) == []


@pytest.mark.parametrize("algorithm", ["rsa-sha256", "rsa-sha1"])
def test_the_signed_digest_is_sha256_of_the_canonical_form(sign, algorithm):
    token = sign(algorithm=algorithm, created_on=date(2027, 1, 1))
    covered = etree.fromstring(without("Signature")(token))
    canonical = etree.tostring(covered, method="c14n", exclusive=True)
    assert reading.read(token.encode()).facts.signed_digest == hashlib.sha256(canonical).digest()


def test_a_fault_in_tokendata_does_not_quote_it(sign):
    findings = reading.read(sign(edit=swap("Müller", "Müller" * 50)).encode()).findings
    assert len(findings) == 1
    assert "lastname" in findings[0].details
    assert "Müller" not in findings[0].details


SCRAPS = [" ", "A", "=", "9", "{", "<!---->", "<?a?>", "<a/>", ' Id="K"', ' a="b"', ' Type=""']
SCRAPS += ["<KeyName>k</KeyName>", "<title>t</title>", "<X509SKI>AA==</X509SKI>", "&#10;"]
SCRAPS += ["<Object/>", "<X509Data/>", '<a xmlns="urn:a"/>', '<a xmlns=""/>', "<other/>", ' Id="1"']


def test_whatever_is_accepted_has_the_signed_facts_and_is_valid_or_known_not_to_be(signer):
    schema = etree.XMLSchema(etree.parse(spec("xsd", "all.xsd")))
    token = make_token(None, NUMBER, format="rfc5105", signer=signer, data=HOLDER).decode()
    facts = reading.read(token.encode()).facts
    seams = sorted({m.start() + step for m in re.finditer("[<>]", token) for step in (0, 1)})

    @settings(max_examples=600)
    @given(st.sampled_from(seams), st.sampled_from(SCRAPS), st.booleans())
    def check(at, scrap, sign_again):
        changed = token[:at] + scrap + token[at:]
        if sign_again:
            with suppress(etree.XMLSyntaxError, xmlsec.Error):
                root = etree.fromstring(changed)
                key_of(None, signer).sign(root)
                changed = etree.tostring(root, encoding="unicode")
        if not errors(changed):
            root = etree.fromstring(changed)
            assert embedding.obstacle(root) or schema.validate(root), schema.error_log
            assert sign_again or reading.read(changed.encode()).facts == facts

    check()
