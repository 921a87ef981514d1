"""Every EPP command, as each kind of client. A new command needs a row here."""

from contextlib import ExitStack
from functools import cached_property

import pytest

from enumreg_frontend.commands.catalogue import COMMANDS
from tests.invariants import frames
from tests.invariants.frames import Command, card, contact, domain, host, nsset, number
from tests.porting.carrier import REQUEST
from tests.support.epp import HELLO, Epp, connect
from tests.support.numbers import fresh_number
from tests.support.policy import PASSWORD, Policy, unique, written
from tests.support.tokens import make_token
from tests.support.waiting import eventually

SECRET = "the holder agrees"
READS, WRITES = "a suspended registrar may", "a suspended registrar may not"
HOLD = "clientDeleteProhibited"

# The command, what it does, the results for the owner and for another registrar, and its frame.
# In the rows about a pending transfer, that other registrar is not the one that asked.
TABLE = {
    "enum-number:check": (READS, 1000, 1000, lambda o: number("check", o.number)),
    "enum-number:info": (READS, 1000, 1000, lambda o: number("info", o.number)),
    "enum-number:create": (WRITES, 1000, 2201, lambda o: o.signed("create", fresh_number(), o.set)),
    "enum-number:update": (WRITES, 1000, 2201, lambda o: number("update", o.number, o.own_set)),
    "enum-number:renew": (WRITES, 1000, 2201, lambda o: o.signed("renew", o.number)),
    "enum-number:transfer": (
        WRITES,
        2106,
        1000,
        lambda o: o.signed("transfer", o.number, o.own_set),
    ),
    "enum-number:delete": (WRITES, 1000, 2201, lambda o: number("delete", o.number)),
    "enum-contact:info": (READS, 1000, 2201, lambda o: card("info", o.card)),
    "enum-contact:create": (WRITES, 1000, 1000, lambda o: card("create")),
    "enum-contact:update": (WRITES, 1000, 2201, lambda o: card("update", o.card)),
    "enum-contact:delete": (WRITES, 1000, 2201, lambda o: card("delete", o.card)),
    "enum-nsset:info": (READS, 1000, 2201, lambda o: nsset("info", o.set)),
    "enum-nsset:create": (WRITES, 1000, 2201, lambda o: nsset("create", contact=o.card)),
    "enum-nsset:update": (WRITES, 1000, 2201, lambda o: nsset("update", o.set)),
    "enum-nsset:delete": (WRITES, 1000, 2201, lambda o: nsset("delete", o.set)),
    "domain:check": (READS, 1000, 1000, lambda o: domain("check", o.domain)),
    "domain:info": (READS, 1000, 1000, lambda o: domain("info", o.domain)),
    "domain:create": (WRITES, 1000, 2201, lambda o: domain("create", fresh_number("uk"), o.holder)),
    "domain:update": (WRITES, 1000, 2201, lambda o: domain("update", o.domain, o.hold("domain"))),
    "domain:create in a block": (WRITES, 1000, 2302, lambda o: o.port()),
    "domain:create in a block by token": (WRITES, 1000, 1000, lambda o: o.port(signed=True)),
    "domain:update restore": (WRITES, 1000, 2201, lambda o: o.restore()),
    "domain:renew": (WRITES, 1000, 2201, lambda o: frames.renewal(o.domain, o.expiry)),
    "domain:delete": (WRITES, 1000, 2201, lambda o: domain("delete", o.domain)),
    "domain:transfer": (WRITES, 2106, 1001, lambda o: o.request(domain)),
    "domain:transfer by guess": (WRITES, 2106, 2202, lambda o: o.request(domain, "a guess")),
    "domain:transfer query": (READS, 1000, 2201, lambda o: o.pending(domain, "query")),
    "domain:transfer approve": (WRITES, 1000, 2201, lambda o: o.pending(domain, "approve")),
    "domain:transfer reject": (WRITES, 1000, 2201, lambda o: o.pending(domain, "reject")),
    "domain:transfer cancel": (WRITES, 2201, 2201, lambda o: o.pending(domain, "cancel")),
    "contact:check": (READS, 1000, 1000, lambda o: contact("check", o.contact)),
    "contact:info": (READS, 1000, 2201, lambda o: contact("info", o.contact)),
    "contact:create": (WRITES, 1000, 1000, lambda o: frames.new_contact(unique())),
    "contact:update": (
        WRITES,
        1000,
        2201,
        lambda o: contact("update", o.contact, o.hold("contact")),
    ),
    "contact:delete": (WRITES, 1000, 2201, lambda o: contact("delete", o.contact)),
    "contact:transfer": (WRITES, 2106, 1001, lambda o: o.request(contact)),
    "contact:transfer by guess": (WRITES, 2106, 2202, lambda o: o.request(contact, "a guess")),
    "contact:transfer query": (READS, 1000, 2201, lambda o: o.pending(contact, "query")),
    "contact:transfer approve": (WRITES, 1000, 2201, lambda o: o.pending(contact, "approve")),
    "contact:transfer reject": (WRITES, 1000, 2201, lambda o: o.pending(contact, "reject")),
    "contact:transfer cancel": (WRITES, 2201, 2201, lambda o: o.pending(contact, "cancel")),
    "host:check": (READS, 1000, 1000, lambda o: host("check", o.host)),
    "host:info": (READS, 1000, 1000, lambda o: host("info", o.host)),
    "host:create": (WRITES, 1000, 1000, lambda o: host("create", f"{unique()}.example.net")),
    "host:update": (WRITES, 1000, 2201, lambda o: host("update", o.host, o.hold("host"))),
    "host:delete": (WRITES, 1000, 2201, lambda o: host("delete", o.host)),
    "poll": (READS, 1301, 1300, lambda o: o.poll("req")),
    "poll ack": (READS, 1000, 2303, lambda o: o.poll("ack")),
    "login": (READS, 2002, 2002, lambda o: o.login()),
    "logout": (READS, 1500, 1500, lambda o: Command("<logout/>")),
}


