"""What a registry holds. A case is a generator that runs in two parts.

It stores something, and yields the queries that show it, each with the session that may ask.
Resumed on another version, it finds that thing in the DNS, changes it, and sees the change.
"""

import secrets
from contextlib import ExitStack

from enumreg.sandbox.home import ENTITY
from tests.frontend import frames
from tests.frontend.frames import command, domain, element, fields, number, secret, validated
from tests.hosts.people import Someone, erase, tables_with
from tests.support.dns import answers, published
from tests.support.epp import connect, new_registrar
from tests.support.numbers import fresh_number
from tests.support.policy import Policy, unique
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually

SERVERS = ["ns1.example.net", "ns2.example.net"]
OTHER_SERVERS = ["ns3.example.org", "ns4.example.org"]
PASSWORD = "Zx9-a-long-secret-4711"


class Registry:
    """Two registrars of a case's own, with a session in each dialect: `nl`, `ietf`, `rival_nl`."""

    def __init__(self, sandbox):
        self.registrar, self.rival = new_registrar(sandbox), new_registrar(sandbox)
        self._sessions = ExitStack()

    def use(self, sandbox, port=None):
        self.close()
        self.sandbox, self._port = sandbox, port

    def __getattr__(self, name):
        *rival, dialect = name.split("_")
        session = connect(
            self.sandbox, self.rival if rival else self.registrar, dialect, self._port
        )
        setattr(self, name, self._sessions.enter_context(session))
        self._sessions.callback(delattr, self, name)
        return session

    def close(self):
        self._sessions.close()

    def token(self, e164, format="enum-nl", **claims):
        return make_token(self.sandbox, e164, self.registrar, format, **claims)

    def register(self, e164, **values):
        nsset, token = frames.new_nsset(self.nl), self.token(e164)
        self.nl.command(number("create", e164, token, **values, nameserverset=nsset)).expect(1000)
        return nsset, token

    def delegates(self, e164, servers):
        eventually(lambda: published(self.sandbox, e164) == sorted(servers))


def nl_number(at):
    e164, holder = fresh_number(), at.nl.command(frames.person()).text("enum-contact:roid")
    nsset, _ = at.register(e164, numberholder=holder)
    yield [
        ("nl", number("info", e164)),
        ("nl", command("enum-contact", "info", roid=holder)),
        ("nl", command("enum-nsset", "info", roid=nsset)),
    ]
    at.delegates(e164, SERVERS)
    at.nl.command(command("enum-nsset", "update", roid=nsset, hostname=OTHER_SERVERS)).expect(1000)
    at.delegates(e164, OTHER_SERVERS)
    later = days_from_now(500)
    at.nl.command(number("renew", e164, at.token(e164, expires_on=later))).expect(1000)
    assert at.nl.command(number("info", e164)).text("enum-number:exDate").startswith(str(later))
    token, own = make_token(at.sandbox, e164, at.rival), frames.new_nsset(at.rival_nl)
    at.rival_nl.command(number("transfer", e164, token, nameserverset=own)).expect(1000)
    at.delegates(e164, SERVERS)
    assert at.nl.next_message().text("enum-number:e164number") == e164


def ietf_domain(at):
    holder, first = frames.new_contact(at.ietf), frames.naptr()
    e164 = frames.new_domain(
        at.ietf, fields("domain", registrant=holder), extension=element("e164", "create", first)
    )
    yield [("ietf", domain("info", e164)), ("ietf", command("contact", "info", id=holder))]
    eventually(lambda: "sip:info@" in str(answers(at.sandbox, e164, "NAPTR")))
    change = fields("e164", add=frames.naptr("!^.*$!sip:new@example.net!"), rem=first)
    at.ietf.command(domain("update", e164), element("e164", "update", change)).expect(1000)
    eventually(lambda: ["sip:new@" in r for r in answers(at.sandbox, e164, "NAPTR")] == [True])
    at.ietf.command(domain("delete", e164)).expect(1000)
    at.ietf.command(command("contact", "delete", id=holder)).expect(1000)
    eventually(lambda: not answers(at.sandbox, e164, "NAPTR"))


