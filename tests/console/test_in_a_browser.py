"""Each task, done in Chromium as a person would, and its outcome in the DNS."""

import csv
import re
from datetime import date

import pytest

from enumreg.numbers.e164 import to_domain
from enumreg_web.console.rendering import spaced
from tests.console.browser import NARROW, Tab, chromium
from tests.console.visitor import SECRET
from tests.support.dns import answers, published
from tests.support.numbers import fresh_number
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually
from tests.support.web import naptr, new_block, new_number

pytestmark = pytest.mark.slow

PHONE_AT_NIGHT = {"viewport": NARROW, "color_scheme": "dark"}


# Playwright runs an event loop in this thread, which must be gone before other files' tests.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def new_tab(browser, sandbox):
    tabs = []

    def new(**options):
        tabs.append(Tab(browser, sandbox.info["web"]["url"], **options))
        return tabs[-1]

    yield new
    for tab in tabs:
        tab.context.close()
    assert not [fault for tab in tabs for fault in tab.faults]


def resolves(sandbox, number, *users):
    """Wait until the DNS sends the number's calls to these SIP users."""
    name = to_domain(number, "enum.example") if number.startswith("+1") else number

    def found():
        return re.findall("sip:(.*?)@", " ".join(answers(sandbox, name, "NAPTR")))

    eventually(lambda: found() == list(users))


def test_anyone_looks_up_a_number(api, new_tab):
    number, tab = fresh_number("uk"), new_tab(**PHONE_AT_NIGHT)
    tab.page.goto("/")
    tab.fill({"Telephone number": f"+44 (0){number[3:6]} {number[6:]}"})
    tab.click("Look up")
    tab.shows("Free")
    api.new_number(number=number, naptrs=[naptr() | {"regexp": r"!^\+(.*)$!sip:\1@a.example!"}])
    tab.click("Look up")
    tab.audit("Registered", f"sip:{number[1:]}@a.example")
    tab.click("Sign in")
    tab.fill({"API key": "first-secret"})
    tab.click("Sign in")
    tab.audit("this is not an API key")
    tab.page.goto("/console/nothing")
    tab.audit("no page at this address")


def test_a_route_and_its_number_from_first_to_last(sandbox, api, new_tab):
    number, tab = new_number(), new_tab().sign_in(api.key)
    tab.audit("No numbers yet")
    tab.click("New route")
    tab.fill({"Name": "pbx", "TTL in seconds": "soon", "Regexp": naptr()["regexp"]})
    tab.click("Create")
    tab.audit("valid integer")
    tab.fill({"TTL in seconds": "60"})
    tab.click("Create")
    tab.audit("The route pbx is created")
    tab.click("Add a number")
    tab.fill({"Number": spaced(number)})
    tab.audit()
    tab.click("Register")
    resolves(sandbox, number, "desk")
    tab.page.reload()
    tab.audit("sip:desk@example.net", "DNS is up to date", "Create")

    tab.click("pbx")
    tab.click("Edit")
    tab.fill({"Regexp": naptr("night")["regexp"]})
    tab.click("Save")
    resolves(sandbox, number, "night")
    tab.click(spaced(number))
    tab.click("Edit")
    tab.page.get_by_label("Its own records").check()
    tab.fill({"Regexp": naptr("own")["regexp"]})
    tab.click("Save")
    resolves(sandbox, number, "own")

    tab.click("Delete")
    tab.audit("You can restore it for 7 days")
    resolves(sandbox, number, "own")
    tab.click("Delete this number")
    tab.shows("is deleted", "EN0002")
    resolves(sandbox, number)
    tab.click(spaced(number))
    tab.click("Restore")
    tab.audit()
    tab.click("Restore")
    resolves(sandbox, number, "own")

    tab.click("Routes")
    tab.audit("sip:night@example.net")
    tab.click("pbx")
    tab.click("Delete")
    tab.audit("cannot be undone")
    tab.click("Delete this route")
    tab.shows("No routes yet")
    tab.click("Sign out")
    tab.page.goto("/console")
    tab.shows("API key")


def test_a_number_with_a_token_is_registered_renewed_and_billed(sandbox, api, new_tab):
    number, tab = fresh_number(), new_tab().sign_in(api.key)
    servers = [f"ns{n}.{api.registrar}.example.net" for n in (1, 2)]
    tab.click("New number")
    tab.page.get_by_label("Name servers").check()
    tab.fill({"Number": number, "Host names": "\n".join(servers)})
    tab.click("Register")
    assert tab.page.locator("[aria-invalid]").get_attribute("name") == "token"
    token = make_token(sandbox, number, api.registrar, serial="first-one")
    tab.choose_file("Token file", "token.xml", token)
    tab.click("Register")
    tab.audit("is registered", "first-one", servers[0])
    eventually(lambda: published(sandbox, number) == servers)

    before = api.ok("GET", f"/numbers/{number}")["expires_on"]
    tab.click("Renew")
    token = make_token(sandbox, number, api.registrar, expires_on=days_from_now(730))
    tab.fill({"Period in months": "6", "Or paste its XML": token.decode()})
    tab.audit()
    tab.click("Renew")
    tab.shows("is renewed")
    after = api.ok("GET", f"/numbers/{number}")["expires_on"]
    assert after > before

    tab.click("Overview")
    tab.audit("Expiries by month")
    (bar,) = tab.page.locator(".chart a:has(rect)").all()
    assert bar.get_attribute("title") == f"{date.fromisoformat(after):%B %Y}: 1 number"
    with tab.page.expect_navigation():
        bar.click()
    tab.audit(spaced(number), "Filters (2)")
    tab.click("Statement")
    tab.audit("Create number", "Renew number", "Total")
    with tab.page.expect_download() as download:
        tab.page.get_by_role("link", name="Download CSV").click()
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    expected = api.ok("GET", "/statement")["statement"]
    assert [row["amount"] for row in rows] == [each["amount"] for each in expected]
    tab.click("History")
    tab.audit("Renew")


