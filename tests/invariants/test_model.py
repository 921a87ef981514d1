"""Random histories in both dialects: the registry must do what the model does."""

from collections import Counter
from contextlib import contextmanager
from copy import copy
from datetime import date, timedelta

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from enumreg import clock
from tests.invariants import frames
from tests.invariants.model import (
    HOLD,
    LOCKS,
    SERVER_HOLD,
    Model,
    Owned,
    Token,
    result_of,
    years_after,
)
from tests.support import dns
from tests.support.entities import Entity
from tests.support.epp import connect
from tests.support.numbers import fresh_number
from tests.support.policy import PASSWORD, Policy, unique
from tests.support.waiting import eventually

HISTORIES, STEPS = 12, 60
TYPES = ("person", "organization", "role")
STATUSES = (HOLD, *(f"client{v}Prohibited" for v in ("Update", "Renew", "Transfer", "Delete")))
SECRETS = ("the holder agrees", "another secret")
# Days from today to its date and to its expiry: both sides of each boundary.
TOKEN_DAYS = [(-11, 400), (-10, 400), (1, 400), (2, 400), (-5, -1), (-5, 0)]
# One rule picks among these. Hypothesis would switch separate rules off for whole histories.
COMMANDS = (
    *("change_contact", "change_nsset", "change_host", "delete", "answer_transfer"),
    *("create_number", "update_number", "renew_number", "transfer_number"),
    *("create_domain", "update_domain", "renew_domain", "transfer_domain"),
    *("create_domain", "update_domain", "update_domain", "transfer_domain"),
    *("change_token", "revoke", "intervene", "leave_nsset", "add_ds", "renew_domain"),
)


