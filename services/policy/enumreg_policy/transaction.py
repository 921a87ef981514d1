"""One database transaction: the stores, and the record of what it changed."""

import secrets
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, NamedTuple, cast

from enumreg import clock
from enumreg.conditions import (
    ALREADY_EXISTS,
    CONTACT_EXISTS,
    HOST_EXISTS,
    NUMBER_EXISTS,
    ConditionType,
    require,
)
from enumreg.numbers.plan import Plan
from enumreg.numbers.profile import Priced
from enumreg.policy.v1.erasure_pb2 import Erasure
from enumreg.policy.v1.feed_pb2 import Event
from enumreg.policy.v1.operator_pb2 import HistoryEntry
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.registry.v1 import commands_pb2, objects_pb2
from enumreg.registry.v1.commands_pb2 import Action, Command, Outcome
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.notices_pb2 import Notice
from enumreg.registry.v1.objects_pb2 import Contact, Host, Meta, Nsset, Number, Route
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.storage.database import Session
from enumreg.runtime.telemetry import tracing
from enumreg_policy.rules import accounts, auth_info, routes, transfers
from enumreg_policy.rules.publication import publication_of
from enumreg_policy.store import journal
from enumreg_policy.store.contacts import Contacts
from enumreg_policy.store.hosts import Hosts
from enumreg_policy.store.nssets import Nssets
from enumreg_policy.store.numbers import Numbers
from enumreg_policy.store.objects import Objects
from enumreg_policy.store.roids import Letter, Roids
from enumreg_policy.store.routes import Routes

Object = Number | Contact | Nsset | Host | Route


class TypeInfo(NamedTuple):
    noun: str
    object_type: objects_pb2.ObjectType.ValueType
    letter: Letter
    store: Callable[[Session], Objects[Any]]
    exists: ConditionType


# Each comes after those that it refers to.
TYPES: dict[type[Object], TypeInfo] = {
    Contact: TypeInfo("contact", objects_pb2.OBJECT_TYPE_CONTACT, "C", Contacts, CONTACT_EXISTS),
    Host: TypeInfo("host", objects_pb2.OBJECT_TYPE_HOST, "H", Hosts, HOST_EXISTS),
    Nsset: TypeInfo("nsset", objects_pb2.OBJECT_TYPE_NSSET, "N", Nssets, ALREADY_EXISTS),
    Route: TypeInfo("route", objects_pb2.OBJECT_TYPE_ROUTE, "R", Routes, ALREADY_EXISTS),
    Number: TypeInfo("number", objects_pb2.OBJECT_TYPE_NUMBER, "E", Numbers, NUMBER_EXISTS),
}
_VERBS = {value: name.removeprefix("ACTION_").lower() for name, value in Action.items()}
REMOVALS = (
    commands_pb2.ACTION_DELETE,
    commands_pb2.ACTION_EXPIRE,
    commands_pb2.ACTION_END_COOLDOWN,
)


def key_of(subject: Object) -> str:
    match subject:
        case Number():
            return subject.e164
        case Contact():
            return subject.id
        case Host() | Route():
            return subject.name
    return subject.meta.roid


def outcome_of(action: Action.ValueType, subject: Object) -> Outcome:
    outcome = Outcome(
        object_type=TYPES[type(subject)].object_type,
        action=action,
        roid=subject.meta.roid,
        key=key_of(subject),
        created_at=subject.meta.created_at,
    )
    if isinstance(subject, Number):
        outcome.domain, outcome.expires_on = subject.domain, subject.expires_on
    if action == commands_pb2.ACTION_TRANSFER:
        outcome.transfer.CopyFrom(subject.meta.transfer)
    return outcome


