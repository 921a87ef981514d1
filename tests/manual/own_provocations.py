"""How to provoke each of our own conditions: through EPP, or over gRPC where EPP cannot."""

import os
import signal
from functools import partial

from enumreg.numbers.e164 import to_domain
from enumreg.policy.v1.registrars_pb2 import ListRegistrarsRequest, ListRegistrarsResponse
from enumreg.runtime import names
from enumreg.setup.certificates import new_signer
from tests.invariants import frames
from tests.manual.provocations import with_token
from tests.manual.registrar import HOSTS, command, elements
from tests.support.epp import Epp, frame_of
from tests.support.numbers import fresh_number
from tests.support.policy import PERSON, Policy, unique
from tests.support.tokens import days_from_now, make_token
from tests.support.waiting import eventually

NAPTR = {"order": 100, "pref": 1, "flags": "u", "svc": "E2U+sip", "regex": "!^.*$!sip:a@b.nl!"}
DS = {"keyTag": 1, "alg": 13, "digestType": 2, "digest": "AB" * 32}
SECRET = {"pw": "2fooBAR"}


def step(registrar, verb, prefix, extension="", op="request", **fields):
    return partial(registrar.epp.command, command(verb, prefix, fields, op), extension)


def new_name(kind="uk"):
    return to_domain(fresh_number(kind))


def new_domain(s, extension="", **fields):
    name = new_name()
    step(s.us, "create", "domain", extension, name=name, **fields, authInfo=SECRET)().expect(1000)
    return name


def new_host(s):
    return s.policy.new_host()


def naptrs(*records):
    return elements("e164", {"create": {"naptr": list(records)}})


def create_domain(s, extension="", kind="uk", **fields):
    return step(s.us, "create", "domain", extension, name=new_name(kind), **fields)


def status(value):
    return {"status": f'<domain:status s="{value}"/>'.encode()}


def contact(s, id, name="Joe", **fields):
    address = elements("contact", {"name": name, "addr": {"city": "Wien", "cc": "AT"}})
    info = f'<contact:postalInfo type="int">{address}</contact:postalInfo>'.encode()
    return step(s.us, "create", "contact", id=id, postalInfo=info, **fields)


def twice(action):
    action()
    return action


def login(s, *arguments, old="", new="", **options):
    epp = s.stack.enter_context(Epp(s.sandbox))
    if not old:
        return partial(epp.login, *arguments, **options)
    write = epp.write
    epp.write = lambda document: write(document.replace(old, new))
    return epp.login


def repeat_until(code, action):
    return lambda: next(r for r in (action() for _ in range(20)) if r.code == code)


def internal_error(s):
    s.sandbox.sql("ALTER TABLE policy.hosts RENAME body TO mislaid")
    s.stack.callback(s.sandbox.sql, "ALTER TABLE policy.hosts RENAME mislaid TO body")
    return step(s.us, "check", "host", name=HOSTS[0])


def overloaded(s):
    first, second = (s.new_registrar(port=s.narrow_port) for _ in range(2))

    def action():
        os.kill(pid := s.sandbox.pid(names.POLICY), signal.SIGSTOP)
        try:
            first.epp.write(frame_of(command("check", "host", {"name": HOSTS[0]})))
            # Its greeting shows that the frontend has got round to the first command.
            Epp(s.sandbox, port=s.narrow_port).close()
            return second.number("check", fresh_number())
        finally:
            os.kill(pid, signal.SIGCONT)

    return action


def suspended(s):
    return partial(s.new_registrar(suspended=True).nsset, "create", hostname=HOSTS)


def oversized_frame(s):
    epp = s.new_registrar().epp
    return lambda: epp.socket.sendall(b"\xff" * 4) or epp.read()


def one_session_too_many(s):
    first = s.new_registrar(port=s.narrow_port)
    second = s.stack.enter_context(Epp(s.sandbox, port=s.narrow_port))
    return partial(second.login, first.id)


def misspelt(s):
    frame = frame_of(command("check", "enum-number", {"e164number": fresh_number()}))
    return partial(s.us.epp.send, frame.replace("rxsd", "rxd"))


def reversed_range(s):
    number = fresh_number()
    token = s.us.token(number, format="rfc5105", last_e164=number[:-4] + "0000")
    return s.us.prepare("create", number, token=token)