def domain_that_rests_on_a_long_token(at):
    e164, host = fresh_number(), frames.new_host(at.ietf)
    token = validated("create", at.token(e164, "rfc5105", expires_on=days_from_now(2000)))
    created = at.ietf.command(domain("create", e164, frames.hosts(host)), token).expect(1000)
    yield [("ietf", domain("info", e164)), ("ietf", command("host", "info", name=host))]
    at.delegates(e164, [host])
    expiry = created.text("domain:exDate")[:10]
    renewed = at.ietf.command(domain("renew", e164, curExpDate=expiry)).expect(1000)
    assert int(renewed.text("domain:exDate")[:4]) == int(expiry[:4]) + 1
    at.ietf.command(command("host", "update", name=host, chg=fields("host", name=f"new.{host}")))
    at.delegates(e164, [f"new.{host}"])


def spent_token(at):
    nsset, token = at.register(e164 := fresh_number())
    at.nl.command(number("delete", e164)).expect(1000)
    yield [("nl", frames.check(e164))]
    at.nl.command(number("create", e164, token, nameserverset=nsset)).expect(2306, "EN000055")
    at.register(e164)
    at.delegates(e164, SERVERS)


def _requested_transfer(at):
    holder, host = frames.new_contact(at.ietf), frames.new_host(at.ietf)
    content = frames.hosts(host), fields("domain", registrant=holder), secret(PASSWORD)
    e164 = frames.new_domain(at.ietf, *content)
    at.rival_ietf.command(domain("transfer", e164, secret(PASSWORD), op="request")).expect(1001)
    return e164, host, holder


def pending_transfer(at):
    e164, host, _ = _requested_transfer(at)
    eventually(lambda: at.ietf.poll().code == 1301)
    yield [("ietf", domain("transfer", e164, op="query")), ("ietf", '<poll op="req"/>')]
    assert at.ietf.next_message().text("domain:reID") == at.rival
    at.ietf.command(domain("transfer", e164, op="approve")).expect(1000)
    assert at.rival_ietf.next_message().text("domain:trStatus") == "clientApproved"
    assert at.rival_ietf.command(domain("info", e164)).text("domain:clID") == at.rival
    at.delegates(e164, [host])


def hold(at):
    at.register(e164 := fresh_number())
    Policy(at.sandbox).hold_number(number=e164, held=True, reason="Order", request_id=unique())
    eventually(lambda: at.ietf.poll().code == 1301)
    yield [("nl", number("info", e164)), ("ietf", '<poll op="req"/>')]
    at.delegates(e164, [])
    assert at.ietf.next_message().text("changePoll:reason") == "Order"
    Policy(at.sandbox).hold_number(number=e164, held=False, request_id=unique())
    at.delegates(e164, SERVERS)


def cooldown(at):
    nsset, _ = at.register(e164 := fresh_number("information"))
    at.nl.command(number("delete", e164)).expect(1000)
    yield [("nl", frames.check(e164))]
    at.delegates(e164, [])
    assert at.nl.command(number("create", e164, at.token(e164), nameserverset=nsset)).code > 2000
    assert Policy(at.sandbox, at.registrar).number(e164).cooldown_ends_on == str(days_from_now(28))


def accreditation(at):
    e164, method = fresh_number(), str(1000 + secrets.randbelow(10**8))
    at.sandbox.cli("admin", "method", "add", ENTITY, method)
    yield []
    token, nsset = at.token(e164, method=method), frames.new_nsset(at.nl)
    at.nl.command(number("create", e164, token, nameserverset=nsset)).expect(1000)
    at.delegates(e164, SERVERS)


ALL = (
    *(nl_number, ietf_domain, domain_that_rests_on_a_long_token, spent_token),
    *(pending_transfer, hold, cooldown, accreditation),
)


def listed(at):
    """Listings go by columns that the release does not write."""
    at.register(e164 := fresh_number())
    Policy(at.sandbox).hold_number(number=e164, held=True, reason="Order", request_id=unique())
    yield []
    policy, wanted = Policy(at.sandbox, at.registrar), {"expires_from": "2000-01-01"}
    found = eventually(lambda: policy.list_numbers(status="serverHold", **wanted).numbers)
    assert [each.e164 for each in found] == [e164]
    eventually(lambda: len(policy.list_history(object=e164).entries) == 2)


