"""What the registry holds once it has come to rest."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

import dns.query
from dns.rdatatype import NAPTR, NS

from enumreg.numbers.e164 import split_domain, to_domain
from enumreg.policy.v1.feed_pb2 import Event
from enumreg.policy.v1.operator_pb2 import HistoryEntry
from enumreg.registry.v1.commands_pb2 import ACTION_END_COOLDOWN
from enumreg.registry.v1.objects_pb2 import Contact, Number, Route
from tests.chaos import carriers
from tests.chaos.traffic import Registrar
from tests.support.dns import endpoint, query, tsig_key
from tests.support.waiting import eventually

APEXES = ("1.3.e164.arpa", "4.4.e164.arpa")
AT_REST = """
    WITH log AS (SELECT coalesce(max(position), 0) AS head FROM policy.events)
    SELECT NOT EXISTS (SELECT FROM policy.outbox)
       AND (SELECT position = head FROM messaging.feed_cursor)
       AND (SELECT position = head FROM zone.feed)
       AND NOT EXISTS (SELECT FROM zone.fan_outs)
       AND NOT EXISTS (SELECT FROM messaging.awaited_responses)
    FROM log
"""
QUEUES = """
    SELECT registrar, count, (SELECT count(*) FROM messaging.messages WHERE registrar = q.registrar)
    FROM messaging.queues q
"""
LEDGER = "SELECT cltrid, registrar, transaction, object, amount FROM policy.ledger"


@dataclass
class Evidence:
    # From the registrars.
    transforms: list
    messages: list
    late_results: dict
    surprises: list
    # From the databases.
    history: list
    objects: dict
    ledger: list
    spent_serials: list
    events: list
    queue_counts: list
    # From the DNS: each number's name servers or NAPTR regexes.
    zone: dict


def gather(traffic):
    sandbox = traffic.sandbox
    sandbox.wait_until_serving()
    eventually(lambda: sandbox.sql(AT_REST)[0][0], 120)
    queue_counts = [tuple(row) for row in sandbox.sql(QUEUES)]
    for id in traffic.passwords:
        registrar = Registrar(traffic, id, 0)
        eventually(registrar.log_in)
        eventually(lambda r=registrar: r.epp.poll().code != 2400)
        while registrar.take_message():
            pass
        registrar.close()

    def bodies(message_type, source):
        return [
            message_type.FromString(row[0]) for row in sandbox.sql(f"SELECT body FROM {source}")
        ]

    routes = {route.meta.roid: route for route in bodies(Route, "policy.routes")}
    objects = {("number", n.e164): _number(n, routes) for n in bodies(Number, "policy.numbers")}
    for route in routes.values():
        state = {"sponsor": route.meta.sponsor, "regexp": route.naptrs[0].regexp}
        objects["route", route.name] = state
    for contact in bodies(Contact, "policy.contacts"):
        state = {"sponsor": contact.meta.sponsor, "name": contact.card.last_name}
        objects["contact", contact.id] = state
    for roid, sponsor, names in sandbox.sql("SELECT roid, sponsor, hostnames FROM policy.nssets"):
        objects["nsset", roid] = {"sponsor": sponsor, "hostnames": names}
    events = sandbox.sql("SELECT position, body FROM policy.events ORDER BY position")
    return Evidence(
        transforms=traffic.transforms,
        messages=list(traffic.messages.values()),
        late_results=traffic.late_results,
        surprises=traffic.surprises,
        history=[
            entry
            for entry in bodies(HistoryEntry, "policy.history ORDER BY id")
            # A token that takes a kept number ends that too.
            if entry.command.registrar and entry.outcome.action != ACTION_END_COOLDOWN
        ],
        objects=objects,
        ledger=[tuple(row) for row in sandbox.sql(LEDGER)],
        spent_serials=[row[0] for row in sandbox.sql("SELECT serial FROM policy.token_uses")],
        events=[(row[0], Event.FromString(row[1]).command.cltrid) for row in events],
        queue_counts=queue_counts,
        zone=_transferred(sandbox) | _answered(sandbox, traffic.transforms),
    )


def _answered(sandbox, transforms):
    """In the private zone, what each number gets, whichever entry it comes from."""
    asked = carriers.numbers_to_ask(each.key for each in transforms)
    found = {n: query(sandbox, to_domain(n, "enum.example"), "NAPTR").answer for n in asked}
    return {n: [each.regexp.decode() for each in got[0]] for n, got in found.items() if got}


def _number(number, routes):
    if number.e164.startswith(carriers.PREFIX):
        route, kept = routes[number.route_roid].name, bool(number.restorable_until)
        return {"sponsor": number.meta.sponsor, "route": route, "kept": kept}
    return {
        "sponsor": number.meta.sponsor,
        "nsset": number.nsset_roid,
        "disabled": any(status.value == "clientHold" for status in number.meta.statuses),
        "expires_on": date.fromisoformat(number.expires_on),
        "naptrs": sorted(naptr.regexp for naptr in number.naptrs),
    }


def _transferred(sandbox):
    (host, port), key = endpoint(sandbox), tsig_key(sandbox)
    zone = defaultdict(list)
    for apex in APEXES:
        messages = dns.query.xfr(
            host, apex, port=port, keyring=key, keyname=key.name, relativize=False, timeout=30
        )
        for rrset in (rrset for message in messages for rrset in message.answer):
            if (name := rrset.name.to_text(omit_final_dot=True)) == apex:
                continue
            records = zone[split_domain(name)[0]]
            if rrset.rdtype == NS:
                records += [each.target.to_text(omit_final_dot=True) for each in rrset]
            elif rrset.rdtype == NAPTR:
                records += [each.regexp.decode() for each in rrset]
    return {number: sorted(records) for number, records in zone.items()}