def host_in_use(s):
    host = new_host(s)
    new_domain(s, ns={"hostObj": host})
    return step(s.us, "delete", "host", name=host)


def prohibited(s):
    name = new_domain(s)
    step(s.us, "update", "domain", name=name, add=status("clientDeleteProhibited"))()
    return step(s.us, "delete", "domain", name=name)


def renewal_past_the_token(s):
    name = to_domain(s.us.new_number())
    return step(s.us, "renew", "domain", name=name, curExpDate=days_from_now(365))


def ds_removed(s):
    number = s.us.new_number()
    adding = elements("secDNS", {"update": {"add": {"dsData": DS}}})
    step(s.us, "update", "domain", adding, name=to_domain(number))().expect(1000)
    nsset = s.them.new_nsset(["a.example.org", "b.example.org"])
    return s.them.prepare("transfer", number, nameserverset=nsset)


def request_id_reused(s):
    request = {"request_id": unique()}
    s.policy.create_contact(request, contact=PERSON)
    return partial(s.policy.create_number, request, number=fresh_number("uk"))


def dns_current(s):
    info = partial(s.us.number, "info", s.us.new_number())
    eventually(lambda: "EN000171" in info().conditions)
    return info


def dns_behind(s):
    tables = "SELECT string_agg('zone.' || tablename, ',') FROM pg_tables WHERE schemaname = 'zone'"
    s.stack.enter_context(s.sandbox.holding(f"LOCK {s.sandbox.sql(tables)[0][0]} IN SHARE MODE"))
    return partial(s.us.number, "info", s.us.new_number())


def dns_unknown(s):
    registrar = s.new_registrar(port=s.narrow_port)
    Policy(s.sandbox, registrar.id).create_number(number=(number := fresh_number("uk")))
    return partial(registrar.number, "info", number)


def pruned(s):
    s.policy.new_contact(), s.policy.new_contact()
    eventually(lambda: s.policy.get_feed_status().oldest.position)
    return lambda: next(s.policy.follow())


def transfer(registrar, name, op="request", **fields):
    return step(registrar, "transfer", "domain", op=op, name=name, **fields)


def create_host(s, name):
    return step(s.us, "create", "host", name=name)


def without_a_verdict(s):
    number = fresh_number("uk")
    evidence = {"id": "1", "document": s.us.token(number)}
    return partial(s.policy.create_number, number=number, evidence=[evidence])


def as_zone(s):
    call = s.sandbox.rpc(names.POLICY, names.ZONE).call
    return partial(call, ListRegistrarsRequest(), ListRegistrarsResponse)


def held_back(s):
    e164 = fresh_number("uk")
    token = make_token(s.sandbox, e164, format="rfc5105")
    return partial(s.us.epp.command, *frames.domain("create", e164, frames.period(2), token=token))


def extension_removed(s):
    roid = s.policy.new_contact(phone={"number": "+31201111111", "extension": "12"})
    return partial(s.us.epp.command, *frames.card("update", roid))