def test_a_number_is_ported_out_of_a_block(sandbox, api, other, new_tab):
    block = api.new_number(number=new_block(), naptrs=[naptr("block")])
    number = api.new_number(number=f"{block}4207", naptrs=[naptr("old")], auth_info=SECRET)
    gaining = new_tab().sign_in(other.key)
    gaining.click("Numbers")
    gaining.click("Transfer in")
    gaining.fill({"Number": number, "Transfer code": SECRET})
    gaining.audit()
    gaining.click("Request the transfer")
    gaining.audit("Your request waits")

    losing = new_tab(**PHONE_AT_NIGHT).sign_in(api.key)
    eventually(lambda: api.ok("GET", "/messages")["count"])
    losing.click("Messages")
    losing.audit("1 waiting")
    first = api.ok("GET", "/messages")["messages"][0]
    losing.click(spaced(number))
    losing.click("Approve")
    losing.shows("is approved", "belongs to another registrar")
    losing.click(spaced(block))
    losing.audit("1 of 10,000 ported out", f"Ported to {other.registrar}")
    assert losing.page.locator("ol.block .some-ported").inner_text().startswith("42")
    losing.click("Messages")
    losing.click("Dismiss")
    assert first not in api.ok("GET", "/messages")["messages"]

    gaining.page.reload()
    gaining.click("Edit")
    gaining.fill({"Regexp": naptr("new")["regexp"]})
    gaining.click("Save")
    resolves(sandbox, number, "new")
    resolves(sandbox, f"{block}4208", "block")


def test_a_contact_is_made_found_edited_and_deleted(api, new_tab):
    tab = new_tab(**PHONE_AT_NIGHT).sign_in(api.key)
    tab.click("Contacts")
    tab.click("New contact")
    tab.fill({"Name": "Café <b>Zoë</b>", "City": "Arnhem", "Country code": "NL", "Email": "desk"})
    tab.click("Create")
    tab.audit()
    tab.fill({"Email": "desk@example.net"})
    tab.click("Create")
    tab.audit("is created", "Café <b>Zoë</b>")
    tab.click("Edit")
    tab.fill({"City": "Utrecht"})
    tab.click("Save")
    (contact,) = api.ok("GET", "/contacts")["contacts"]
    assert contact["postal_infos"][0]["address"]["city"] == "Utrecht"
    tab.click("Contacts")
    tab.fill({"Search contacts": "utrecht"})
    tab.click("Search")
    tab.audit("desk@example.net")
    tab.click("Café <b>Zoë</b>")
    tab.click("Delete")
    tab.click("Delete this contact")
    assert api.ok("GET", "/contacts")["contacts"] == []


def test_a_csv_is_previewed_applied_and_its_numbers_are_searched(sandbox, api, new_tab):
    for name in ("east", "west"):
        api.ok("PUT", f"/routes/{name}", {"naptrs": [naptr(name)]})
    block, tab = new_block(), new_tab().sign_in(api.key)
    rows = [f"{block}{n:04},{'west' if n == 7 else 'east'}" for n in range(52)]
    tab.click("Upload")
    tab.audit()
    content = "\n".join(["number,route", *rows, f"{block}9999,north"])
    tab.choose_file("CSV file", "changes.csv", content.encode())
    tab.click("Preview")
    tab.page.get_by_role("button", name="Apply 52 changes").wait_for()
    tab.click("Only refused rows")
    tab.audit("1 would be refused", "north")
    assert api.ok("GET", "/numbers")["numbers"] == []

    # A batch that waits for the database shows its progress, and the page follows it by itself.
    with sandbox.holding("LOCK TABLE policy.numbers IN SHARE MODE"):
        tab.click("Apply 52 changes")
        assert tab.page.get_by_role("progressbar").get_attribute("value") == "0"
    tab.page.get_by_role("heading", name="Your file is applied").wait_for()
    assert tab.page.get_by_role("progressbar").get_attribute("value") == "53"
    resolves(sandbox, f"{block}0007", "west")
    resolves(sandbox, f"{block}0051", "east")

    listed = tab.page.locator("tbody a.number")
    tab.click("Numbers")
    assert listed.count() == 50
    tab.click("Next page")
    assert listed.all_inner_texts() == [spaced(f"{block}00{n}") for n in (50, 51)]
    tab.fill({"Search numbers": spaced(f"{block}001")})
    tab.click("Search")
    assert listed.count() == 10
    tab.page.get_by_text("Filters", exact=True).click()
    tab.fill({"Search numbers": "", "Route": "west"})
    tab.click("Apply filters")
    assert listed.all_inner_texts() == [spaced(f"{block}0007")]


def test_it_works_without_javascript(sandbox, api, new_tab):
    number, tab = new_number(), new_tab(java_script_enabled=False).sign_in(api.key)
    tab.click("New number")
    tab.fill({"Number": number, "Regexp": naptr()["regexp"]})
    tab.click("Register")
    resolves(sandbox, number, "desk")
