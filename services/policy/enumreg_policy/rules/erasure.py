"""Which data is a person's, and what stands in its place once it is erased."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from enumreg.erasure import anonymous_id, forget_in_change, forget_in_outcome
from enumreg.policy.v1.feed_pb2 import Event, Publication, RouteRecords
from enumreg.policy.v1.operator_pb2 import HistoryEntry
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.registry.v1.objects_pb2 import Contact, ContactLink, Nsset, Number, Route
from enumreg.registry.v1.tokens_pb2 import TokenFacts, Validation
from enumreg.tokens import erasure as tokens

ERASED = "erased"
# Nobody can have this domain (RFC 2606), nor this country code (E.164).
NO_EMAIL, NO_PHONE = "erased@example.net", "+999.0"


@dataclass
class Person:
    """What history tells of someone. It only grows, so the order of learning does not matter."""

    with_copies: bool
    # By roid, as each last was.
    contacts: dict[str, Contact]
    # Those that the operator says are theirs.
    numbers: set[str]
    ids: set[str] = field(default_factory=set)
    emails: set[str] = field(default_factory=set)
    registrars: set[str] = field(default_factory=set)
    # By signed digest.
    tokens: dict[bytes, TokenFacts] = field(default_factory=dict)
    # Serialised, for each number that they held.
    naptrs: defaultdict[str, set[bytes]] = field(default_factory=lambda: defaultdict(set))
    # The roids of the routes that those numbers used.
    routes: set[str] = field(default_factory=set)
    # Serialised, for each of those routes that nobody else used.
    route_naptrs: dict[str, set[bytes]] = field(default_factory=dict)
    # The numbers, sets and routes that mention any of this, by roid.
    referrers: dict[str, Outcome] = field(default_factory=dict)

    def clues(self) -> set[bytes]:
        """Any history entry that concerns them holds one of these."""
        emails = {spelling for each in self.emails for spelling in (each, each.lower())}
        return {*map(str.encode, (*self.contacts, *self.numbers, *emails)), *self.tokens}

    def learn(self, entry: HistoryEntry) -> None:
        if entry.HasField("contact"):
            self._learn_contact(entry.contact, entry.command.registrar)
            return
        number = entry.number
        holds = self._holds(number)
        own = [each.facts for each in _tokens(number) if self._owns(each, holds)]
        self.tokens |= {facts.signed_digest: facts for facts in own}
        if holds:
            self.naptrs[number.e164] |= naptrs_of(number)
            self.routes |= {number.route_roid} - {""}
        if holds or own or self._links(number) or self._links(entry.nsset):
            self.referrers[entry.outcome.roid] = entry.outcome

    def is_a_stranger_to(self, number: Number) -> bool:
        """It was never theirs, or it is someone else's in this version."""
        anothers = bool(number.numberholder.roid) and not self._holds(number)
        return anothers or number.e164 not in self.naptrs

    def _holds(self, number: Number) -> bool:
        return number.numberholder.roid in self.contacts or number.e164 in self.numbers

    def _learn_contact(self, contact: Contact, actor: str) -> None:
        roid, source = contact.meta.roid, contact.copied_from if self.with_copies else ""
        if roid in self.contacts or source in self.contacts:
            self.contacts[roid] = contact
            if source:
                self.contacts.setdefault(source, Contact())
            self.ids |= {contact.id} - {"", anonymous_id(roid)}
            self.emails |= {contact.email} - {"", NO_EMAIL}
            self.registrars |= {contact.meta.sponsor, actor} - {""}

    def _owns(self, token: Validation, holds_its_number: bool) -> bool:
        if token.facts.signed_digest in self.tokens or holds_its_number:
            return tokens.has_data(token.document)
        return not tokens.mail_addresses(token.document).isdisjoint(map(str.lower, self.emails))

    def _links(self, subject: Number | Nsset) -> list[ContactLink]:
        if isinstance(subject, Nsset):
            links = [subject.contact]
        else:
            links = [subject.numberholder, *subject.contacts]
        return [link for link in links if link.roid in self.contacts]

    def erase_from(self, subject: Contact | Nsset | Number) -> None:
        if isinstance(subject, Contact):
            if subject.meta.roid in self.contacts:
                _blank(subject)
            return
        for link in self._links(subject):
            link.id = link.id and anonymous_id(link.roid)
        if isinstance(subject, Number):
            if subject.restorable_until:
                _drop(subject, self.naptrs.get(subject.e164))
            for token in _tokens(subject):
                if (digest := token.facts.signed_digest) in self.tokens:
                    token.document = tokens.without_data(token.document, digest)

    def erase_from_entry(self, entry: HistoryEntry) -> None:
        for subject in (entry.contact, entry.nsset, entry.number):
            self.erase_from(subject)
        _drop(entry.number, self.naptrs.get(entry.number.e164))
        _drop(entry.route, self.route_naptrs.get(entry.route.meta.roid))
        self._erase_from_change(entry)
        if self._is_named_in(entry.reason):
            entry.reason = ERASED

    def erase_from_event(self, event: Event) -> None:
        self._erase_from_change(event)
        for notice in event.notices:
            forget_in_outcome(notice.transfer, self.contacts)

    def drop_naptrs(self, event: Event) -> None:
        for publication in event.publications:
            _drop(publication, self.naptrs.get(publication.e164))
        for route in event.routes:
            _drop(route, self.route_naptrs.get(route.roid))

    def _erase_from_change(self, change: Event | HistoryEntry) -> None:
        forget_in_change(change, self.contacts)
        for warning in change.outcome.warnings:
            if self._is_named_in(warning.details):
                warning.details = ""

    def _is_named_in(self, text: str) -> bool:
        return any(each in text for each in self.ids)


def name_of(contact: Contact) -> str:
    card = contact.card
    parts = [card.first_name, card.last_name, card.organization]
    return " ".join(filter(None, [*parts, *(info.name for info in contact.postal_infos[:1])]))


def naptrs_of(subject: Number | Route) -> set[bytes]:
    return {each.SerializeToString() for each in subject.naptrs}


def _drop(subject: Number | Route | Publication | RouteRecords, naptrs: set[bytes] | None) -> None:
    for naptr in list(subject.naptrs):
        if naptrs and naptr.SerializeToString() in naptrs:
            subject.naptrs.remove(naptr)


def _tokens(number: Number) -> Iterator[Validation]:
    return (v for v in (*number.validations, *number.pending_validations) if v.HasField("facts"))


def _blank(contact: Contact) -> None:
    """Its shape and its country stay, so that it is still fit for the numbers that it holds."""
    blank = Contact(id=anonymous_id(contact.meta.roid), email=NO_EMAIL, meta=contact.meta)
    blank.copied_from, blank.meta.auth_hash = contact.copied_from, b""
    for status in blank.meta.statuses:
        status.text = ""
    if contact.phone.number:
        blank.phone.number = NO_PHONE
    if contact.HasField("card"):
        blank.card.type = contact.card.type
        for name in ("organization", "first_name", "last_name"):
            setattr(blank.card, name, getattr(contact.card, name) and ERASED)
    if contact.card.HasField("address"):
        address = blank.card.address
        address.street_name = address.postal_code = address.city = ERASED
        address.country = contact.card.address.country
    for info in contact.postal_infos:
        kept = blank.postal_infos.add(type=info.type, name=ERASED)
        kept.address.city, kept.address.country = ERASED, info.address.country
        if info.organization:
            kept.organization = ERASED
    contact.CopyFrom(blank)
