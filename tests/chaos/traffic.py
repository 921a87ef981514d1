"""The registrars: what they send, and the record of what they heard."""

import itertools
import random
import re
import threading
from collections import defaultdict
from dataclasses import dataclass, field, replace

from enumreg.sandbox.home import REGISTRARS
from tests.invariants import frames
from tests.support.epp import Epp
from tests.support.policy import PASSWORD, Policy
from tests.support.tokens import days_from_now, make_token

# The numbers in play. The window slides, so a lost change is not hidden by a later one for long.
WINDOW = 40
CHANGES_A_NUMBER = 8
LATE = re.compile(r"MT000001: EPP response to command with clTRID \[(.*)\] and svTRID \[(.*)\]")
RETRY_SECONDS = 0.1
BROKEN = (OSError, EOFError)


@dataclass
class Transform:
    registrar: str
    noun: str
    verb: str
    # Empty where the registry chooses it.
    key: str
    # None over the JSON API.
    frame: frames.Command | None
    # What the object is to have afterwards.
    wanted: dict = field(default_factory=dict)
    serial: str = ""
    cltrid: str = ""
    # None if the connection broke first.
    result: int | None = None
    svtrid: str = ""
    # Over the JSON API: from when until when it may have been running.
    span: tuple = ()

    @property
    def in_doubt(self):
        return self.result in (None, 2400)


class Traffic:
    """All that the registrars know between them."""

    def __init__(self, sandbox, registrars):
        self.sandbox = sandbox
        self.passwords = {each: sandbox.password(each) for each in REGISTRARS}
        while len(self.passwords) < registrars:
            self.passwords[Policy(sandbox).new_registrar().registrar] = PASSWORD
        self.transforms = []
        # By id: the registrar and the text.
        self.messages = {}
        self.dequeued = set()
        # By clTRID: the result that its MT000001 holds.
        self.late_results = {}
        self.surprises = []
        self.acknowledged = 0
        self.stopping = threading.Event()
        self.nssets = defaultdict(list)
        self.sponsors = {}
        # In the private zone: the sponsor, and whether it is deleted.
        self.entries = {}
        self.ids = itertools.count(1)
        self.lock = threading.Lock()


