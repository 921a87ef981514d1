"""The rules, restated from the registrar manual and the RFCs. It imports nothing of the registry.

Each command returns its faults, and takes effect only if there are none. A fault is one of the
manual's conditions (22 is EN000022), or a result code where the manual has no condition.
"""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

RESULTS = {2106: {35}, 2201: {12, 15, 30}, 2302: {22, 23, 24}, 2303: {11, 14, 29}, 2305: {33, 34}}
HOLD, SERVER_HOLD, LOCK = "clientHold", "serverHold", "serverUpdateProhibited"
LOCKS = frozenset(f"server{v}Prohibited" for v in ("Update", "Renew", "Transfer", "Delete"))


def result_of(fault):
    listed = (result for result, faults in RESULTS.items() if fault in faults)
    return fault if fault > 1000 else next(listed, 2306)


def years_after(day, years):
    year = day.year + years
    return date(year, day.month, min(day.day, 28) if day.month == 2 and year % 4 else day.day)


def when(condition, *faults):
    return set(faults) if condition else set()


@dataclass(frozen=True)
class Token:
    serial: str
    e164: str
    registrar: str
    created_on: date
    expires_on: date
    signer: object


@dataclass
class Owned:
    """A contact, a nameserver set or a host."""

    sponsor: str
    type: str = ""
    name: str = "Jansen"
    hostnames: tuple = ()
    contact: str = ""


@dataclass
class Number:
    sponsor: str
    expires_on: date
    paid_until: date
    token: Token | None = None
    follows_token: bool = False
    ds: frozenset = frozenset()
    holder: str = ""
    contact: str = ""
    nsset: str = ""
    hosts: frozenset = frozenset()
    naptrs: frozenset = frozenset()
    statuses: frozenset = frozenset()
    auth_info: str = ""
    wanted_by: str = ""