class Registry(RuleBasedStateMachine):
    def __init__(self, sessions, signers, tally, ends):
        super().__init__()
        self.sessions, self.tally = sessions, tally
        self.model, self.tokens = Model(clock.today()), {}
        self.operator = Policy(next(iter(sessions.values())).sandbox)
        # The first is never revoked.
        self.signers = [next(signers), next(signers)]
        nl, uk = fresh_number(), fresh_number("uk")
        self.numbers = [nl, nl[:-1] + "5", nl[:-2], uk, uk[:-1] + "5", uk[:-3] + "999", uk[:-1]]
        self.numbers += [fresh_number("mobile"), fresh_number("information")]
        self.hosts = [f"{unique()}.example.net" for _ in "ab"]
        self.roids = {"contacts": [], "nssets": []}
        ends.append((self.model, self.numbers))

    @initialize(random=st.randoms(use_true_random=True))
    def furnish(self, random):
        """Commands take their details from `random`, so that most of them can be made right."""
        self.random = random
        for who in self.sessions:
            for type in TYPES:
                self.add("contacts", frames.card("create", type=type), Owned(who, type))
            self.add_nsset(who)
        self.send(
            who, frames.host("create", self.hosts[0]), self.model.create_host(who, self.hosts[0])
        )

    @rule(command=st.sampled_from(COMMANDS))
    def act(self, command):
        if len(self.model.numbers) < 2:
            self.create_domain()
            self.create_number()
        getattr(self, command)()

    def change_contact(self):
        who = self.anyone()
        roid, type = self.pick("contacts", who), self.random.choice(TYPES)
        if self.sometimes():
            self.send(who, frames.card("delete", roid), self.model.delete_contact(who, roid))
        else:
            self.rename(who, roid, type)

    def rename(self, who, roid, type):
        name = unique()
        faults = self.model.update_contact(who, roid, type, name)
        self.send(who, frames.card("update", roid, type, name), faults)

    def change_nsset(self):
        who = self.anyone()
        roid = self.pick("nssets", who)
        if self.sometimes():
            self.send(who, frames.nsset("delete", roid), self.model.delete_nsset(who, roid))
            self.add_nsset(who)
        else:
            self.repoint(who, roid)

    def repoint(self, who, roid):
        content = self.hostnames(), self.maybe_contact(who)
        users = {e164: n.ds for e164, n in self.model.numbers.items() if n.nsset == roid}
        faults = self.model.update_nsset(who, roid, *content)
        response = self.send(who, frames.nsset("update", roid, *content), faults)
        for e164, ds in users.items():
            self.compare(e164)
            self.did_all(response, e164, hosts=set(content[0]), ds=ds)

    def change_host(self):
        who, name = self.anyone(), self.random.choice(self.hosts)
        verb = "delete" if self.sometimes() else "create"
        self.send(who, frames.host(verb, name), getattr(self.model, f"{verb}_host")(who, name))

    def create_number(self):
        self.take("create", self.anyone(), self.random.choice(self.numbers))

    def transfer_number(self):
        self.take("transfer", *self.target(as_sponsor=False))

    def update_number(self):
        who, e164 = self.target()
        links, disabled = self.links(who), self.sometimes()
        frame, ds = frames.number("update", e164, **links, disabled=disabled), self.ds_of(e164)
        self.send(who, frame, self.model.update_number(who, e164, links, disabled), e164, ds=ds)

    def renew_number(self):
        who, e164 = self.target()
        token = self.token(who, e164)
        frame = frames.number("renew", e164, token=self.tokens[token])
        faults = self.model.renew_number(who, e164, token)
        self.send(who, frame, faults, e164, expires_on=token.expires_on)

    def delete(self):
        who, e164 = self.target()
        frame = self.random.choice((frames.number, frames.domain))("delete", e164)
        self.send(who, frame, self.model.delete_number(who, e164), e164)

    def create_domain(self):
        who, e164 = self.anyone(), self.random.choice(self.numbers)
        token, years = self.maybe_token(who, e164), self.random.choice((1, 1, 2, 9, 10, 11))
        holder, secret = self.maybe_contact(who), "" if self.rarely() else SECRETS[0]
        hosts = frozenset([self.random.choice(self.hosts)] * self.sometimes())
        users = frozenset(["a"] * self.sometimes())
        frame = frames.domain(
            "create",
            e164,
            frames.period(years),
            frames.name_servers(*hosts),
            frames.fields("domain", registrant=holder),
            frames.auth_info(secret),
            extension=frames.element("e164:create", *map(frames.naptr, users)) if users else "",
            token=self.tokens.get(token, b""),
        )
        faults = self.model.create_domain(who, e164, token, years, holder, hosts, users, secret)
        self.send(who, frame, faults, e164, expires_on=years_after(self.model.today, years))

    def add_ds(self):
        self.update_domain("ds", among=[k for k, n in self.model.numbers.items() if n.nsset])

    def update_domain(self, part="", among=()):
        who, e164 = self.target(among=among)
        choices = {"statuses": STATUSES, "hosts": self.hosts, "naptrs": "ab", "ds": "12"}
        part = part or self.random.choice(list(choices))
        value = self.random.choice(choices[part])
        side = "rem" if value in getattr(self.model.numbers.get(e164), part, ()) else "add"
        body = extension = ""
        if part == "naptrs":
            extension = frames.element(
                "e164:update", frames.element(f"e164:{side}", frames.naptr(value))
            )
        elif part == "ds":
            extension = frames.ds(side, value)
        elif part == "hosts":
            body = frames.element(f"domain:{side}", frames.name_servers(value))
        else:
            body = frames.status(side, value)
        frame = frames.domain("update", e164, body, extension=extension)
        response = self.send(who, frame, self.model.toggle(who, e164, part, value), e164)
        if response.code == 1000 and side == "add" and part in ("naptrs", "ds"):
            number = self.model.numbers[e164]
            delegated = bool(self.model.name_servers(number))
            published = delegated == (part == "ds") and SERVER_HOLD not in number.statuses
            assert published or response.conditions, response

    def leave_nsset(self):
        if in_sets := [e164 for e164, number in self.model.numbers.items() if number.nsset]:
            number = self.model.numbers[e164 := self.random.choice(in_sets)]
            names = frames.name_servers(*self.model.name_servers(number))
            frame = frames.domain("update", e164, frames.element("domain:rem", names))
            faults = self.model.leave_nsset(number.sponsor, e164)
            self.send(number.sponsor, frame, faults, e164, hosts=set())

    def change_token(self):
        if not (among := [e164 for e164, number in self.model.numbers.items() if number.token]):
            return
        number = self.model.numbers[e164 := self.random.choice(among)]
        who, token = number.sponsor, self.token(number.sponsor, e164)
        id = self.sessions[who].command(*frames.domain("info", e164)).text("e164val:inf/@id")
        frame = frames.domain("update", e164, token=self.tokens[token], side="chg", token_id=id)
        asked = min(token.expires_on, date.max if number.follows_token else number.paid_until)
        self.send(who, frame, self.model.change_token(who, e164, token), e164, expires_on=asked)

    def revoke(self):
        """And at once a renewal that would rest on one of its tokens."""
        signer = self.signers[1]
        resting = [k for k, n in self.model.numbers.items() if n.token and n.token.signer == signer]
        if resting:
            signer.revoke()
            self.model.revoked.add(signer)
            self.renew_domain(resting, tokenless=True)

    def intervene(self):
        if not self.model.numbers:
            return
        number = self.model.numbers[e164 := self.random.choice(list(self.model.numbers))]
        wanted = self.random.choice(({SERVER_HOLD}, LOCKS, {self.random.choice(sorted(LOCKS))}))
        if standing := number.statuses & (LOCKS | {SERVER_HOLD}):
            self.operator.hold_number(number=e164, held=False)
            self.operator.lock_number(number=e164, remove=LOCKS)
        elif SERVER_HOLD in wanted:
            self.operator.hold_number(number=e164, held=True)
        else:
            self.operator.lock_number(number=e164, add=wanted)
        self.model.set_by_operator(e164, standing or wanted, not standing)
        self.compare(e164)
        if wanted == LOCKS and not standing:
            self.try_everything(number.sponsor, e164, number)

    def try_everything(self, who, e164, was):
        """Whatever this registrar does to the number, or to what it used, changes nothing."""
        shown = self.shown(e164)
        for roid in filter(None, {was.holder, was.contact}):
            self.rename(who, roid, self.model.contacts[roid].type)
        if was.nsset:
            self.repoint(who, was.nsset)
        renamed = frames.element("host:chg", frames.fields("host", name=f"{unique()}.example.net"))
        attempts = [frames.host("update", name, renamed) for name in sorted(shown["hosts"])]
        attempts += [frames.host("delete", name) for name in sorted(shown["hosts"])]
        attempts += [frames.domain("update", e164, frames.status("add", HOLD))]
        attempts += [frames.renewal(e164, shown["expires_on"]), frames.number("delete", e164)]
        for frame in attempts:
            assert self.sessions[who].command(*frame).code > 2000, frame
        assert self.shown(e164) == shown

    def renew_domain(self, among=(), tokenless=False):
        who, e164 = self.target(among=among)
        expiry = getattr(self.model.numbers.get(e164), "expires_on", self.model.today)
        stated = expiry + timedelta(self.rarely() + self.rarely()), self.random.choice((1, 1, 8))
        token = None if tokenless else self.maybe_token(who, e164)
        frame = frames.renewal(e164, *stated, self.tokens.get(token, b""))
        asked = self.extended(e164, stated[1])
        faults = self.model.renew_domain(who, e164, *stated, token)
        self.send(who, frame, faults, e164, expires_on=asked)

    def extended(self, e164, years):
        return years_after(getattr(self.model.numbers.get(e164), "paid_until", date.min), years)

    def transfer_domain(self):
        askable = [k for k, n in self.model.numbers.items() if n.auth_info and k.startswith("+44")]
        who, e164 = self.target(as_sponsor=False, among=askable * self.sometimes())
        token, secret = self.maybe_token(who, e164), SECRETS[self.rarely()]
        content = frames.period(1), "" if token else frames.auth_info(secret)
        frame = frames.domain("transfer", e164, *content, token=self.tokens.get(token, b""))
        asked = self.extended(e164, 1)
        with self.watching_the_loser(e164):
            faults = self.model.transfer_domain(who, e164, token, secret)
            self.send(who, frame, faults, e164, success=1000 if token else 1001, expires_on=asked)
        if not (faults or token or self.sometimes()):
            self.answer_transfer()

    def answer_transfer(self):
        op = self.random.choice(("approve", "approve", "reject", "cancel"))
        pending = [e164 for e164, number in self.model.numbers.items() if number.wanted_by]
        who, e164 = self.target(as_sponsor=op != "cancel", among=pending)
        frame = frames.domain("transfer", e164, op=op)
        asked = {"expires_on": self.extended(e164, 1)} if op == "approve" else {}
        with self.watching_the_loser(e164):
            self.send(who, frame, self.model.answer_transfer(who, e164, op), e164, **asked)

    @contextmanager
    def watching_the_loser(self, e164):
        was = copy(self.model.numbers.get(e164))
        yield
        if was and was.sponsor != self.model.numbers[e164].sponsor:
            self.tally["lost", 0] += 1
            self.try_everything(was.sponsor, e164, was)

    def teardown(self):
        epp = next(iter(self.sessions.values()))
        for e164 in self.numbers:
            available = epp.command(*frames.number("check", e164)).text("enum-number:cd/*/@avail")
            assert available == ("0" if self.model.blockers(e164) else "1")
            self.compare(e164)

    def take(self, verb, who, e164):
        token, links = self.token(who, e164), self.links(who)
        frame = frames.number(verb, e164, token=self.tokens[token], **links)
        asked = {"expires_on": token.expires_on, "ds": self.ds_of(e164)}
        with self.watching_the_loser(e164):
            faults = getattr(self.model, f"{verb}_number")(who, e164, token, links)
            self.send(who, frame, faults, e164, **asked)

    def ds_of(self, e164):
        return getattr(self.model.numbers.get(e164), "ds", set())

    def send(self, who, frame, faults, e164="", success=1000, **asked):
        response = self.sessions[who].command(*frame)
        what = frame.body.split(">")[1][1:]
        self.tally[what, min(faults, default=0)] += 1
        assert response.code in (set(map(result_of, faults)) or {success}), (faults, response)
        if e164 not in self.model.cooling:
            reported = {code for each in response.conditions if (code := int(each[2:])) < 100}
            assert reported <= faults and (reported or max(faults, default=2000) > 100), response
        if e164:
            self.compare(e164)
            self.did_all(response, e164, **asked)
        return response

    def did_all(self, response, e164, **asked):
        """A 1000 without a warning did all that was asked, and lost nothing else."""
        if asked and response.code == 1000 and not response.conditions:
            shown = self.shown(e164)
            assert {part: shown[part] for part in asked} == asked, response

    def shown(self, e164):
        """What its sponsor sees of a number and its contacts."""
        epp = self.sessions[self.model.numbers[e164].sponsor]
        info = epp.command(*frames.domain("info", e164))
        ids = info.texts("domain:registrant") + info.texts("domain:contact")
        contacts = [epp.command(*frames.contact("info", id)).expect(1000) for id in ids]
        return {
            "expires_on": date.fromisoformat(info.text("domain:exDate")[:10]),
            "hosts": set(info.texts("domain:hostObj")),
            "ds": set(info.texts("secDNS:keyTag")),
            "statuses": set(info.texts("domain:status/@s")),
            "names": [each.text("contact:postalInfo/contact:name") for each in contacts],
        }

    def compare(self, e164):
        """Both dialects show the sponsor what the model has."""
        if e164 in self.model.cooling:
            return
        number = self.model.numbers.get(e164)
        epp = self.sessions[number.sponsor] if number else next(iter(self.sessions.values()))
        nl, ietf = (epp.command(*frame("info", e164)) for frame in (frames.number, frames.domain))
        assert nl.code == ietf.code == (1000 if number else 2303)
        if not number:
            return
        statuses = number.statuses | ({"pendingTransfer"} if number.wanted_by else set())
        for response, prefix in ((nl, "enum-number"), (ietf, "domain")):
            assert response.text(f"{prefix}:clID") == number.sponsor
            assert response.text(f"{prefix}:exDate") == f"{number.expires_on}T23:59:59.9Z"
            assert set(response.texts(f"{prefix}:status/@s")) - {"ok", "inactive"} == statuses
        links = [
            nl.text(f"enum-number:{n}") or "" for n in ("nameserverset", "numberholder", "contact")
        ]
        self.learn_roids_of_copies(number, links[1:])
        assert links == [number.nsset, number.holder, number.contact]
        for roid in filter(None, links[1:]):
            name = epp.command(*frames.contact("info", roid)).text("contact:name")
            assert name.endswith(self.model.contacts[roid].name)
        assert set(ietf.texts("secDNS:keyTag")) == number.ds
        assert ietf.texts("*[@serial]/@serial") == [t.serial for t in [number.token] if t]
        assert sorted(ietf.texts("domain:hostObj")) == self.model.name_servers(number)
        assert set(ietf.texts("e164:regex")) == set(map(frames.regex_for, number.naptrs))
        assert bool(ietf.all("domain:authInfo")) == bool(number.auth_info)

    def learn_roids_of_copies(self, number, roids):
        drawn = dict(zip((number.holder, number.contact), roids, strict=True))
        for name in (each for each in drawn if each.startswith("copy of")):
            assert drawn[name] not in self.model.contacts
            self.model.contacts[drawn[name]] = self.model.contacts.pop(name)
            self.roids["contacts"].append(drawn[name])
            number.holder, number.contact = roids

    def add(self, kind, frame, owned):
        roid = self.send(owned.sponsor, frame, set()).text("epp:resData/*/*")
        getattr(self.model, kind)[roid] = owned
        self.roids[kind].append(roid)

    def add_nsset(self, who):
        hostnames = self.hostnames()
        self.add("nssets", frames.nsset("create", "", hostnames), Owned(who, hostnames=hostnames))

    def hostnames(self):
        return tuple(f"{unique()}.example.org" for _ in "ab")

    def rarely(self):
        return self.random.random() < 0.1

    def sometimes(self):
        return self.random.random() < 0.35

    def anyone(self):
        return self.random.choice(list(self.sessions))

    def target(self, as_sponsor=True, among=()):
        among = among or list(self.model.numbers)
        if self.rarely() or not among:
            return self.anyone(), self.random.choice(self.numbers)
        e164 = self.random.choice(among)
        sponsor = self.model.numbers[e164].sponsor
        return next(who for who in self.sessions if (who == sponsor) == as_sponsor), e164

    def pick(self, kind, who):
        """Now and then it is another registrar's, or was deleted."""
        own = [roid for roid, each in getattr(self.model, kind).items() if each.sponsor == who]
        return self.random.choice(own if own and not self.rarely() else self.roids[kind])

    def maybe_contact(self, who):
        return self.pick("contacts", who) if self.sometimes() else ""

    def links(self, who):
        contacts = {"holder": self.maybe_contact(who), "contact": self.maybe_contact(who)}
        return {"nsset": self.pick("nssets", who), **contacts}

    def maybe_token(self, who, e164):
        given = not self.rarely() if e164.startswith("+31") else self.sometimes()
        return self.token(who, e164) if given else None

    def token(self, who, e164):
        """Now and then it is an earlier one, has awkward dates, or is for another."""
        if self.rarely() and (earlier := [each for each in self.tokens if each.e164 == e164]):
            return self.random.choice(earlier)
        days = 0, self.random.choice((90, 500, 3000))
        if self.rarely():
            days = self.random.choice(TOKEN_DAYS)
        elif self.rarely():
            who, e164 = self.anyone(), self.random.choice((e164, *self.numbers[:2]))
        dates = (self.model.today + timedelta(each) for each in days)
        signer = self.signers[self.sometimes() and (self.rarely() or not self.model.revoked)]
        token = Token(unique(), e164, who, *dates, signer)
        format = self.random.choice(("enum-nl", "rfc5105"))
        self.tokens[token] = signer.token(
            format=format, **{k: v for k, v in vars(token).items() if k != "signer"}
        )
        return token