class Registrar:
    """One session, which reconnects when it must."""

    def __init__(self, traffic, id, seed, polls=False):
        self.traffic, self.id, self.polls = traffic, id, polls
        self.random = random.Random(seed)
        self.epp = None

    def work(self, pause_seconds=0):
        try:
            while not self.traffic.stopping.wait(pause_seconds):
                self._step()
        finally:
            self.close()

    def close(self):
        if self.epp:
            self.epp.close()
        self.epp = None

    def log_in(self):
        """Whether there is a session now."""
        try:
            self.epp = self.epp or self._session()
        except BROKEN:
            self.traffic.stopping.wait(RETRY_SECONDS)
        return bool(self.epp)

    def send(self, transform):
        traffic = self.traffic
        transform.cltrid = f"chaos-{next(traffic.ids)}"
        traffic.transforms.append(transform)
        if response := self._exchange(*transform.frame, transform.cltrid):
            transform.result, transform.svtrid = response.code, response.svtrid
        if transform.result == 1000:
            with traffic.lock:
                traffic.acknowledged += 1
            if (transform.noun, transform.verb) == ("nsset", "create"):
                traffic.nssets[self.id].append(response.text("enum-nsset:roid"))
        return transform.result

    def take_message(self):
        """Whether there was one."""
        traffic, response = self.traffic, self._exchange('<poll op="req"/>')
        if not response or response.code != 1301:
            return False
        id = response.text("epp:msgQ/@id")
        if id in traffic.dequeued:
            traffic.surprises.append(f"message {id} came again after its acknowledgement")
        traffic.messages[id] = self.id, (summary := response.text("epp:msgQ/epp:msg"))
        if late := LATE.fullmatch(summary):
            # A session that has used only the IETF dialect gets the result in words.
            code = response.text("epp:resData//epp:result/@code")
            words = response.text("epp:result/epp:extValue/epp:reason")
            traffic.late_results[late[1]] = int(code or re.search(r": result (\d+)", words)[1])
        if (response := self._exchange(f'<poll op="ack" msgID="{id}"/>')) and response.code == 1000:
            traffic.dequeued.add(id)
        return True

    def number_change(self, verb, e164):
        """In the ENUM NL dialect."""
        wanted, token, serial = {}, b"", ""
        if verb in ("create", "update", "transfer"):
            wanted["nsset"] = self.random.choice(self.traffic.nssets[self.id][-3:])
            wanted["disabled"] = verb == "update" and self.random.random() < 0.2
        stated = dict(wanted)
        if verb in ("create", "renew", "transfer"):
            wanted["expires_on"] = days_from_now(self.random.randrange(100, 3000))
            serial, token = self._token(e164, "enum-nl", wanted["expires_on"])
        frame = frames.number(verb, e164, token=token, **stated)
        return Transform(self.id, "number", verb, e164, frame, wanted, serial)

    def nsset_change(self, verb):
        roid = self.random.choice(self.traffic.nssets[self.id][-3:]) if verb == "update" else ""
        hostnames = [f"ns{next(self.traffic.ids)}.example.net" for _ in "ab"]
        frame = frames.nsset(verb, roid, hostnames)
        return Transform(self.id, "nsset", verb, roid, frame, {"hostnames": hostnames})

    def _step(self):
        if not self.log_in():
            return
        if self.polls and self.random.random() < 0.3:
            self.take_message()
        elif transform := self._choose():
            self.send(transform)
            # As registrars do. Where a token or a curExpDate guards it, one at most can succeed.
            if transform.in_doubt and self.random.random() < 0.5 and self.log_in():
                self.send(replace(transform, result=None, svtrid=""))
            if transform.result == 1000 and transform.noun == "number":
                self.traffic.sponsors[transform.key] = self.id * (transform.verb != "delete")

    def _choose(self):
        luck = self.random.random()
        if luck < 0.02 or not self.traffic.nssets[self.id]:
            return self.nsset_change("create")
        if luck < 0.06:
            return self.nsset_change("update")
        if luck < 0.14:
            name = f"Jansen {next(self.traffic.ids)}"
            frame = frames.card("create", name=name)
            return Transform(self.id, "contact", "create", "", frame, {"name": name})
        prefix = self.random.choice(("+3130", "+442079"))
        place = self.traffic.acknowledged // CHANGES_A_NUMBER // 2 + self.random.randrange(WINDOW)
        e164 = f"{prefix}{place:07}" if prefix == "+3130" else f"{prefix}{place:06}"
        if not (verb := self._verb_for(e164)):
            return None
        return (self.number_change if prefix == "+3130" else self._domain_change)(verb, e164)

    def _verb_for(self, e164):
        """What is known may be out of date, so some commands are rightly refused."""
        if (sponsor := self.traffic.sponsors.pop(e164, None)) is None:
            response = self._exchange(*frames.domain("info", e164))
            if not response or response.code == 2400:
                return None
            sponsor = response.text("domain:clID") or ""
        if sponsor == self.id:
            return self.random.choice(("update", "update", "renew", "renew", "delete"))
        if sponsor and self.random.random() < 0.8:
            self.traffic.sponsors[e164] = sponsor
            return None
        return "transfer" if sponsor else "create"

    def _domain_change(self, verb, e164):
        """In the IETF dialect."""
        user, serial = f"user{next(self.traffic.ids)}", ""
        wanted = {"naptr": frames.regex_for(user)} if verb in ("create", "update") else {}
        wanted |= {"years": 1} if verb in ("create", "renew", "transfer") else {}
        if verb in ("create", "update"):
            added = frames.naptr(user)
            added = frames.element("e164:add", added) if verb == "update" else added
            frame = frames.domain(verb, e164, extension=frames.element(f"e164:{verb}", added))
        elif verb == "renew":
            response = self._exchange(*frames.domain("info", e164))
            if not response or response.code != 1000:
                return None
            frame = frames.renewal(e164, response.text("domain:exDate")[:10])
        elif verb == "transfer":
            serial, token = self._token(e164, "rfc5105", None)
            frame = frames.domain(verb, e164, frames.period(1), token=token)
        else:
            frame = frames.domain(verb, e164)
        return Transform(self.id, "number", verb, e164, frame, wanted, serial)

    def _token(self, e164, format, expires_on):
        serial = f"s{next(self.traffic.ids)}"
        sandbox = self.traffic.sandbox
        return serial, make_token(
            sandbox, e164, self.id, format, serial=serial, expires_on=expires_on
        )

    def _session(self):
        epp = Epp(self.traffic.sandbox, "both")
        try:
            response = epp.login(self.id, self.traffic.passwords[self.id])
            if response.code == 2400:
                raise ConnectionError("the login must be tried again")
            response.expect(1000)
        except BaseException:
            epp.close()
            raise
        return epp

    def _exchange(self, *command):
        """The response, or None if the connection broke."""
        if not self.epp:
            return None
        try:
            response = self.epp.command(*command)
        except BROKEN:
            self.close()
            return None
        if "EN000101" in response.conditions:
            what = re.sub(r"\s+", " ", command[0])[:60]
            self.traffic.surprises.append(f"an internal error, {response.svtrid}, on {what}")
        if response.code == 2400:
            self.traffic.stopping.wait(RETRY_SECONDS)
        return response