class Objects:
    """The owner's, each made when a row first asks for it. `sender` is who will send the row."""

    def __init__(self, owner, asker, sender):
        self._owner, self._asker, self._sender = owner, asker, sender

    def _make(self, command, path="epp:svTRID"):
        return self._owner.command(*command).expect(1000).text(path)

    @cached_property
    def card(self):
        return self._make(card("create"), "enum-contact:roid")

    @cached_property
    def set(self):
        return self._make(nsset("create"), "enum-nsset:roid")

    @cached_property
    def own_set(self):
        return self._sender.command(*nsset("create")).text("enum-nsset:roid")

    @cached_property
    def number(self):
        token = make_token(self._owner.sandbox, e164 := fresh_number(), self._owner.id)
        self._make(number("create", e164, self.set, token, holder=self.card))
        return e164

    @cached_property
    def domain(self):
        create = domain("create", e164 := fresh_number("uk"), frames.auth_info(SECRET))
        self.expiry = self._make(create, "domain:exDate")[:10]
        return e164

    @cached_property
    def contact(self):
        return self._make(frames.new_contact(unique(), SECRET), "contact:id")

    @cached_property
    def host(self):
        return self._make(host("create", f"{unique()}.example.net"), "host:name")

    @property
    def holder(self):
        return frames.fields("domain", registrant=self.contact)

    def hold(self, prefix):
        return frames.status("add", HOLD, prefix)

    def signed(self, verb, e164, set=""):
        return number(verb, e164, set, make_token(self._owner.sandbox, e164, self._sender.id))

    def port(self, signed=False):
        e164 = fresh_number("private")
        self._make(domain("create", e164[:-2]))
        token = signed and make_token(self._owner.sandbox, e164, self._sender.id, "rfc5105")
        return domain("create", e164, token=token)

    def restore(self):
        e164 = fresh_number("private")
        for verb in ("create", "delete"):
            self._make(domain(verb, e164))
        return domain("update", e164, "<domain:chg/>", extension=REQUEST)

    def request(self, frame, secret=SECRET):
        kind = frame.__name__
        return frame("transfer", getattr(self, kind), frames.auth_info(secret, kind))

    def pending(self, frame, op):
        self._asker.command(*self.request(frame)).expect(1001)
        return frame("transfer", getattr(self, frame.__name__), op=op)

    def poll(self, op):
        id = eventually(lambda: self._owner.poll().text("epp:msgQ/@id"))
        return Command(frames.element("poll", op=op, msgID=id if op == "ack" else ""))

    def login(self):
        options = "<options><version>1.0</version><lang>en</lang></options>"
        services = "<svcs><objURI>urn:ietf:params:xml:ns:domain-1.0</objURI></svcs>"
        credentials = f"<clID>{self._sender.id}</clID><pw>{PASSWORD}</pw>"
        return Command(f"<login>{credentials}{options}{services}</login>")


