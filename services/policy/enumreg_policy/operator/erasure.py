"""Erasing a person: find them in the history, which knows every object, then rewrite what has them.

Their contacts go last, so that a run which is cut short finds everything again.
"""

from collections import Counter
from functools import partial

from enumreg import conditions
from enumreg.conditions import Refused, require
from enumreg.policy.v1.erasure_pb2 import (
    ErasePersonRequest,
    ErasePersonResponse,
    Erasure,
    FoundContact,
)
from enumreg.policy.v1.feed_pb2 import Event
from enumreg.policy.v1.operator_pb2 import HistoryEntry
from enumreg.registry.v1.commands_pb2 import ACTION_DELETE, ACTION_UPDATE, Outcome
from enumreg.registry.v1.objects_pb2 import (
    OBJECT_TYPE_NSSET,
    OBJECT_TYPE_NUMBER,
    Contact,
    Nsset,
    Number,
)
from enumreg.runtime.storage.database import Session
from enumreg_policy.reads import Reads
from enumreg_policy.rules.erasure import Person, name_of, naptrs_of
from enumreg_policy.rules.text import plain_text
from enumreg_policy.runner import Runner
from enumreg_policy.steps import handover, notices
from enumreg_policy.store import events, journal
from enumreg_policy.store.erasure import Rewriter, search
from enumreg_policy.store.numbers import Numbers
from enumreg_policy.transaction import REMOVALS, Transaction

REASON = "personal data erased"
BATCH = 50
# A route holds nothing but what the DNS serves, so only its history changes.
_REWRITTEN: dict[int, type[Number | Nsset]] = {OBJECT_TYPE_NUMBER: Number, OBJECT_TYPE_NSSET: Nsset}


class Eraser:
    def __init__(self, runner: Runner, reads: Reads) -> None:
        self._runner = runner
        self._reads = reads

    async def erase_person(self, request: ErasePersonRequest) -> ErasePersonResponse:
        if not (request.contacts or request.numbers):
            raise Refused(conditions.VALUE_MISSING("name a contact or a number"))
        require(*(plain_text("a contact", name) for name in request.contacts))
        async with self._reads.database.dedicated() as session:
            contacts = {await _roid_of(session, name): Contact() for name in request.contacts}
            numbers = set(map(self._reads.plan.number_of, request.numbers))
            if unknown := numbers - await journal.ever_used(session, "key", numbers):
                raise Refused(conditions.NOT_FOUND(f"the history has nothing on {min(unknown)}"))
            person = Person(not request.without_copies, contacts, numbers)
            response = await self._pass(session, person, request.dry_run)
            if not request.dry_run:
                # For the copies and references that registrars made meanwhile.
                _merge(response, await self._pass(session, person, dry_run=False))
        return response

    async def _pass(self, session: Session, person: Person, dry_run: bool) -> ErasePersonResponse:
        await _find(session, person)
        # A later event may have brought one of their NAPTRs back, and the DNS must get that.
        head = (await events.head(session)).position
        published = await _spare_live_naptrs(session, person)
        for roid in await _own_routes(session, person):
            published += await _learn_route(session, person, roid)
        response = _findings(person, published)

        def erase(event: Event, position: int) -> None:
            person.erase_from_event(event)
            if 0 < position <= head:
                person.drop_naptrs(event)

        numbers = [e164 for e164, naptrs in person.naptrs.items() if naptrs]
        clues = set(
            map(str.encode, (*person.contacts, *person.ids, *numbers, *person.route_naptrs))
        )
        counts = Counter(events=await Rewriter(session, dry_run).events(clues, erase))
        referrers = sorted(person.referrers.values(), key=lambda each: each.key)
        for start in range(0, len(referrers), BATCH):
            batch = referrers[start : start + BATCH]
            counts += await self._runner.run_job(partial(_erase_from, person, batch, dry_run))
        counts += await self._runner.run_job(partial(_erase_contacts, person, dry_run))
        for name, count in counts.items():
            setattr(response, name, count)
        return response


async def _roid_of(session: Session, name: str) -> str:
    """An id is free again once its contact is deleted, so it may have been several people's."""
    pages = journal.history(session, name)
    found = {
        e.outcome.roid: e.contact async for page in pages for e in page if e.HasField("contact")
    }
    if not found:
        raise Refused(conditions.NO_SUCH_CONTACT(f"the history has no contact {name}"))
    if len(found) > 1:
        each = (f"{roid} ({name_of(c)}, at {c.meta.sponsor})" for roid, c in found.items())
        details = f"{name} has been the id of {' and '.join(each)}; name them by roid"
        raise Refused(conditions.INVALID_VALUE(details))
    return min(found)


