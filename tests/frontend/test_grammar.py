import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from enumreg.epp import namespaces as ns
from enumreg.epp.writing import EPP
from tests.frontend import frames
from tests.frontend.frames import command, fields
from tests.support import needs
from tests.support.epp import connect, frame_of, new_registrar, validate
from tests.support.numbers import fresh_number
from tests.support.policy import written
from tests.support.tokens import make_token

NUMBER = "+31201234567"
ORGANIZATION = fields("enum-contact", organization="A", firstname="B", email="a@example.net")


@pytest.fixture(scope="module")
def epp(sandbox):
    with connect(sandbox, new_registrar(sandbox), "both") as session:
        yield session


@pytest.mark.parametrize(
    ("frame", "code", "words"),
    [
        ("<epp/>", 2001, "<epp> must be <epp> in the namespace"),
        (f'<epp xmlns="{ns.EPP}"><response/></epp>', 2001, "one <command> or <hello>"),
        (frame_of(""), 2001, "<command> needs a command"),
        (frame_of("<logout/><c1TRID>abc</c1TRID>", cltrid=""), 2001, "<c1TRID> is not expected"),
        (frame_of('<poll op="req">now</poll>'), 2001, "<poll> cannot hold text"),
        (f'<epp xmlns="{ns.EPP}">now<hello/></epp>', 2001, "<epp> cannot hold text"),
        (f'<epp xmlns="{ns.EPP}" v="1"><hello/></epp>', 2001, "<epp> has no attribute 'v'"),
        (frame_of("<logout/>").replace("<command", '<command v="1"'), 2001, "no attribute 'v'"),
        (frame_of(f'<poll op="req" xmlns:i="{ns.XSI}" i:nil="1"/>'), 2001, "nil'"),
        (f'<epp xmlns="{ns.EPP}"><extension><a xmlns="b"/></extension></epp>', 2103, "protocol"),
        (frame_of("<logout/>", cltrid="x" * 65), 2001, "<clTRID> must be 3 to 64 characters"),
        (frame_of("<restore/>"), 2000, "no command <restore>"),
        (frame_of("<poll/>"), 2001, "needs the attribute 'op': req or ack"),
        (frame_of('<poll op="ack"/>'), 2003, "msgID"),
        (frame_of('<poll op="ack" msgID="x"/>'), 2303, "integers"),
        (frame_of('<poll op="ack" msgID="999999999999"/>'), 2303, "Message does not exist"),
        (frame_of('<info><o:info xmlns:o="urn:example:o"/></info>'), 2307, "urn:example:o"),
        (frame_of("<info><domain:check/></info>"), 2001, "<domain:check> is not expected"),
        (frame_of(command("enum-nsset", "check")), 2101, "has no <check>"),
        (frame_of(frames.person(), '<x:y xmlns:x="urn:example:x"/>'), 2103, "urn:example:x"),
        (frame_of(frames.domain("create", NUMBER), "<e164:update/>"), 2001, "takes <create>"),
        (frame_of(frames.check()), 2001, "needs <e164number>"),
        (frame_of(frames.check("+31 20 1234567")), 2001, "must be a plus sign and digits"),
        (frame_of(frames.check(*[NUMBER] * 501)), 2001, "one too many: the limit is 500"),
        (frame_of(frames.check("<b/>")), 2001, "<b> is not expected here"),
        (frame_of(frames.number("create", NUMBER, nameserverset="N")), 2001, "needs <token>"),
        (frame_of(frames.number("renew", NUMBER, b"<host:x/>")), 2001, "not a validation token"),
        (
            frame_of(frames.number("update", NUMBER, nameserverset="N", contact="C")),
            2001,
            "<enum-number:contact> must come before <nameserverset>",
        ),
        (
            frame_of(frames.number("update", NUMBER, b'<enum-number:options disabled="yes"/>')),
            2001,
            "attribute 'disabled' must be true, false, 1 or 0",
        ),
        (frame_of(command("enum-nsset", "create", hostname="a.nl")), 2001, "at least 2 of"),
        (frame_of(command("enum-contact", "create")), 2001, "exactly one of: person"),
        (frame_of(command("enum-contact", "create", person="")), 2001, "needs <firstname>"),
        (frame_of(frames.person(lastname=" ")), 2001, "lastname> must be 1 to 255"),
        (
            frame_of(command("enum-contact", "create", organization=ORGANIZATION)),
            2001,
            "<enum-contact:firstname> is not expected",
        ),
        (frame_of(frames.domain("renew", NUMBER, curExpDate="2030-02-30")), 2001, "a date"),
        (frame_of(frames.domain("create", NUMBER, period=1)), 2001, "attribute 'unit'"),
        (frame_of(frames.domain("transfer", NUMBER)), 2001, "attribute 'op'"),
    ],
    ids=lambda value: value if isinstance(value, str) and not value.startswith("<epp") else "",
)
def test_a_faulty_frame_is_refused_with_its_cause(sandbox, epp, frame, code, words):
    before = written(sandbox)
    response = epp.send(frame).expect(code)
    assert words in "".join(response.root.itertext())
    assert written(sandbox) == before


