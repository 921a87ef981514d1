"""A number or set never depends on another registrar's contact, set or route: it gets a copy."""

from collections.abc import Sequence

from enumreg.conditions import CONTACT_IN_USE, STATUS_PROHIBITS, require
from enumreg.registry.v1.commands_pb2 import ACTION_CREATE, ACTION_UPDATE
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, Contact, Host, Nsset, Number
from enumreg_policy.rules import Findings, statuses
from enumreg_policy.rules.numbers import contacts_of
from enumreg_policy.steps import routing
from enumreg_policy.store.objects import Contended
from enumreg_policy.transaction import Object, Transaction

# One command rewrites them all.
MAX_USERS = 1000


async def make_independent(tx: Transaction, number: Number) -> None:
    """For a number that has a new sponsor."""
    sponsor, reason = number.meta.sponsor, f"for the transfer of {number.e164}"
    for contact in (await tx.contacts.refer_to(contacts_of(number))).values():
        if contact.meta.sponsor != sponsor:
            _relink(number, contact, await _copy(tx, contact, sponsor, reason))
    if (route := await routing.route_of(tx, number)) and route.meta.sponsor != sponsor:
        routing.leave(number, route)
    nsset = (await tx.nssets.refer_to([number.nsset_roid])).get(number.nsset_roid)
    if nsset is None or nsset.meta.sponsor == sponsor:
        return
    if number.dialect == DIALECT_ENUM_NL:
        copy = Nsset(meta=await tx.new_meta("N", sponsor), hostnames=nsset.hostnames)
        await _create(tx, copy, reason)
        number.nsset_roid = copy.meta.roid
        return
    hosts = await tx.hosts.refer_to(nsset.hostnames)
    for name in sorted(set(nsset.hostnames) - hosts.keys()):
        hosts[name] = Host(meta=await tx.new_meta("H", sponsor), name=name)
        await _create(tx, hosts[name], reason)
    number.nsset_roid = ""
    number.host_roids.extend(hosts[name].meta.roid for name in nsset.hostnames)


async def can_separate(tx: Transaction, contact: Contact, sponsor: str) -> list[Condition]:
    """Whether all that refers to the contact, and is not this sponsor's, can be given copies."""
    users = await _foreign_users(tx, contact, sponsor)
    return list(_obstacles(contact, users))


async def separate(tx: Transaction, contact: Contact) -> None:
    """Before it is changed or once it is transferred, other registrars' objects get copies."""
    users = await _foreign_users(tx, contact, contact.meta.sponsor)
    require(_obstacles(contact, users))
    copies: dict[str, Contact] = {}
    reason = f"{contact.meta.roid} is another registrar's"
    for user in users:
        if (sponsor := user.meta.sponsor) not in copies:
            copies[sponsor] = await _copy(tx, contact, sponsor, reason)
        _relink(user, contact, copies[sponsor])
        await tx.store_of(type(user)).save(user)
        tx.record_side_effect(ACTION_UPDATE, user, reason)


async def _foreign_users(tx: Transaction, contact: Contact, sponsor: str) -> list[Number | Nsset]:
    question = contact.meta.roid, sponsor, MAX_USERS + 1
    return [
        *await tx.numbers.lock_others_using(*question),
        *await tx.nssets.lock_others_using(*question),
    ]


def _obstacles(contact: Contact, users: Sequence[Number | Nsset]) -> Findings:
    if len(users) > MAX_USERS:
        yield CONTACT_IN_USE(f"more than {MAX_USERS} of another's objects refer to {contact.id}")
    if any(statuses.is_locked(user.meta) for user in users):
        yield STATUS_PROHIBITS(f"a number that the operator has locked refers to {contact.id}")


async def _copy(tx: Transaction, original: Contact, sponsor: str, reason: str) -> Contact:
    copy = Contact.FromString(original.SerializeToString())
    copy.meta.CopyFrom(await tx.new_meta("C", sponsor))
    copy.id, copy.copied_from = copy.meta.roid, original.meta.roid
    await _create(tx, copy, reason)
    return copy


async def _create(tx: Transaction, subject: Object, reason: str) -> None:
    if not await tx.store_of(type(subject)).insert(subject):
        raise Contended
    tx.record_side_effect(ACTION_CREATE, subject, reason)


def _relink(user: Number | Nsset, old: Contact, new: Contact) -> None:
    for link in (user.numberholder, *user.contacts) if isinstance(user, Number) else [user.contact]:
        if link.roid == old.meta.roid:
            link.id, link.roid = new.id, new.meta.roid
