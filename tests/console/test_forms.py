"""Forms meet hostile text, second clicks and other people's changes."""

import itertools

from lxml import html

from tests.console.visitor import CONTACT, SECRET, record, tree, words
from tests.support.dns import answers, published
from tests.support.numbers import fresh_number
from tests.support.waiting import eventually
from tests.support.web import naptr, new_number

MARKUP = "\"'></textarea></title><x-y onclick=z>{{7*191}}"
HOSTILE = (MARKUP, "a\x00\r\n\u202e/../%ff😀" + "9" * 300)
GUARDS = ("csrf", "once")


def assert_harmless(response):
    assert response.status_code < 500, (response.request.url, words(response))
    page = html.fromstring(response.text.replace("\x00", ""))
    assert not page.xpath("//x-y | //*[@onclick] | //script")
    assert "x-y onclick=z>1337" not in page.text_content()


def test_hostile_text_in_each_field_of_each_form(api, owner):
    api.ok("PUT", "/routes/pbx", {"naptrs": [naptr()]})
    number = api.new_number(route="pbx")
    own = {"number": number, "mode": "naptrs", **record()}
    card = {"card.last_name": "Desk", "email": "desk@example.net"}
    # Each form with values that would pass, and the beginnings of the fields to try.
    forms = [
        ("numbers/new", own, ""),
        ("numbers/new", own | {"mode": "route"}, "route"),
        ("numbers/new", own | {"mode": "servers", "hosts": "a.example"}, ("hosts", "nsset", "ds")),
        (f"numbers/{number}/edit", {}, ("version", "route", "numberholder", "token", "auth_info")),
        ("numbers/transfer", {"number": number}, ""),
        (f"numbers/{number}/renew", {}, ""),
        (f"numbers/{number}/restore", {}, ""),
        ("new-route", {"name": "pbx", **record()}, ("name", "ttl")),
        ("routes/pbx/edit", {}, ""),
        ("contacts/new", CONTACT, ""),
        ("contacts/new?form=card", card, "card"),
    ]
    for path, typed, tried in forms:
        fields = owner.fields(f"/console/{path}") | typed
        names = tree(owner.get(f"/console/{path}")).xpath("//main//*[@name]/@name")
        for name, text in itertools.product(dict.fromkeys(names), HOSTILE):
            is_spare_row = name.startswith("naptrs.") and not name.startswith("naptrs.0")
            if name.startswith(tried) and name not in GUARDS and not is_spare_row:
                sent = fields | {name: text}
                assert_harmless(owner.post(f"/console/{path}", data=sent, follow_redirects=True))


def test_hostile_text_in_each_query_and_path(owner, nobody):
    queries = {
        "/": "number",
        "/console": "chart",
        "/console/numbers": "text route status contact expires_from expires_until after",
        "/console/numbers/new": "number route",
        "/console/routes": "text after",
        "/console/contacts": "text after",
        "/console/history": "object after",
        "/console/messages": "after",
        "/console/statement": "first_day last_day after",
    }
    for text in HOSTILE:
        for path, names in queries.items():
            for name in names.split():
                assert_harmless(owner.get(path, params={name: text}))
        assert_harmless(nobody.get("/console/sign-in", params={"next": text}))
        assert_harmless(nobody.submit("/console/sign-in", {"key": text}))
    for kind in ("numbers", "routes", "contacts", "batches"):
        for name in ("%3Cx-y%3E", "%00%ff"):
            assert_harmless(owner.get(f"/console/{kind}/{name}"))


def test_stored_markup_is_shown_as_text(api, owner, nobody):
    contact = owner.submit("/console/contacts/new", CONTACT | {"postal_infos.0.name": MARKUP})
    assert tree(contact).findtext(".//h1") == MARKUP
    number, rule = fresh_number("uk"), record("<x-y>")
    page = owner.submit("/console/numbers/new", {"number": number, "mode": "naptrs", **rule})
    batch = owner.upload('action,number\n<x-y>,"<x-y onclick=z>"').headers["location"]
    eventually(lambda: "Refused" in owner.get(batch).text)
    public = nobody.get("/", params={"number": number})
    for response in (contact, owner.get("/console/contacts"), page, public, owner.get(batch)):
        assert_harmless(response)
        assert "<x-y" in words(response)


def test_a_refused_form_keeps_what_was_typed_and_marks_the_field(owner):
    typed = {"number": new_number(), "mode": "naptrs", "auth_info": SECRET, "whitepages": "on"}
    typed |= record() | record("second", 2) | {"naptrs.2.order": "first"}
    refused = owner.submit("/console/numbers/new", typed)
    page = tree(refused)
    kept = dict(page.xpath("//main//form")[0].form_values())
    assert refused.status_code == 400 and SECRET not in refused.text
    assert (kept["number"], kept["whitepages"]) == (typed["number"], "on")
    assert kept["naptrs.1.regexp"] == typed["naptrs.2.regexp"]
    assert page.xpath("//*[@aria-invalid]/@value") == ["first"]


