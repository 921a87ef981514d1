"""What a change to a contact, a set, a host or a route means for the numbers that use it."""

from collections.abc import Collection, Sequence

from enumreg import conditions
from enumreg.numbers.profile import HolderRules
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Contact, Host, Nsset, Number, Route
from enumreg_policy.rules import contacts, hostnames
from enumreg_policy.transaction import Transaction, key_of

# One command rewrites them all.
MAX_SIGNED = 2000


async def check_changed_contact(tx: Transaction, contact: Contact, old: Contact) -> list[Condition]:
    """It must still be fit for the numbers that it holds (registrar manual, 6.1.6)."""
    findings = list(contacts.valid_contact(contact, old))
    if contacts.same_details(contact, old):
        return findings
    findings += await none_locked(tx, contact)
    demanding = {name: k for name, k in tx.plan.kinds.items() if k.numberholder != HolderRules()}
    for kind, listed in await tx.contacts.holdings(contact) if demanding else []:
        if kind in demanding:
            findings += contacts.can_hold(contact, demanding[kind], listed)
    return findings


async def none_locked(tx: Transaction, subject: Contact | Host | Nsset | Route) -> list[Condition]:
    if not (locked := await tx.numbers.locked_user_of(subject)):
        return []
    which = locked.e164 if locked.meta.sponsor == tx.registrar.id else "a number"
    details = f"{which} has the status serverUpdateProhibited, and uses {key_of(subject)}"
    return [conditions.STATUS_PROHIBITS(details)]


async def name_servers_of(tx: Transaction, number: Number) -> set[str]:
    """Also those that it has been given and that are not linked yet."""
    if number.nsset_roid and await tx.nssets.refer_to([number.nsset_roid]):
        # The names stay as they are until the commit.
        return set((await tx.nssets.lock_content(number.nsset_roid)).hostnames)
    linked = await tx.hosts.names_by_roid(number.host_roids)
    return {*linked.values(), *hostnames.distinct(number.hostnames)}


async def drop_stale_ds(tx: Transaction, number: Number) -> list[Condition]:
    """The ENUM NL dialect cannot see DS records, so they go with the name servers they were for."""
    before = tx.numbers.as_stored(number)
    if not before.ds or await name_servers_of(tx, before) == await name_servers_of(tx, number):
        return []
    del number.ds[: len(before.ds)]
    return [conditions.DS_REMOVED("they were for the keys of the former name servers")]


async def follow_new_names(tx: Transaction, nsset: Nsset, old: Collection[str]) -> list[Condition]:
    """As `drop_stale_ds`, for all the numbers of a set."""
    if set(old) == set(nsset.hostnames):
        return []
    if locked := await none_locked(tx, nsset):
        return locked
    signed = await tx.numbers.lock_signed(nsset.meta.roid, MAX_SIGNED + 1)
    if len(signed) > MAX_SIGNED:
        details = f"more than {MAX_SIGNED} of its numbers have DS records, which would be removed"
        return [conditions.NSSET_IN_USE(f"{details}; remove those first, or use another set")]
    for number in signed:
        del number.ds[:]
        tx.touch(number.meta)
        await tx.numbers.save(number)
        tx.record_side_effect(ACTION_UPDATE, number, f"the name servers of {key_of(nsset)} changed")
    return _ds_removed_from([each for each in signed if each.meta.sponsor == tx.registrar.id])


def _ds_removed_from(numbers: Sequence[Number]) -> list[Condition]:
    named = ", ".join(each.e164 for each in numbers[:10])
    more = f" and {len(numbers) - 10} more" * (len(numbers) > 10)
    details = f"those of {named}{more} were for the keys of the former name servers"
    return [conditions.DS_REMOVED(details)] if numbers else []
