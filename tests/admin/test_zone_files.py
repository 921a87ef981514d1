"""Zone files: how they are read, and how they come back."""

import io

import pytest

from benchmarks.zone_files import APEX, HEAD, compiled, fetch
from enumreg.cli.admin.importing.zone_entries import ZoneContent
from enumreg.cli.admin.importing.zone_files import is_zone_file, read_zone
from enumreg.spreadsheets.reading import SheetError
from tests.admin.importing import report_of
from tests.admin.test_ranges import PLAN
from tests.support import needs
from tests.support.policy import Policy, written
from tests.support.waiting import eventually


def sip(host):
    return rf'NAPTR 100 10 "u" "E2U+sip" "!^\\+(.*)$!sip:\\1@{host}.example.net!" .'


def both(name, host, ttl=""):
    return f"{name} {ttl} {sip(host)}\n*.{name} {ttl} {sip(host)}\n"


# +1334555, with a block, numbers and a delegation inside it, and +1334556.
WHOLE = rf"""{HEAD}
$ORIGIN 5.5.5.4.3.3
{both("@", "outer").replace("*.@", "*")}
{both("1", "outer")}{both("2.1", "inner", "5m")}{both("3.2.1", "inner", 300)}
4.3.2.1 IN {sip("ported")} ; a comment
        NAPTR ( 100 20 "u" "E2U+email:mailto"
                "!^.*$!mailto:\097\059b@example.net!" . )
5.3.2.1 TXT "no records"
{both("7", "outer")}{both("7.7", "outer")}{both("7.7.7", "outer")}
7.7.7.7 NS ns1.example.net.
        NS ns2.example.net.
        DS 12345 13 2 {"AB" * 32}
$ORIGIN 6.5.5.4.3.3.{APEX}.
$GENERATE 0-8/2 $.0.0.0 NAPTR "100 10 \"u\" \"E2U+sip\" \"!^.*$$!sip:${{10,3}}@example.net!\" ."
$GENERATE 1-2 $.1.0.0 NS ns$.example.org.
$TTL 1h
1.2.0.0 {sip("shared")}
2.2.0.0 60 {sip("shared")}
3.2.0.0 60 {sip("shared")}
"""


def served(sandbox, tmp_path, below):
    fetch(sandbox.info, APEX, tmp_path / "served")
    return {each for each in compiled(tmp_path / "served", APEX) if f".{below}.{APEX}. " in each}


def test_a_zone_file_comes_back_equal_and_can_be_changed(sandbox, tmp_path):
    needs.program("named-compilezone")
    path, policy = tmp_path / "db.carrier", Policy(sandbox)
    path.write_text(WHOLE)
    arguments, before = (path, "--registrar", "9001", "--make-routes"), written(sandbox)
    foreseen = report_of(sandbox, *arguments, "--dry-run")
    assert written(sandbox) == before
    done = report_of(sandbox, *arguments)
    assert done[:3] == foreseen[:3] == ((15, 0, 0), {}, [])
    eventually(lambda: served(sandbox, tmp_path, "4.3.3") == compiled(path, APEX))
    routes = [policy.number(f"+1334556002{n}").route for n in (1, 2, 3)]
    assert "" != routes[0] != routes[1] == routes[2] != ""

    held, stored = "+13345551235", {"order": 100, "flags": "u", "service": "E2U+sip"}
    hold = {
        "statuses": [{"value": "clientHold"}],
        "naptrs": [stored | {"regexp": "!^.*$!sip:a@b.nl!"}],
    }
    policy.update_number(number=held, add=hold)
    path.write_text(WHOLE.replace("@outer", "@moved").replace("$TTL 1h", ""))
    done = report_of(sandbox, path, "--registrar", "9001", "--update")
    assert done[:2] == ((0, 2, 13, 0), {})
    assert policy.number(held).naptrs
    eventually(lambda: served(sandbox, tmp_path, "4.3.3") == compiled(path, APEX))


def test_a_file_without_the_levels_between_gains_them_and_says_so(sandbox, tmp_path):
    needs.program("named-compilezone")
    path, full = tmp_path / "bare.zone", tmp_path / "full.zone"
    head, ported = f"{HEAD}$ORIGIN 5.3.3\n", f"4.3.2.1.5.5.5 {sip('ported')}\n"
    path.write_text(f"{head}*.2.1.5.5.5 {sip('block')}\n{ported}")
    full.write_text(head + both("2.1.5.5.5", "block") + both("3.2.1.5.5.5", "block") + ported)
    done = report_of(sandbox, path, "--registrar", "9001")
    assert done.counts == (2, 0, 0)
    assert "name above it gets the same" in done.warnings[0]
    assert "other numbers in +1335555123" in done.warnings[1]
    eventually(lambda: served(sandbox, tmp_path, "5.3.3") == compiled(full, APEX))


