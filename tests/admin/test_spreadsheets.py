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
        b' 0031201234567 ,="9001","Dec 31, 2027",ns1.example.net,ns2.example.net'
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
    marked = "+31" in text or text.startswith("00")
    assert parsing.number(text) == "+" * marked + "31201234567"


@pytest.mark.parametrize(
    "text",
    [
        *("2027-12-31", "2027/12/31", "20271231", "31-12-2027", "12/31/2027", "31.12.2027"),
        *("31 Dec 2027", "31-Dec-2027", "Friday, December 31st, 2027", "12/31/2027 12:00:00 AM"),
        *("2027-12-31T23:59:59.9Z", "2027-12-31T00:00:00+01:00", "2027-12-31 23:30-05:00"),
    ],
)
def test_days_are_read_in_any_spelling_that_has_one_meaning(text):
    assert parsing.moment(text).date().isoformat() == "2027-12-31"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("+31201234567", "3.12E+10", "number: '3.12E+10' was rounded by a spreadsheet"),
        ("+31201234567", "020 1234567", "number: '020 1234567' is not an international number"),
        ("+31201234567", "31.20765432", "may have lost or gained final zeros"),
        ("+31201234567", '"44,20794601"', "may have lost or gained final zeros"),
        ("+31201234567", "+3120123456.0", "may have lost or gained final zeros"),
        ("+31201234567", "+3120123450-9", "could be a range"),
        ("2027-12-31", "9999-12-31", "outside the years 1901 to 9998"),
        ("2027-12-31", "1900-01-01 00:00", "outside the years 1901 to 9998"),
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


def test_a_row_that_ends_early_clears_nothing_in_an_update():
    content = b"number,registrar,route\n+12025550100,9001,\n+12025550101,9001"
    whole, short = parse(content, Options(whole_rows=True))
    assert not whole.faults and "ends before the header" in short.faults[0]


@pytest.mark.parametrize(("cell", "ttl"), [("0", 0), ("3600.0", 3600), ("3.600", None)])
def test_a_routes_ttl_is_never_guessed(cell, ttl):
    (row,) = parse(f"route,registrar,ttl\nsbc,9001,{cell}".encode())
    assert (None if row.faults else row.object.route.ttl) == ttl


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
        (b"number,registrar" + b",expires" * 100_000, "100,002 columns; the limit is 1,000"),
        (b"number,registrar" + b",ns" * 100_000, "100,002 columns"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_read_says_why(content, cause):
    with pytest.raises(SheetError, match=cause):
        parse(content)


def contact_row(**cells):
    file = io.StringIO()
    cells = {"id": "c-1", "registrar": "9001", "email": "a@example.net", **cells}
    csv.writer(file).writerows([cells, cells.values()])
    (row,) = parse(file.getvalue().encode())
    return row


def test_a_moment_keeps_its_offset():
    created = contact_row(created="2020-01-01T00:30:00+01:00").object.contact.meta.created_at
    assert created.ToJsonString() == "2019-12-31T23:30:00Z"


def test_a_contacts_type_is_read_in_any_case():
    types = [contact_row(type=each).object.contact.card.type for each in ("Person", "ORGANISATION")]
    assert types == ["person", "organization"]
    assert "none of person, organization, role" in contact_row(type="firm").faults[0]


@pytest.mark.parametrize("column", ["phone", "fax"])
@pytest.mark.parametrize(
    ("cell", "country", "read"),
    [
        ("31201234567", "nl", "+31201234567"),
        ("0031 20 1234567", "", "+31201234567"),
        ("+44.2079460100", "NL", "+44.2079460100"),
        ("31201234567", "", None),
        ("201234567", "NL", None),
        ("313412345", "NL", None),
        ("2079460100", "GB", None),
        ("4921123456", "DE", None),
        ("44.20794601", "GB", None),
    ],
)
def test_a_phones_country_is_never_guessed(column, cell, country, read):
    row = contact_row(country=country, **{column: cell})
    assert (None if row.faults else getattr(row.object.contact, column).number) == read


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("id", "1.23457E+11"),
        ("id", "100,234"),
        ("commercial_register_number", "1,23457E+11"),
        ("postal_code", "1067.0"),
        ("loc_postal_code", "1067.0"),
        ("street_number", "01-Feb"),
        ("phone_extension", "7.0"),
    ],
)
def test_a_code_that_a_spreadsheet_rewrote_is_refused_unless_it_is_vouched_for(column, cell):
    assert (
        f"{column}: {cell!r} is what a spreadsheet makes" in contact_row(**{column: cell}).faults[0]
    )
    vouched = contact_row(**{column: f'="{cell}"'})
    assert not vouched.faults and f'"{cell}"' in str(vouched.object)


@given(st.text("01.E+'=\"", min_size=1, max_size=6))
def test_any_stored_code_survives_an_export(value):
    assert parsing.code(unguard(guard(parsing.code_text(value)))) == value


def test_a_postal_code_without_its_zero_draws_a_warning_and_is_not_padded():
    row = contact_row(postal_code="1067", country="DE")
    assert row.object.contact.card.address.postal_code == "1067"
    assert "too short for DE" in row.warnings[0]
    assert not contact_row(postal_code="01067", country="DE").warnings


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