@pytest.fixture
def sessions(sandbox):
    """Of three new registrars: the owner, one that asks for transfers, and another."""
    with ExitStack() as stack:
        opened = []
        for _ in range(3):
            id = Policy(sandbox).new_registrar().registrar
            opened.append(stack.enter_context(connect(sandbox, id, "both", password=PASSWORD)))
            opened[-1].id = id
        yield opened


def prepare(sessions, sender):
    return {name: row[-1](Objects(*sessions[:2], sender)) for name, row in TABLE.items()}


def try_all(epp, commands, expected):
    """Those that must fail go first, to show that they write nothing. Returns the responses."""
    before = written(epp.sandbox)
    found = {name: epp.command(*commands[name]) for name in TABLE if expected[name] >= 2000}
    assert {name: each.code for name, each in found.items()}.items() <= expected.items()
    assert written(epp.sandbox) == before
    found |= {name: epp.command(*commands[name]) for name in expected if name not in found}
    assert {name: each.code for name, each in found.items()} == expected
    return found


def results(role):
    return {name: row[1 + ("owner", "other").index(role)] for name, row in TABLE.items()}


def test_every_command_has_a_row():
    assert {each.name for each in COMMANDS.values()} == {row.split()[0] for row in TABLE}


def test_the_owner(sessions):
    found = try_all(sessions[0], prepare(sessions, sessions[0]), results("owner"))
    assert found["enum-number:info"].all("enum-token:token")


def test_another_registrar(sessions):
    found = try_all(sessions[2], prepare(sessions, sessions[2]), results("other"))
    for row, public in (("enum-number:info", "e164number"), ("domain:info", "name")):
        shown = {each.tag.partition("}")[2] for each in found[row].all("epp:resData/*/*")}
        assert shown == {public, "roid", "status", "clID", "crDate", "exDate"}


@pytest.mark.parametrize(("role", "place"), [("owner", 0), ("other", 2)])
def test_a_suspended_registrar_queries_and_polls_but_changes_nothing(
    sandbox, sessions, role, place
):
    epp = sessions[place]
    commands = prepare(sessions, epp)
    account = {"id": epp.id, "suspended": True}
    Policy(sandbox).update_registrar(registrar=account, mask={"paths": ["suspended"]})
    before = written(sandbox)
    expected = {k: 2201 if TABLE[k][0] == WRITES else v for k, v in results(role).items()}
    found = try_all(epp, commands, expected)
    assert all(found[name].conditions == ["EN000105"] for name in TABLE if TABLE[name][0] == WRITES)
    connect(sandbox, epp.id, password=PASSWORD).close()
    assert written(sandbox) == before


def test_before_login_there_is_only_hello_and_login(sandbox, sessions):
    commands = prepare(sessions, sessions[0])
    with Epp(sandbox, "both") as epp:
        assert epp.send(HELLO).all("epp:greeting")
        epp.login(sessions[0].id, "wrong-secret").expect(2200)
        try_all(epp, commands, dict.fromkeys(TABLE, 2002) | {"login": 1000})
