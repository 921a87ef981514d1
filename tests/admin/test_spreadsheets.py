import csv
import io
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from enumreg.registry.v1.records_pb2 import Naptr
from enumreg.spreadsheets import parsing, records
from enumreg.spreadsheets.formulas import guard, unguard
from enumreg.spreadsheets.parsing import DateOrder
from enumreg.spreadsheets.reading import SheetError
from enumreg.spreadsheets.rows import Options, parse
from enumreg.spreadsheets.tables import TABLES

CLEAN = (
    "number,registrar,expires,name_servers\n"
    "+31201234567,9001,2027-12-31,ns1.example.net ns2.example.net\n"
)
SAVED = {
    "BOM and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "a title and empty rows": ("Numbers, 2026,,\n\n" + CLEAN.replace("\n", ",,\n,,,\n\n")).encode(),
    "other headings": (
        b" E.164 , Sponsor,Expiry date,NS1,NS2\n"
        b' 31201234567 ,="9001","Dec 31, 2027",ns1.example.net,ns2.example.net'
    ),
}


def objects(content, **options):
    rows = parse(content, Options(**options))
    assert not any(row.faults for row in rows), rows
    return [row.object for row in rows]


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(form):
    (stated,) = objects(SAVED[form])
    assert [stated] == objects(CLEAN.encode())
    assert (stated.number.e164, stated.number.expires_on) == ("+31201234567", "2027-12-31")


@pytest.mark.parametrize(
    "text",
    [
        *("31201234567", "31201234567.0", "31201234567,00", "31,201,234,567", "31.201.234.567"),
        *("0031 20-123 45 67", "+31 (0)20 1234567", '="+31201234567"', "'31201234567"),
        *("3.1201234567E+10", "+31.201234567"),
    ],
)
def test_numbers_are_read_as_spreadsheets_leave_them(text):
    assert parsing.number(text) == "+31201234567"


@pytest.mark.parametrize(
    "text",
    [
        *("2027-12-31", "2027/12/31", "20271231", "31-12-2027", "12/31/2027", "31.12.2027"),
        *("31 Dec 2027", "31-Dec-2027", "Friday, December 31st, 2027", "12/31/2027 12:00:00 AM"),
        *("2027-12-31T23:59:59.9Z", "2028-01-01 00:30+01:00"),
    ],
)
def test_days_are_read_in_any_spelling_that_has_one_meaning(text):
    assert parsing.moment(text).date().isoformat() == "2027-12-31"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("+31201234567", "3.12E+10", "number: '3.12E+10' was rounded by a spreadsheet"),
        ("+31201234567", "020 1234567", "number: '020 1234567' is not an international number"),
        ("2027-12-31", "01/02/27", "expires: '01/02/27' is ambiguous"),
        ("2027-12-31", "01/02/2027", "2027-01-02 or 2027-02-01"),
        ("2027-12-31", "46752", "count of days"),
        ("2027-12-31", "2027-02-30", "is not a day"),
        ("net ns2", "net,ns2", "a cell has no heading"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_row_and_cause(old, new, cause):
    (row,) = parse(("A title\n" + CLEAN.replace(old, new)).encode())
    assert row.number == 3
    assert cause in row.faults[0]


def test_an_option_settles_a_date_order_and_a_code_page():
    content = "id,registrar,email,last_name,created\nzoe,9001,z@a.nl,Müller,01/02/27\n"
    (row,) = parse(content.encode("cp1252"))
    assert [fault.split(":")[0] for fault in row.faults] == ["last_name", "created"]
    assert "--encoding" in row.faults[0]
    (stated,) = objects(content.encode("cp1252"), encoding="cp1252", date_order=DateOrder.MDY)
    assert stated.contact.card.last_name == "Müller"
    assert stated.contact.meta.created_at.ToJsonString() == "2027-01-02T00:00:00Z"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no header row"),
        (b"PK\x03\x04", "workbook"),
        (CLEAN.replace("name_servers", "name_srevers").encode(), "no column 'name_srevers'"),
        (CLEAN.replace("name_servers", "expiry").encode(), "two columns stand for expires"),
        (CLEAN.replace("9001", '"9001').encode(), "check the quotes"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(content, cause):
    with pytest.raises(SheetError, match=cause):
        parse(content)


def test_a_single_backslash_in_a_naptr_is_refused_and_not_dropped():
    with pytest.raises(ValueError, match="doubled"):
        records.parse_naptr(r'100 10 "u" "E2U+sip" "!^\+44(.*)$!sip:\1@example.net!" .')


@given(st.text(), st.text())
def test_a_naptr_survives_its_text(service, regexp):
    naptr = Naptr(order=1, service=service, regexp=regexp)
    assert records.parse_naptr(records.naptr_text(naptr)) == naptr


@given(st.text("=+-@'\" ;\t\r\n0a1", max_size=8))
def test_guarded_text_is_no_formula_and_comes_back(text):
    guarded = guard(text)
    assert not re.search(r'(^|[;\t\r\n])[ "]*[=+\-@]', guarded)
    assert unguard(guarded) == text


CELLS = st.text() | st.sampled_from(
    ['[{"value": 1}]', '[{"id": "\\ud800", "document": "<a/>"}]', '{"acted_at": []}', "1-1-0001"]
)


@given(st.sampled_from(TABLES), st.data())
def test_any_cell_gives_an_object_or_a_fault(table, data):
    file = io.StringIO()
    cells = [data.draw(CELLS) for _ in table.columns]
    csv.writer(file).writerows([[column.name for column in table.columns], ["x", *cells[1:]]])
    (row,) = parse(file.getvalue().encode())
    assert row.object.WhichOneof("object") == table.field


@given(st.sampled_from([b"", b"\xff\xfe", CLEAN.encode(), CLEAN.encode("utf-16")]), st.binary())
def test_any_bytes_give_rows_or_a_cause(start, rest):
    with suppress(SheetError):
        assert all(row.number > 1 for row in parse(start + rest))