def read(content, origin=None):
    file = io.BufferedReader(
        io.BytesIO(content if isinstance(content, bytes) else content.encode())
    )
    assert is_zone_file(file)
    return ZoneContent(read_zone(file, origin), PLAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_a_zone_file_reads_the_same_however_it_was_saved(encoding, end):
    saved = WHOLE.replace("a comment", "é").replace("\n", end).encode(encoding)
    assert read(saved).entries == read(WHOLE).entries != []


NUMBER, BLOCK = "4.3.2.1.5.5.5.2.0.2", "3.2.1.5.5.5.2.0.2"


@pytest.mark.parametrize(
    ("records", "cause", "kept"),
    [
        (f"{NUMBER} {sip('a')}\n TXT hello", "its TXT cannot be kept", 1),
        (f"{NUMBER} CNAME other", "its CNAME cannot be kept", 0),
        (f"{both(BLOCK, 'a')}{NUMBER} CNAME other", "its CNAME cannot be kept", 2),
        ("ns1 A 192.0.2.1", "is not a number", 0),
        ("@ MX 10 mail.example.net.", "the apex holds only", 0),
        (f"example.org. {sip('a')}", "outside the file's zone", 0),
        (f"* {sip('a')}", "its NAPTR cannot be kept", 0),
        (f"*.2.0.2 {sip('a')}", "is registered with 6, 7, 8, 9, 10", 0),
        (f"{BLOCK} {sip('a')}", "it names a block", 0),
        (f"{BLOCK} {sip('a')}\n*.{BLOCK} {sip('b')}", "gets its wildcard's records", 1),
        (both(NUMBER, "a"), "has no extensions", 1),
        (f"*.{BLOCK} NS ns.example.net.", "a wildcard has NAPTRs", 0),
        (f"{NUMBER} DS 1 13 2 {'AB' * 32}", "its DS cannot be kept", 0),
        (f"{NUMBER} NS ns.example.net.\n {sip('a')}", "delegation at this name hides it", 1),
        (f"{BLOCK} NS ns.example.net.\n{NUMBER} {sip('a')}", "delegation of +1202555123", 1),
    ],
)
def test_what_cannot_be_kept_is_an_error_with_its_line(records, cause, kept):
    zone = read(f"{HEAD}{records}\n")
    [note] = zone.notes
    assert cause in note.faults[0] and note.number > HEAD.count("\n")
    assert len(zone.entries) == kept


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEAD}{NUMBER} 1d NS ns.example.net.", "the zone's TTL of 60"),
        (f"{HEAD}{NUMBER} 30 {sip('a')}\n {sip('b')}", "the first's, 30"),
        (f"{HEAD}{NUMBER} NSEC @ NAPTR", "signatures and keys are left out"),
        (HEAD.replace(" 900 ", " 901 "), "the SOA is left out"),
        (HEAD.replace("ns2", "ns3"), "the NS records are left out"),
    ],
)
def test_what_comes_back_otherwise_is_a_warning(text, cause):
    [note] = read(text + "\n").notes
    assert cause in note.warnings[0] and not note.faults


def test_the_apex_of_a_part_of_the_tree_is_no_delegation():
    head = HEAD.replace(f"$ORIGIN {APEX}", f"$ORIGIN {BLOCK}.{APEX}")
    [entry] = read(f"{head}4 {sip('a')}\n").entries
    assert entry.place.e164 == "+12025551234"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEAD}$INCLUDE other.zone", r"line 6: \$INCLUDE is not followed"),
        (f"{HEAD}$GENERATE 0-2000000000 $ NS ns.example.net.", "line 6: .* more than 1,000,000"),
        (f"{HEAD}$GENERATE 0-9 $ {sip('a')}", "line 6"),
        (f"{HEAD}$GENERATE 9-0 $ NS ns.example.net.", "line 6"),
        (f"{HEAD}\n{NUMBER} NAPTR 100 10 u", "line 7"),
        (f"$TTL 60\n{NUMBER} {sip('a')}", "line 2: .* give --origin"),
    ],
)
def test_a_file_that_a_name_server_would_not_load_is_refused_whole(text, cause):
    with pytest.raises(SheetError, match=cause):
        read(text + "\n")


def test_an_origin_can_be_given_or_needless():
    given = read(f"{NUMBER} 60 {sip('a')}", APEX).entries
    assert given == read(f"{NUMBER}.{APEX.upper()}. 60 IN {sip('a')}").entries != []
