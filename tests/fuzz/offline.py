"""The frontend without its backends: a request goes through the rules that need no database."""

import asyncio
import functools

from enumreg import clock, conditions
from enumreg.conditions import Refused, require
from enumreg.frontends.counters import Counters
from enumreg.frontends.redis_store import RedisStore
from enumreg.numbers.plan import Plan
from enumreg.registry.v1.objects_pb2 import Contact, Meta, Number
from enumreg.tokens import reading, rules
from enumreg.verifier.v1.verifier_pb2 import VerifyTokenRequest
from enumreg_frontend import dispatch, greeting
from enumreg_frontend.deliveries import Deliveries
from enumreg_frontend.frontend import Frontend
from enumreg_frontend.limits.logins import LoginGate
from enumreg_frontend.limits.sessions import SessionLimit
from enumreg_frontend.queues import Queues
from enumreg_frontend.session import Session
from enumreg_frontend.settings import Settings
from enumreg_policy.rules import contacts, hostnames, numbers, periods, records, statuses

PLAN = Plan.load()


def judge_token(document, use):
    token = reading.read(document)
    return token, rules.judge(token, PLAN, use, clock.today())[1]


def _number_findings(request):
    place = PLAN.place(request.number)
    for part in (getattr(request, name, None) for name in ("provision", "add", "remove")):
        if part is not None:
            number = Number(contacts=part.contacts)
            number.MergeFrom(Number(ds=part.ds, naptrs=part.naptrs))
            yield from records.valid_records(number, Number(), place)
            yield from numbers.valid_number(number, place)
            yield from records.remove_records(number, part.ds, part.naptrs)
            added = getattr(part, "statuses", ())
            yield from statuses.change(Meta(), added, added, statuses.NUMBER_STATUSES)
    end = periods.period_end(clock.today(), getattr(request, "period_months", 0))
    yield from periods.within_cap(end, clock.today())


def _contact_findings(contact):
    contacts.normalise(contact)
    return [*contacts.valid_id(contact.id or "none"), *contacts.valid_contact(contact)]


# By the name of a request's field.
_RULES = {
    "number": _number_findings,
    "numbers": lambda r: [c for n in r.numbers if (c := PLAN.place(n).exclusion)],
    "contact": lambda r: _contact_findings(r.contact) if isinstance(r.contact, Contact) else (),
    "postal_infos": lambda r: _contact_findings(Contact(postal_infos=r.postal_infos)),
    "hostnames": lambda r: hostnames.valid_set(r.hostnames, PLAN),
    "name": lambda r: hostnames.valid_hostname(hostnames.canonical(r.name), PLAN),
}


class Rules:
    """Stands where a backend would. It holds no object, so it refuses what the rules let by."""

    available = False

    async def call(self, request, response_type, timeout=0):
        request = type(request).FromString(request.SerializeToString())
        if isinstance(request, VerifyTokenRequest):
            token, findings = judge_token(request.document, request.use)
            require(token.findings, findings)
            return response_type()
        found = (rule(request) for field, rule in _RULES.items() if hasattr(request, field))
        raise Refused(*require(*found), conditions.NOT_FOUND("there is no store"))


@functools.cache
def _frontend():
    backend, shared = Rules(), RedisStore(None)
    counters = Counters(shared)
    frontend = Frontend(
        settings=Settings.model_construct(mode="sandbox"),
        policy=backend,
        verifier=backend,
        zone=backend,
        queues=Queues(backend),
        deliveries=Deliveries(backend),
        counters=counters,
        sessions=SessionLimit(shared, 1),
        logins=LoginGate(counters, 1),
    )
    return frontend, asyncio.new_event_loop()


def answer(document):
    frontend, loop = _frontend()
    session = Session(frontend, "127.0.0.1", registrar="" if b"login>" in document else "9001")
    session.ask_for((*greeting.OBJECTS, *greeting.EXTENSIONS))
    return loop.run_until_complete(dispatch.answer(session, document)).document.encode()