def test_a_form_sent_twice_is_done_and_charged_once(api, owner):
    number = fresh_number("uk")
    steps = [("new", {"number": number, "mode": "none"}), (f"{number}/renew", {})]
    steps += [(f"{number}/edit", {"clientHold": "on"}), (f"{number}/delete", {})]
    for path, typed in steps:
        fields = owner.fields(f"/console/numbers/{path}") | typed
        for _ in range(2):
            assert owner.post(f"/console/numbers/{path}", data=fields).status_code == 303, path
    actions = [each["action"] for each in api.ok("GET", "/history")["history"]]
    assert actions == ["delete", "update", "renew", "create"]
    charged = [each["transaction"] for each in api.ok("GET", "/statement")["statement"]]
    assert charged.count("renew_number") == charged.count("create_number") == 1


def test_a_stale_form_undoes_nobodys_change(api, owner):
    number = api.new_number(naptrs=[naptr()])
    path = f"/console/numbers/{number}/edit"
    fields = owner.fields(path) | {"whitepages": "on"}
    api.ok("PATCH", f"/numbers/{number}", {"naptrs": [naptr("theirs")]})
    refused = owner.post(path, data=fields)
    assert refused.status_code == 412 and "Someone changed this" in words(refused)
    assert "theirs" in api.ok("GET", f"/numbers/{number}")["naptrs"][0]["regexp"]


def test_a_new_route_does_not_replace_one(api, owner):
    api.ok("PUT", "/routes/pbx", {"naptrs": [naptr()]})
    refused = owner.submit("/console/new-route", {"name": "pbx", **record("other")})
    assert tree(refused).xpath("//*[@aria-invalid]/@name") == ["name"]
    assert api.ok("GET", "/routes/pbx")["naptrs"][0]["regexp"] == naptr()["regexp"]


def test_each_way_of_routing_gives_way_to_the_next(sandbox, api, owner):
    api.ok("PUT", "/routes/pbx", {"naptrs": [naptr("routed")]})
    number = fresh_number("uk")
    api.new_number(number=number, route="pbx")
    servers = [f"ns{n}.{api.registrar}.example.net" for n in (1, 2)]
    ds = "12345 13 2 " + "AB" * 32
    steps = [
        ({"mode": "naptrs"}, "routed", []),
        ({"mode": "servers", "hosts": "\r\n".join(servers), "ds": ds}, None, servers),
        ({"mode": "route", "route": "pbx"}, "routed", []),
        ({"mode": "servers", "hosts": " ".join(servers)}, None, servers),
        ({"mode": "naptrs", **record("own")}, "own", []),
        ({"mode": "none"}, None, []),
    ]
    path = f"/console/numbers/{number}/edit"
    for typed, user, delegation in steps:
        assert "is saved" in words(owner.submit(path, typed)), typed
        assert owner.fields(path)["mode"] == typed["mode"]
        eventually(lambda: api.ok("GET", f"/numbers/{number}")["dns"] == "current")
        found = answers(sandbox, number, "NAPTR")
        assert [f"sip:{user}@" in each for each in found] == ([True] if user else [])
        assert published(sandbox, number) == delegation


def test_an_edit_states_only_what_was_changed(api, owner):
    number = api.new_number(naptrs=[naptr()], auth_info=SECRET)
    path, lock = f"/console/numbers/{number}/edit", "clientUpdateProhibited"
    api.ok("PATCH", f"/numbers/{number}", {"statuses": [lock]})
    assert "Nothing was changed" in words(owner.submit(path))
    assert owner.submit(path, {"whitepages": "on"}).status_code == 409
    assert "is saved" in words(owner.submit(path, {lock: None}))
    found = api.ok("GET", f"/numbers/{number}")
    assert found["statuses"] == ["ok"] and found["has_auth_info"] and found["naptrs"]


def test_a_card_is_made_and_edited(api, owner):
    typed = {"card.type": "role", "card.last_name": "Desk", "email": "desk@example.net"}
    page = owner.submit("/console/contacts/new?form=card", typed)
    owner.submit(f"{page.url.path}/edit", {"card.last_name": "Night desk"})
    (contact,) = api.ok("GET", "/contacts")["contacts"]
    assert (contact["card"]["last_name"], contact["email"]) == ("Night desk", typed["email"])