class Transaction:
    def __init__(
        self,
        session: Session,
        command: Command,
        registrar: Registrar,
        plan: Plan,
        roids: Roids,
        verdict_keys: Mounted[list[bytes]],
    ) -> None:
        self.plan, self.roids, self.verdict_keys = plan, roids, verdict_keys
        self.session = session
        self.command = command
        # Empty when the operator or the registry itself acts.
        self.registrar = registrar
        self.now = clock.now()
        self.today = self.now.date()
        self.numbers = Numbers(session, self.today)
        self.contacts = Contacts(session)
        self.nssets = Nssets(session)
        self.hosts = Hosts(session)
        self.routes = Routes(session)
        self._event = Event(command=command)
        self.timestamp = self._event.at
        self.timestamp.FromDatetime(self.now)
        self._entries: list[HistoryEntry] = []
        self._charges: list[journal.Charge] = []

    def store_of(self, kind: type[Object]) -> Objects[Any]:
        stores = {
            Contact: self.contacts,
            Host: self.hosts,
            Nsset: self.nssets,
            Route: self.routes,
            Number: self.numbers,
        }
        return cast(Objects[Any], stores[kind])

    async def new_meta(self, letter: Letter, sponsor: str = "") -> Meta:
        [roid] = await self.roids.draw(self.session, letter)
        sponsor = sponsor or self.registrar.id
        return Meta(roid=roid, sponsor=sponsor, created_by=sponsor, created_at=self.timestamp)

    def touch(self, meta: Meta) -> None:
        meta.updated_by = self.registrar.id or "registry"
        meta.updated_at.CopyFrom(self.timestamp)

    def record(
        self,
        action: Action.ValueType,
        subject: Object,
        warnings: Iterable[Condition] = (),
        reason: str = "",
    ) -> Outcome:
        """Enter a change in the history, the ledger and the event. Call it once it is stored."""
        if self.registrar.id:
            self._account_for(action, subject)
        outcome = outcome_of(action, subject)
        outcome.warnings.extend(warnings)
        self._enter(outcome, subject, reason)
        return outcome

    def record_side_effect(self, action: Action.ValueType, subject: Object, reason: str) -> None:
        """A change that nobody asked for, and that is on nobody's statement."""
        self._enter(outcome_of(action, subject), subject, reason)

    def note_on_account(self, action: Action.ValueType, registrar: str, reason: str) -> None:
        kind = objects_pb2.OBJECT_TYPE_REGISTRAR
        self.note(Outcome(object_type=kind, action=action, roid=registrar, key=registrar), reason)

    def note(self, outcome: Outcome, reason: str) -> HistoryEntry:
        """Enter something in the history alone."""
        entry = HistoryEntry(
            at=self.timestamp, command=self.command, outcome=outcome, reason=reason
        )
        self._entries.append(entry)
        return entry

    def publish(self, number: Number) -> None:
        """Tell the DNS of a number that did not change itself."""
        self._event.publications.append(publication_of(number, self.plan))

    def notify(self, notice: Notice) -> None:
        self._event.notices.append(notice)

    def announce(self, erasure: Erasure) -> None:
        self._event.erasure.CopyFrom(erasure)

    def mark_as_the_operators(self) -> None:
        self._event.by_operator = True

    def charge(self, registrar: str, verb: str, subject: Object) -> None:
        transaction = f"{verb}_{TYPES[type(subject)].noun}"
        zone = self.plan.zone_named(subject.kind) if isinstance(subject, Number) else None
        price = zone.prices.get(cast(Priced, transaction)) if zone else None
        cltrid = self.command.cltrid if registrar == self.registrar.id else ""
        amount = price or Decimal(), zone.currency if zone else ""
        self._charges.append(
            journal.Charge(cltrid, registrar, transaction, key_of(subject), *amount)
        )

    async def write_journal(self, outcome: Outcome | None, request_digest: bytes) -> None:
        """`outcome` is what the caller gets, and must be the one that was recorded last."""
        event = self._event
        if not (self._entries or event.notices or event.HasField("erasure")):
            return
        event.id, event.traceparent = secrets.token_hex(12), tracing.traceparent()
        if outcome is not None:
            event.outcome.CopyFrom(outcome)
        await journal.write(
            self.session, self._entries, self._charges, event, self.now, request_digest
        )

    def _enter(self, outcome: Outcome, subject: Object, reason: str) -> None:
        remembered = getattr(self.note(outcome, reason), TYPES[type(subject)].noun)
        remembered.CopyFrom(subject)
        auth_info.conceal(remembered.meta)
        gone = outcome.action in REMOVALS
        if isinstance(subject, Number):
            self._event.publications.append(publication_of(subject, self.plan, gone=gone))
        elif isinstance(subject, Route):
            self._event.routes.append(routes.published(subject, gone=gone))
        elif not isinstance(subject, Contact):
            names = [subject.name] if isinstance(subject, Host) else subject.hostnames
            self._event.name_servers.add(roid=subject.meta.roid, hostnames=() if gone else names)

    def _account_for(self, action: Action.ValueType, subject: Object) -> None:
        """A transfer is charged to the gaining registrar, when it completes; its steps are free."""
        verb, meta = _VERBS[action], subject.meta
        transaction = f"{verb}_{TYPES[type(subject)].noun}"
        gained = transfers.is_approved(meta) and meta.sponsor == self.registrar.id
        if action == commands_pb2.ACTION_TRANSFER and not gained:
            verb = "request_transfer" if transfers.is_pending(meta) else "answer_transfer"
        # Every command passes here, under the name by which the operator can deny it.
        if verb != "answer_transfer":
            kind = subject.kind if isinstance(subject, Number) else ""
            require(accounts.may_perform(self.registrar, transaction, kind))
        self.charge(self.registrar.id, verb, subject)