def erased(at):
    someone, e164, nsset = Someone(at.sandbox), fresh_number(), frames.new_nsset(at.nl)
    holder, token = someone.nl_contact(at.nl), someone.token(e164, at.nl, "enum-nl")
    create = number("create", e164, token, numberholder=holder, nameserverset=nsset)
    at.nl.command(create).expect(1000)
    yield [("nl", number("info", e164))]
    assert "policy.history" in tables_with(at.sandbox, someone.mark)
    erase(at.sandbox, holder)
    eventually(lambda: not tables_with(at.sandbox, someone.mark))
    at.delegates(e164, SERVERS)
    at.nl.command(number("delete", e164)).expect(1000)
    at.nl.command(number("create", e164, token, nameserverset=nsset)).expect(2306, "EN000055")


def odd_mail_addresses(at):
    odd, contact = "a,b@example.com", unique()
    roid = at.nl.command(frames.person(email=odd)).expect(1000).text("enum-contact:roid")
    create = command(
        "contact", "create", frames.postal_info(), fields("contact", email=odd), id=contact
    )
    at.ietf.command(create).expect(1000)
    nl_info, info = (
        command("enum-contact", "info", roid=roid),
        command("contact", "info", id=contact),
    )
    yield [("nl", nl_info), ("ietf", info)]
    at.nl.command(frames.person(email=odd)).expect(2005)
    card = fields("enum-contact", roid=roid, firstname="Jo", lastname="Renamed", email=odd)
    at.nl.command(command("enum-contact", "update", person=card)).expect(1000)
    assert at.nl.command(nl_info).text("enum-contact:lastname") == "Renamed"
    for name, value in (("voice", "+44.1134960001"), ("email", "a@example.com")):
        change = fields("contact", **{name: value})
        at.ietf.command(command("contact", "update", id=contact, chg=change)).expect(1000)
        assert at.ietf.command(info).text(f"contact:{name}") == value


def unassigned_ds(at):
    def ds(algorithm):
        data = fields("secDNS", keyTag=1, alg=algorithm, digestType=2, digest="AB" * 32)
        return fields("secDNS", dsData=data)

    def algorithms():
        return sorted(int(each.split()[1]) for each in answers(at.sandbox, e164, "DS"))

    host, signed = frames.new_host(at.ietf), element("secDNS", "create", ds(123))
    e164 = frames.new_domain(at.ietf, frames.hosts(host), extension=signed)
    yield [("ietf", domain("info", e164))]
    eventually(lambda: algorithms() == [123])
    at.ietf.command(domain("create", fresh_number("uk"), frames.hosts(host)), signed).expect(2306)
    for change, expected in (({"add": ds(13)}, [13, 123]), ({"rem": ds(123)}, [13])):
        update = element("secDNS", "update", fields("secDNS", **change))
        at.ietf.command(domain("update", e164), update).expect(1000)
        eventually(lambda expected=expected: algorithms() == expected)


def excluded_number(at):
    at.register(e164 := "+31112345678")
    yield [("nl", number("info", e164)), ("ietf", domain("info", e164))]
    at.delegates(e164, SERVERS)
    assert at.nl.command(frames.check("+31112345679")).text("*/@avail") in ("0", "false")
    at.nl.command(number("renew", e164, at.token(e164))).expect(1000)
    nsset = at.nl.command(command("enum-nsset", "create", hostname=OTHER_SERVERS))
    at.nl.command(number("update", e164, nameserverset=nsset.text("enum-nsset:roid"))).expect(1000)
    at.delegates(e164, OTHER_SERVERS)
    token, own = make_token(at.sandbox, e164, at.rival), frames.new_nsset(at.rival_nl)
    at.rival_nl.command(number("transfer", e164, token, nameserverset=own)).expect(1000)
    at.delegates(e164, SERVERS)
    at.rival_nl.command(number("delete", e164)).expect(1000)
    at.delegates(e164, [])


def stranded(at):
    """A number that went to another registrar, and kept the loser's contact."""
    e164, host, holder = _requested_transfer(at)
    at.ietf.command(domain("transfer", e164, op="approve")).expect(1000)
    assert at.rival_ietf.command(domain("info", e164)).text("domain:registrant") == holder
    yield [("ietf", command("contact", "info", id=holder))]
    at.delegates(e164, [host])
    second = frames.new_host(at.rival_ietf)
    at.rival_ietf.command(domain("update", e164, add=frames.hosts(second))).expect(1000)
    at.delegates(e164, [host, second])
    own = fields("domain", registrant=frames.new_contact(at.rival_ietf))
    at.rival_ietf.command(domain("update", e164, chg=own)).expect(1000)
    at.ietf.command(command("contact", "delete", id=holder)).expect(1000)