def in_the_dns(sandbox, model, e164):
    """Whether the DNS has what the model has for a number that no block covers."""
    number = model.numbers.get(e164)
    shown = number and number.statuses.isdisjoint({HOLD, SERVER_HOLD})
    if servers := model.name_servers(number) if shown else []:
        return dns.published(sandbox, e164) == servers
    regexes = [each.split('"')[5] for each in dns.answers(sandbox, e164, "NAPTR")]
    expected = sorted(map(frames.regex_for, number.naptrs)) if shown else []
    return regexes == expected and not dns.published(sandbox, e164)


def test_the_registry_follows_the_model(sandbox, registrars):
    tally, ends = Counter(), []
    signers = iter(lambda: Entity(sandbox), None)
    one, other = (connect(sandbox, id, "both", password=PASSWORD) for id in registrars)
    with one, other:
        sessions = dict(zip(registrars, (one, other), strict=True))
        run_state_machine_as_test(
            lambda: Registry(sessions, signers, tally, ends),
            settings=settings(
                max_examples=HISTORIES, stateful_step_count=STEPS, phases=[Phase.generate]
            ),
        )
    for model, numbers in ends:
        for e164 in (each for each in numbers if 23 not in model.blockers(each)):
            eventually(lambda model=model, e164=e164: in_the_dns(sandbox, model, e164))
    verbs = ("create", "update", "renew", "transfer", "delete")
    succeeded = {what for what, fault in tally if not fault}
    assert succeeded >= {
        f"{prefix}:{verb}" for prefix in ("enum-number", "domain") for verb in verbs
    }
    assert tally["lost", 0] and tally["domain:renew", 48] and tally["enum-nsset:update", 2304]