async def _find(session: Session, person: Person) -> None:
    followed = set[bytes]()
    while clues := person.clues() - followed:
        followed |= clues
        async for _, body in search(session, "history", clues):
            person.learn(HistoryEntry.FromString(body))


async def _spare_live_naptrs(session: Session, person: Person) -> list[str]:
    """Returns the numbers that have any."""
    published = []
    for number in await Numbers(session).find(person.naptrs):
        if not number.restorable_until and (live := person.naptrs[number.e164] & naptrs_of(number)):
            person.naptrs[number.e164] -= live
            published.append(number.e164)
    return sorted(published)


async def _own_routes(session: Session, person: Person) -> list[str]:
    """Those that nobody else's number ever used."""
    own = set(person.routes)
    async for _, body in search(session, "history", {roid.encode() for roid in own}):
        number = HistoryEntry.FromString(body).number
        if person.is_a_stranger_to(number):
            own.discard(number.route_roid)
        if not own:
            break
    return sorted(own)


async def _learn_route(session: Session, person: Person, roid: str) -> list[str]:
    """Returns its name if it is still there, with NAPTRs that stay."""
    pages = journal.history(session, roid)
    entries = [e async for page in pages for e in page if e.route.meta.roid == roid]
    if not entries:
        return []
    last = entries[-1]
    live = set() if last.outcome.action in REMOVALS else naptrs_of(last.route)
    person.route_naptrs[roid] = {each for e in entries for each in naptrs_of(e.route)} - live
    person.referrers[roid] = last.outcome
    return [f"route {last.route.name} of {last.route.meta.sponsor}"] if live else []


def _findings(person: Person, published: list[str]) -> ErasePersonResponse:
    contacts = [
        FoundContact(roid=roid, id=contact.id, sponsor=contact.meta.sponsor, name=name_of(contact))
        for roid, contact in sorted(person.contacts.items())
    ]
    tokens = sorted(f"{f.serial} of entity {f.entity} for {f.e164}" for f in person.tokens.values())
    return ErasePersonResponse(contacts=contacts, tokens=tokens, still_published=published)


def _merge(first: ErasePersonResponse, second: ErasePersonResponse) -> None:
    known = {contact.roid for contact in first.contacts}
    first.contacts.extend(contact for contact in second.contacts if contact.roid not in known)
    first.tokens[:] = second.tokens
    for name in ("live_objects", "history_entries", "ledger_rows", "events"):
        setattr(first, name, getattr(first, name) + getattr(second, name))


async def _erase_from(
    person: Person, referrers: list[Outcome], dry_run: bool, tx: Transaction
) -> Counter[str]:
    counts, rewriter = Counter[str](), Rewriter(tx.session, dry_run)
    for referrer in referrers:
        if kind := _REWRITTEN.get(referrer.object_type):
            counts["live_objects"] += await _erase_live(tx, person, kind, referrer.key, dry_run)
        counts["history_entries"] += await rewriter.history(referrer.roid, person.erase_from_entry)
    return counts


async def _erase_contacts(person: Person, dry_run: bool, tx: Transaction) -> Counter[str]:
    counts, rewriter = Counter[str](), Rewriter(tx.session, dry_run)
    for roid in sorted(person.contacts):
        counts["live_objects"] += await _erase_live(tx, person, Contact, roid, dry_run)
        counts["ledger_rows"] += await rewriter.ledger(roid, person.registrars)
        counts["history_entries"] += await rewriter.history(roid, person.erase_from_entry)
    if not dry_run:
        numbers = list(person.naptrs)
        tx.announce(
            Erasure(contact_roids=person.contacts, registrars=person.registrars, numbers=numbers)
        )
    return counts


async def _erase_live(
    tx: Transaction, person: Person, kind: type[Contact | Nsset | Number], name: str, dry_run: bool
) -> bool:
    """False if it is deleted, or holds nothing of the person's."""
    try:
        subject: Contact | Nsset | Number = await tx.store_of(kind).lock(name)
    except Refused as refused:
        if refused.result != 2303:
            raise
        return False
    before = subject.SerializeToString()
    person.erase_from(subject)
    changed = subject.SerializeToString() != before
    if changed and not dry_run:
        await _save(tx, subject)
    return changed


async def _save(tx: Transaction, subject: Contact | Nsset | Number) -> None:
    """A contact that nothing refers to is deleted."""
    if isinstance(subject, Contact) and not await tx.contacts.user_of(subject):
        handover.call_off(tx, subject)
        await tx.contacts.delete(subject)
        tx.record(ACTION_DELETE, subject, reason=REASON)
        return
    tx.touch(subject.meta)
    await tx.store_of(type(subject)).save(subject)
    tx.record(ACTION_UPDATE, subject, reason=REASON)
    if isinstance(subject, Number):
        notices.tell_of_intervention(tx, "update", subject, REASON)
