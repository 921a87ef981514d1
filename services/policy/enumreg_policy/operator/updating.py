"""An import's changes to objects that exist, by the steps that commands take."""

from collections.abc import Collection

from enumreg import conditions
from enumreg.conditions import is_error
from enumreg.policy.v1.bulk_pb2 import BulkObject
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Contact, Nsset, Number, Route
from enumreg_policy.operator.comparison import only
from enumreg_policy.rules import import_updates, naptrs, routes
from enumreg_policy.steps import copies, dependents, notices, routing
from enumreg_policy.steps.storing import store_number
from enumreg_policy.store.objects import Contended
from enumreg_policy.transaction import TYPES, Object, Transaction


async def choose_name_servers(
    tx: Transaction, number: Number, given: Number, fields: Collection[str]
) -> None:
    """A set takes the place of hosts, and other names that of a set."""
    if "hostnames" in fields or given.nsset_roid:
        del number.host_roids[:]
    roid = tx.numbers.as_stored(number).nsset_roid
    if roid and given.hostnames and not given.nsset_roid:
        names = await dependents.name_servers_of(tx, Number(hostnames=given.hostnames))
        stays = names == set((await tx.nssets.refer_to([roid]))[roid].hostnames)
        number.nsset_roid = roid if stays else ""
        if stays:
            del number.hostnames[:]


async def choose_route(
    tx: Transaction, number: Number, given: Number, fields: Collection[str]
) -> list[Condition]:
    """A route takes the place of NAPTRs. Unless `route` is stated, one with those records stays."""
    if given.route and not given.naptrs:
        del number.naptrs[:]
    route = None if "route" in fields else await routing.route_of(tx, number)
    if route and not (given.route or given.naptrs):
        return []
    number.route, number.route_roid = given.route, ""
    if not route:
        return []
    for naptr in number.naptrs:
        naptrs.normalise(naptr)
    name, zone = routes.full_name(number.meta.sponsor, given.route), tx.plan.zone_named(number.kind)
    wanted = (await tx.routes.refer_to([name])).get(name) if given.route else None
    wanted = wanted or Route(naptrs=number.naptrs)
    ttls = {each.ttl if each.HasField("ttl") else zone and zone.dns.ttl for each in (route, wanted)}
    if len(ttls) == 1 and routes.same_naptrs(route.naptrs, wanted.naptrs):
        number.route, number.route_roid = "", route.meta.roid
        del number.naptrs[:]
        return []
    return [conditions.ROUTE_LEFT(f"{number.e164} has other records now than {route.name}")]


async def lock(tx: Transaction, stored: Object) -> None:
    """Numbers are locked when they are read; the others only once they turn out to differ."""
    if isinstance(stored, Number):
        return
    store, roid = tx.store_of(type(stored)), stored.meta.roid
    if isinstance(stored, Nsset):
        locked = await tx.nssets.lock_content(roid)
    else:
        locked = await store.lock(store.names(stored)[0])
    if locked != stored:
        raise Contended


async def check_change(tx: Transaction, subject: Object, stored: Object) -> list[Condition]:
    """What only a change must mind. With no error, what depends on the object has followed."""
    match subject, stored:
        case Number() as number, Number() as before:
            return [
                *import_updates.may_update_number(number, before),
                *await _kept_ds(tx, number, before),
            ]
        case Contact() as contact, Contact() as old:
            findings = list(import_updates.may_update_contact(contact, old))
            findings += await dependents.check_changed_contact(tx, contact, old)
            return findings + await copies.can_separate(tx, old, old.meta.sponsor)
        case Route() as route, Route() as was:
            return await routing.check_route(tx, route, was)
        case Nsset() as nsset, Nsset() as former:
            return await _follow_set(tx, nsset, former)
    return []


async def save(tx: Transaction, subject: Object, stored: Object, reason: str) -> None:
    tx.touch(subject.meta)
    if isinstance(subject, Number):
        await store_number(tx, ACTION_UPDATE, subject, reason=reason)
        notices.tell_of_intervention(tx, "update", subject, reason)
        return
    if isinstance(stored, Contact):
        await copies.separate(tx, stored)
    store = tx.store_of(type(subject))
    await store.save(subject)
    store.remember(subject)
    tx.record(ACTION_UPDATE, subject, reason=reason)


async def shown(tx: Transaction, subject: Object, changed: Collection[str]) -> BulkObject:
    """Its changed fields, as an import states them."""
    part = only(subject, changed)
    if isinstance(part, Number):
        part.hostnames.extend(sorted((await tx.hosts.names_by_roid(part.host_roids)).values()))
        part.route = route.name if (route := await routing.route_of(tx, part)) else ""
    stated = BulkObject()
    getattr(stated, TYPES[type(part)].noun).CopyFrom(part)
    return stated


async def _kept_ds(tx: Transaction, number: Number, before: Number) -> list[Condition]:
    links = [(each.nsset_roid, set(each.host_roids)) for each in (number, before)]
    if number.ds and number.ds == before.ds and links[0] != links[1]:
        details = "its DS records stay, and must match the keys of its new name servers"
        return [conditions.KEPT_BY_IMPORT(details)]
    return []


async def _follow_set(tx: Transaction, nsset: Nsset, former: Nsset) -> list[Condition]:
    is_new = set(nsset.hostnames) != set(former.hostnames)
    signed = await tx.numbers.lock_signed(nsset.meta.roid, 1) if is_new else []
    findings = await dependents.follow_new_names(tx, nsset, former.hostnames)
    if signed and not any(map(is_error, findings)):
        details = f"those of the numbers of {nsset.meta.roid} were for the former name servers"
        findings.append(conditions.DS_REMOVED(details))
    return findings