@dataclass
class Model:
    today: date
    numbers: dict = field(default_factory=dict)
    cooling: set = field(default_factory=set)
    contacts: dict = field(default_factory=dict)
    nssets: dict = field(default_factory=dict)
    hosts: dict = field(default_factory=dict)
    spent: set = field(default_factory=set)
    revoked: set = field(default_factory=set)

    def blockers(self, e164):
        """Manual, 6.1.1.1 and 6.1.3."""
        taken = self.numbers.keys() | self.cooling
        return (
            when(e164 in taken, 22)
            | when(any(e164.startswith(each) for each in taken - {e164}), 23)
            | when(any(each.startswith(e164) for each in taken - {e164}), 24)
        )

    def name_servers(self, number):
        return sorted(self.nssets[number.nsset].hostnames if number.nsset else number.hosts)

    # Contacts, sets and hosts: manual, 5.3.2, 5.3.3 and 6.1.5 to 6.1.10; RFC 5732.

    def update_contact(self, who, roid, type, name):
        if faults := self._contact(who, roid):
            return faults
        users = [each for each in self.numbers.values() if roid in (each.holder, each.contact)]
        faults = when(self.contacts[roid].type != type, 32) | when(_any_locked(users), 2304)
        if not faults:
            self.contacts[roid].name = name
        return faults

    def delete_contact(self, who, roid):
        uses = [each.contact for each in (*self.numbers.values(), *self.nssets.values())]
        uses += [each.holder for each in self.numbers.values()]
        return self._delete(self.contacts, roid, self._contact(who, roid) or when(roid in uses, 33))

    def update_nsset(self, who, roid, hostnames, contact):
        faults = self._nsset(who, roid) | self._contact(who, contact, barred="organization")
        users = [each for each in self.numbers.values() if each.nsset == roid]
        if not (faults := faults or when(_any_locked(users), 2304)):
            self.nssets[roid] = Owned(who, hostnames=hostnames, contact=contact)
            for each in users:
                each.ds = frozenset()
        return faults

    def delete_nsset(self, who, roid):
        used = any(each.nsset == roid for each in self.numbers.values())
        return self._delete(self.nssets, roid, self._nsset(who, roid) or when(used, 34))

    def create_host(self, who, name):
        faults = when(name in self.hosts, 2302)
        self.hosts.setdefault(name, Owned(who))
        return faults

    def delete_host(self, who, name):
        used = any(name in each.hosts for each in self.numbers.values())
        faults = _owned(self.hosts, name, who, 2303, 2201) or when(used, 2305)
        return self._delete(self.hosts, name, faults)

    # Numbers in the manual's dialect: 6.1.1 to 6.1.4 and 6.1.11.

    def create_number(self, who, e164, token, links):
        faults = self.blockers(e164) | self._token(who, e164, token) | self._links(who, **links)
        number = Number(who, self.today, self.today, follows_token=True)
        return faults or self._follow(e164, number, token, **links)

    def update_number(self, who, e164, links, disabled):
        faults = self._may(who, e164, "Update") | self._links(who, **links)
        if number := self.numbers.get(e164):
            # The update states the whole object, and no data may be dropped.
            faults |= when(number.hosts or (number.naptrs and not number.nsset), 2306)
        if faults:
            return faults
        statuses = (number.statuses - {HOLD}) | when(disabled, HOLD)
        return self._store(e164, number, statuses=statuses, ds=self._ds(number, links), **links)

    def renew_number(self, who, e164, token):
        faults = self._may(who, e164, "Renew") | self._token(who, e164, token, renewal=True)
        return faults or self._follow(e164, self.numbers[e164], token)

    def transfer_number(self, who, e164, token, links):
        """The holder's token outweighs the old sponsor's lock, but not the registry's."""
        faults = self._may_take(who, e164, "serverTransferProhibited", LOCK)
        if faults := faults | self._token(who, e164, token) | self._links(who, **links):
            return faults
        old = self.numbers[e164]
        statuses = frozenset(each for each in old.statuses if each.startswith("server"))
        number = Number(who, old.expires_on, old.paid_until, follows_token=old.follows_token)
        kept = {"naptrs": old.naptrs, "ds": self._ds(old, links), "statuses": statuses}
        self._follow(e164, number, token, **kept, **links)
        return self._store(e164, number, follows_token=True)

    def delete_number(self, who, e164):
        faults = self._delete(self.numbers, e164, self._may(who, e164, "Delete"))
        self.cooling |= when(not faults and e164.startswith("+31800"), e164)
        return faults

    # The same numbers as domains: RFC 5731, 4114, 5076 and 5910.

    def create_domain(self, who, e164, token, years, holder, hosts, naptrs, auth_info):
        faults = self.blockers(e164) | self._token(who, e164, token) | self._cap(self.today, years)
        faults |= self._contact(who, holder, barred="role") | self._records(e164, hosts, naptrs)
        number = Number(who, self.today, self.today, holder=holder, hosts=hosts, naptrs=naptrs)
        return faults or self._store(e164, number, token, years, auth_info=auth_info)

    def toggle(self, who, e164, part, value):
        """Remove a status, a host, a DS or a NAPTR if the number has it, and otherwise add it."""
        number = self.numbers.get(e164)
        lifted = value if part == "statuses" else ""
        faults = self._may(who, e164, "Update", lifted)
        if not number:
            return faults
        after = getattr(number, part) ^ {value}
        if part in ("hosts", "naptrs") and value in after:
            faults |= self._records(e164, **{part: {value}})
        faults |= when(part == "hosts" and number.nsset, 2306)
        return faults or self._store(e164, number, **{part: after})

    def leave_nsset(self, who, e164):
        return self._may(who, e164, "Update") or self._store(e164, self.numbers[e164], nsset="")

    def change_token(self, who, e164, token):
        """RFC 5105, 4.1."""
        number = self.numbers[e164]
        faults = self._may(who, e164, "Update") | self._token(who, e164, token, renewal=True)
        if number.follows_token:
            faults |= (
                self._may(who, e164, "Renew") if token.expires_on > number.paid_until else set()
            )
            return faults or self._follow(e164, number, token)
        expires_on = min(number.paid_until, token.expires_on)
        return faults or self._store(e164, number, token, expires_on=expires_on)

    def renew_domain(self, who, e164, current_expires_on, years, token):
        number = self.numbers.get(e164)
        faults = self._may(who, e164, "Renew")
        faults |= self._token(who, e164, token, renewal=True) if token else set()
        if number:
            east_of_utc = number.expires_on + timedelta(1)
            faults |= when(current_expires_on not in (number.expires_on, east_of_utc), 2306)
            faults |= self._cap(number.paid_until, years)
            if number.token and not token:
                faults |= when(number.token.expires_on == number.expires_on, 2306)
                faults |= when(number.token.signer in self.revoked, 48)
        return faults or self._store(e164, number, token, years)

    def transfer_domain(self, who, e164, token, auth_info):
        number = self.numbers.get(e164)
        faults = self._may_take(who, e164, "serverTransferProhibited", "clientTransferProhibited")
        faults |= self._token(who, e164, token)
        if number:
            faults |= self._cap(number.paid_until, 1)
            faults |= when(not token and auth_info != (number.auth_info or None), 2202)
            faults |= when(not token and number.wanted_by, 2300)
        if faults:
            return faults
        return (
            self._hand_over(e164, who, token) if token else self._store(e164, number, wanted_by=who)
        )

    def set_by_operator(self, e164, statuses, present):
        number = self.numbers[e164]
        number.statuses = number.statuses | statuses if present else number.statuses - statuses
        if "serverTransferProhibited" in number.statuses:
            number.wanted_by = ""

    def answer_transfer(self, who, e164, op):
        if not (number := self.numbers.get(e164)):
            return self._absent(e164) | when(e164 in self.cooling, 2301)
        party = number.wanted_by if op == "cancel" else number.sponsor
        if faults := when(not number.wanted_by, 2301) | when(who != party, 2201):
            return faults
        if op == "approve":
            return self._hand_over(e164, number.wanted_by, None)
        return self._store(e164, number, wanted_by="")

    def _hand_over(self, e164, who, token):
        """The name servers stay, but not the set, the token or the contacts (manual, 5.2)."""
        number = self.numbers[e164]
        changes = {"nsset": "", "hosts": frozenset(self.name_servers(number)), "auth_info": ""}
        for role in ("holder", "contact"):
            if roid := getattr(number, role):
                # The test replaces this name with the roid that the registry draws.
                changes[role] = f"copy of {roid}"
                self.contacts[changes[role]] = replace(self.contacts[roid], sponsor=who)
        number.token, number.follows_token = None, False
        return self._store(e164, number, token, 1, sponsor=who, wanted_by="", **changes)

    def _follow(self, e164, number, token, **changes):
        """In the manual's dialect a number lasts as long as its token. Paid years stay paid."""
        has_period = not number.follows_token or number.paid_until != number.expires_on
        paid_until = max(token.expires_on, number.paid_until if has_period else date.min)
        dates = {"expires_on": token.expires_on, "paid_until": paid_until}
        return self._store(e164, number, token, **dates, **changes)

    def _ds(self, number, links):
        same = self.name_servers(number) == sorted(self.nssets[links["nsset"]].hostnames)
        return number.ds if same else frozenset()

    def _store(self, e164, number, token=None, years=0, **changes):
        if token:
            self.spent.add(token.serial)
            number.token = token
        if years:
            number.paid_until = years_after(number.paid_until, years)
            validated_until = number.token.expires_on if number.token else date.max
            number.expires_on = min(number.paid_until, validated_until)
        vars(number).update(changes)
        self.numbers[e164] = number
        return set()

    def _delete(self, objects, key, faults):
        if not faults:
            del objects[key]
        return faults

    def _absent(self, e164):
        """Nothing says how a command on a number in its cooldown is to be refused."""
        return {29, 30, 35, 2304} if e164 in self.cooling else {29}

    def _may(self, who, e164, action, lifted=""):
        if not (number := self.numbers.get(e164)):
            return self._absent(e164)
        barring = {f"client{action}Prohibited", f"server{action}Prohibited"} - {lifted}
        prohibited = number.statuses & (barring | when(action == "Delete", SERVER_HOLD))
        return when(number.sponsor != who, 30) | when(prohibited or number.wanted_by, 2304)

    def _may_take(self, who, e164, *barring):
        if not (number := self.numbers.get(e164)):
            return self._absent(e164)
        prohibited = number.statuses.intersection(barring)
        return when(number.sponsor == who, 35) | when(prohibited, 2304)

    def _token(self, who, e164, token, renewal=False):
        """Manual, 9.2."""
        if not token:
            return when(e164.startswith("+31"), 2003)
        age = (self.today - token.created_on).days
        return (
            when(token.registrar != who, 25)
            | when(token.e164 != e164, 56 if renewal else 27)
            | when(token.expires_on < self.today, 52)
            | when(age < -1, 53)
            | when(age > 10 and not renewal, 58)
            | when(token.serial in self.spent, 55)
            | when(token.signer in self.revoked, 48)
        )

    def _cap(self, start, years):
        return when(years_after(start, years) > years_after(self.today, 10), 2306)

    def _records(self, e164, hosts=frozenset(), naptrs=frozenset()):
        return when(hosts - self.hosts.keys(), 2303) | when(naptrs and e164.startswith("+31"), 2306)

    def _links(self, who, nsset, holder, contact):
        return (
            self._nsset(who, nsset)
            | self._contact(who, holder, barred="role")
            | self._contact(who, contact, barred="organization")
        )

    def _nsset(self, who, roid):
        return _owned(self.nssets, roid, who, 14, 15)

    def _contact(self, who, roid, barred=""):
        if not roid:
            return set()
        faults = _owned(self.contacts, roid, who, 11, 12)
        return faults or when(self.contacts[roid].type == barred, 13)


def _owned(objects, key, who, missing, foreign):
    return when(objects[key].sponsor != who, foreign) if key in objects else {missing}


def _any_locked(numbers):
    return any(LOCK in each.statuses for each in numbers)
