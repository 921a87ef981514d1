"""Pointing numbers and sets at other objects. Each step returns what it found wrong."""

from collections.abc import Collection, Sequence

from enumreg.conditions import NO_CHANGE, ROUTE_LEFT, VALUE_MISSING
from enumreg.numbers.profile import Kind
from enumreg.policy.v1.numbers_pb2 import Provision
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, ContactLink, Nsset, Number
from enumreg_policy.rules import contacts, hostnames, statuses
from enumreg_policy.rules.numbers import MAX_CONTACTS, contacts_of, is_listed
from enumreg_policy.steps import routing
from enumreg_policy.transaction import Transaction


def provision(tx: Transaction, number: Number, given: Provision) -> list[Condition]:
    """Replace the number's contacts, name servers and options, and add the given records."""
    number.numberholder.CopyFrom(ContactLink(id=given.numberholder))
    del number.contacts[:], number.host_roids[:]
    number.contacts.extend(ContactLink(id=link.id, role=link.role) for link in given.contacts)
    number.nsset_roid, number.range_holder = given.nsset_roid, given.range_holder
    findings = _choose_route(number, given)
    number.MergeFrom(Number(hostnames=given.hosts, ds=given.ds, naptrs=given.naptrs))
    number.options.CopyFrom(given.options)
    number.options.disabled = False
    statuses.put(number.meta, statuses.CLIENT_HOLD, given.options.disabled)
    if tx.command.dialect == DIALECT_ENUM_NL and not given.nsset_roid:
        findings.append(VALUE_MISSING("a number needs a nameserver set"))
    return findings


def _choose_route(number: Number, given: Provision) -> list[Condition]:
    """A route takes the place of NAPTRs, and NAPTRs that of a route."""
    if given.route:
        number.route = given.route
        del number.naptrs[:]
    elif given.naptrs and number.route_roid:
        number.route_roid = ""
        return [ROUTE_LEFT(f"{number.e164} now has the given NAPTRs, in place of its route")]
    return []


async def link(
    tx: Transaction, number: Number, kind: Kind | None, before: Number
) -> list[Condition]:
    """Resolve its contacts, set and route, and turn its `hostnames` into more hosts."""
    kept = contacts_of(before) if before.meta.sponsor == number.meta.sponsor else {}
    findings = await _link_contacts(tx, number, kind, kept)
    if roid := number.nsset_roid:
        nsset = (await tx.nssets.refer_to([roid])).get(roid)
        sponsor = number.meta.sponsor
        findings += hostnames.own_nsset(nsset, sponsor) if nsset else [tx.nssets.missing(roid)]
    names = hostnames.distinct(number.hostnames)
    del number.hostnames[:]
    known = await tx.hosts.refer_to(names)
    for name in names:
        if name not in known:
            findings.append(tx.hosts.missing(name))
        elif known[name].meta.roid in number.host_roids:
            findings.append(NO_CHANGE(f"{name} already was one of its name servers"))
        else:
            number.host_roids.append(known[name].meta.roid)
    return findings + await routing.link(tx, number, before)


async def unlink_hosts(tx: Transaction, number: Number, given: Sequence[str]) -> list[Condition]:
    names, findings = hostnames.distinct(given), []
    known = await tx.hosts.refer_to(names)
    for name in names:
        if name not in known:
            findings.append(tx.hosts.missing(name))
        elif known[name].meta.roid in number.host_roids:
            number.host_roids.remove(known[name].meta.roid)
        else:
            findings.append(NO_CHANGE(f"{name} was not one of its name servers"))
    return findings


async def link_nsset_contact(tx: Transaction, nsset: Nsset, name: str) -> list[Condition]:
    kept = [nsset.contact.roid]
    nsset.ClearField("contact")
    if not name:
        return []
    nsset.contact.id = name
    return await _link_contact(tx, nsset.contact, nsset.meta.sponsor, kept)


async def _link_contacts(
    tx: Transaction, number: Number, kind: Kind | None, kept: Collection[str]
) -> list[Condition]:
    if not number.numberholder.id:
        number.ClearField("numberholder")
    links = [
        each for each in (number.numberholder, *number.contacts[: MAX_CONTACTS + 1]) if each.id
    ]
    await tx.contacts.refer_to({each.id for each in links})
    findings, sponsor = [], number.meta.sponsor
    if number.numberholder.id:
        findings += await _link_contact(tx, number.numberholder, sponsor, kept, (number, kind))
    for each in number.contacts[: MAX_CONTACTS + 1]:
        findings += await _link_contact(tx, each, sponsor, kept)
    distinct = {(each.id, each.role): each for each in number.contacts}
    if len(distinct) < len(number.contacts):
        findings.append(NO_CHANGE("a contact was already there with that type"))
        unique = Number(contacts=distinct.values())
        del number.contacts[:]
        number.MergeFrom(unique)
    return findings


async def _link_contact(
    tx: Transaction,
    link: ContactLink,
    sponsor: str,
    kept: Collection[str],
    holds: tuple[Number, Kind | None] | None = None,
) -> list[Condition]:
    """The roids in `kept` may be another registrar's."""
    if (contact := (await tx.contacts.refer_to([link.id])).get(link.id)) is None:
        return [tx.contacts.missing(link.id)]
    foreign = (
        [] if contact.meta.roid in kept else [*contacts.own_contact(contact, sponsor, link.id)]
    )
    link.id, link.roid = contact.id, contact.meta.roid
    # A registrar learns nothing more of another's contact.
    if foreign and tx.registrar.id:
        return foreign
    if holds is None:
        return [*foreign, *contacts.can_be_contacted(contact)]
    number, kind = holds
    return [*foreign, *(contacts.can_hold(contact, kind, is_listed(number)) if kind else ())]