def test_every_fault_is_reported_with_its_line(epp):
    content = "\n<enum-number:e164number>31</enum-number:e164number>\n\n<enum-number:colour/>"
    response = epp.command(command("enum-number", "update", content), cltrid="mine")
    details = response.expect(2001, "EN000004").texts("enum-result:details")
    assert [each.split(">")[0] for each in details] == [
        "line 2: <enum-number:e164number",
        "line 4: <enum-number:colour",
        "line 1: <enum-number:update",
    ]
    assert response.text("epp:clTRID") == "mine"


def test_any_prefixes_comments_and_white_space_are_fine(epp):
    e164 = fresh_number()
    response = epp.send(
        f'<e:epp xmlns:e="{ns.EPP}"><e:command><!-- a --><e:check><check xmlns="{ns.NL_NUMBER}">'
        f"<e164number>\n {e164[:4]}<!-- b -->{e164[4:]}\n</e164number></check></e:check>"
        "<e:extension/><e:clTRID/></e:command></e:epp>"
    )
    assert response.expect(1000).text("enum-number:e164number[@avail='1']") == e164


@pytest.mark.parametrize(
    "logout", ['<logout><a xmlns="urn:example:a"/></logout>', '<logout why="done">now</logout>']
)
def test_logout_may_hold_anything(sandbox, logout):
    validate(frame_of(logout).encode(), "ietf")
    with connect(sandbox) as epp:
        epp.command(logout).expect(1500)


def test_the_misspelt_namespace_is_answered_in_the_right_one(epp):
    frame = frame_of(frames.check(fresh_number())).replace("rxsd", "rxd")
    response = epp.send(frame).expect(1000)
    assert response.conditions == ["EN000117"] and response.all("enum-number:chkData")


def test_the_shipped_schemas_take_what_the_registry_takes(sandbox, epp):
    needs.spec()
    e164, nsset = fresh_number(), frames.new_nsset(epp)
    address = fields("enum-contact", streetname="Plein", postalcode="1", city="Dorp", country="NL")
    for each in (
        frames.person(address=address, phone="+31201234567"),
        frames.number(
            "create", e164, make_token(sandbox, e164, epp.registrar), nameserverset=nsset
        ),
        frames.number("update", e164, b'<enum-number:options disabled="1"/>', nameserverset=nsset),
        frames.number("renew", e164, make_token(sandbox, e164, epp.registrar, "rfc5105")),
        frames.number("info", e164),
        frames.number("delete", e164),
        command("enum-nsset", "info", roid=nsset),
    ):
        validate(frame_of(each).encode(), "nl")
        epp.command(each).expect(1000)
    with pytest.raises(AssertionError, match="colour"):
        validate(frame_of(frames.person(colour="red")).encode(), "nl")


@given(st.text())
def test_any_text_stays_text(text):
    element = etree.fromstring(EPP.root("a", EPP.text("b", f"x{text}", c=f"x{text}")))[0]
    assert len(element.text) == len(text) + 1 and element.get("c") == element.text
    assert element.text == f"x{text}" or not text.isprintable()


TEXTS = ["", " ", "0", "-1", "9" * 5000, "\u0663", "a\tb", "true", "'", "\u202e", "x" * 300, "=="]


def test_no_damaged_command_gets_2400_or_an_invalid_reply(sandbox):
    paths = sorted(needs.spec("examples").glob("rfc[45][0179][1378][1-46]/*command.xml"))
    paths += sorted(needs.spec("examples", "rfc5910").glob("*command.xml"))
    name = frames.to_domain(fresh_number("uk")).encode()
    samples = [
        etree.fromstring(path.read_bytes().replace(b">example.com<", b">%s<" % name))
        for path in paths
    ]

    @settings(max_examples=300)
    @given(st.sampled_from(samples), st.integers(0, 999), st.sampled_from([*TEXTS, 0, 1, 2, 3]))
    def damage(sample, place, change):
        root = copy.deepcopy(sample)
        elements = list(root.iter())[1:]
        element = elements[place % len(elements)]
        match change:
            case 0:
                element.getparent().remove(element)
            case 1:
                element.addnext(copy.deepcopy(element))
            case 2:
                del element[:]
            case 3:
                element.attrib.clear()
            case text:
                element.text = text
        # Whatever succeeds must leave the examples' own objects free for other tests.
        frame = etree.tostring(root).replace(b"8013", b"8014").replace(b".example.", b".damaged.")
        assert epp.send(frame).code != 2400

    with connect(sandbox, new_registrar(sandbox), "ietf") as epp:
        damage()