OWN = {
    100: lambda s: s.new_registrar(port=s.narrow_port).prepare(),
    101: internal_error,
    102: overloaded,
    103: lambda s: login(s, "9001", "wrong-secret"),
    104: lambda s: login(s, new_password="un\x7fprintable"),
    105: suspended,
    106: lambda s: s.us.epp.login,
    107: lambda s: partial(s.us.epp.command, "<dance/>"),
    108: lambda s: login(s, old="<version>1.0", new="<version>2.0"),
    109: lambda s: step(s.us, "renew", "host", name=HOSTS[0]),
    110: lambda s: login(s, old="<lang>en", new="<lang>nl"),
    111: lambda s: step(s.us, "check", "host", '<x xmlns="urn:example"/>', name=HOSTS[0]),
    112: lambda s: partial(s.us.epp.command, '<check><check xmlns="urn:example"/></check>'),
    113: oversized_frame,
    114: lambda s: repeat_until(2501, login(s, "9001", "wrong-secret")),
    115: one_session_too_many,
    116: lambda s: repeat_until(2308, s.new_registrar(port=s.narrow_port).epp.poll),
    117: misspelt,
    118: lambda s: s.future_run_in_production(),
    120: lambda s: create_domain(s, kind="geographic"),
    121: without_a_verdict,
    122: lambda s: with_token(s, algorithm="rsa-sha1"),
    123: lambda s: with_token(s, signer=new_signer("small", 1024)),
    124: lambda s: with_token(s, expires_on=days_from_now(4000)),
    125: lambda s: with_token(s, method="999"),
    126: reversed_range,
    130: lambda s: contact(s, unique(), email="nobody"),
    131: lambda s: partial(s.policy.create_contact, contact=PERSON | {"email": ""}),
    132: lambda s: create_domain(s, naptrs(*(NAPTR | {"pref": n} for n in range(33)))),
    133: lambda s: contact(s, unique(), "Zoë", email="a@b.nl"),
    134: lambda s: twice(contact(s, unique(), email="a@b.nl")),
    135: lambda s: partial(s.us.nsset, "create", hostname=[HOSTS[0]] * 2),
    136: lambda s: create_domain(s, ns={"hostObj": "unknown.example.net"}),
    137: lambda s: step(s.them, "delete", "host", name=new_host(s)),
    138: lambda s: create_host(s, new_host(s)),
    139: host_in_use,
    140: prohibited,
    141: lambda s: step(s.us, "update", "domain", name=new_domain(s), add=status("serverHold")),
    142: lambda s: step(
        s.us,
        "update",
        "domain",
        name=to_domain(s.us.new_number()),
        add={"ns": {"hostObj": new_host(s)}},
    ),
    143: lambda s: create_domain(s, period=b'<domain:period unit="y">11</domain:period>'),
    144: lambda s: step(s.us, "renew", "domain", name=new_domain(s), curExpDate="2020-01-01"),
    145: renewal_past_the_token,
    146: lambda s: transfer(s.them, new_domain(s), authInfo={"pw": "a guess"}),
    147: lambda s: twice(transfer(s.them, new_domain(s), authInfo=SECRET)),
    148: lambda s: transfer(s.us, new_domain(s), "approve"),
    149: lambda s: transfer(s.them, new_domain(s), "query"),
    150: lambda s: step(s.us, "transfer", "contact", id=s.us.new_contact(), authInfo=SECRET),
    151: lambda s: create_domain(s, naptrs(NAPTR), "geographic"),
    152: lambda s: create_domain(s, naptrs(NAPTR | {"svc": "sip+E2U"})),
    153: lambda s: create_domain(s, naptrs(NAPTR | {"order": 10})),
    154: lambda s: create_domain(s, naptrs(NAPTR), ns={"hostObj": new_host(s)}),
    155: lambda s: create_domain(
        s, elements("secDNS", {"create": {"dsData": DS | {"digest": "AB"}}})
    ),
    156: ds_removed,
    157: lambda s: step(
        s.us,
        "update",
        "domain",
        elements("e164", {"update": {"rem": {"naptr": NAPTR}}}),
        name=new_domain(s),
    ),
    158: lambda s: create_domain(s, naptrs(NAPTR, NAPTR)),
    159: lambda s: step(s.us, "update", "domain", name=new_domain(s), rem=status("clientHold")),
    160: request_id_reused,
    161: lambda s: partial(
        s.new_registrar(denied=["create_nsset"]).nsset, "create", hostname=HOSTS
    ),
    162: held_back,
    163: lambda s: create_domain(s, authInfo={"pw": "a"}),
    164: extension_removed,
    165: lambda s: contact(s, unique(), email="a,b@example.com"),
    166: lambda s: create_domain(s, elements("secDNS", {"create": {"dsData": DS | {"alg": 4}}})),
    170: lambda s: partial(s.us.epp.command, '<poll op="ack" msgID="999999"/>'),
    171: dns_current,
    172: dns_behind,
    173: dns_unknown,
    190: as_zone,
    191: lambda s: lambda: next(s.policy.follow(after={"position": 10**9, "event_id": "x"})),
    192: pruned,
    193: lambda s: partial(s.policy.get_registrar, id="nobody"),
    194: lambda s: partial(s.policy.create_registrar, registrar={"id": "9001"}, password="secret"),
    220: lambda s: create_domain(s, naptrs(NAPTR | {"svc": "E2U+spi"})),
    221: lambda s: step(s.us, "create", "domain", name=to_domain("+44900221022")),
}
