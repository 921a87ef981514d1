"""An ENUM client (RFC 6116, 5.2) that lists every URI, best first, and asks one server only."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import dns.message
import dns.name
from dns.rdatatype import NAPTR, NS, SOA
from dns.rdtypes.IN.NAPTR import NAPTR as Rule

from enumreg.dns.enumservices import is_private
from enumreg.dns.outcomes import uri_from
from enumreg.dns.servers import Server
from enumreg.errors import Failure

# RFC 6116, 5.2.1.
MAX_NON_TERMINALS = 5
MAX_RULES = 200

_ENUMSERVICE = re.compile(r"[a-z0-9-]{1,32}(:[a-z0-9-]{1,32})*")


class Contact(NamedTuple):
    order: int
    preference: int
    service: str
    uri: str


@dataclass
class Resolution:
    contacts: list[Contact] = field(default_factory=list)
    # Where the server sent us instead, if it did.
    delegated_name: str = ""
    name_servers: list[str] = field(default_factory=list)
    # Each record that was passed over, with the reason.
    discarded: list[str] = field(default_factory=list)


def resolve(
    server: Server, number: str, domain: dns.name.Name, private: bool = False
) -> Resolution:
    """Only in a `private` tree do Enumservices that begin with P- count."""
    client = _Client(server, number, domain, private)
    response = server.ask(domain, NAPTR, recurse=True)
    authority = {rrset.rdtype: rrset for rrset in response.authority}
    if not response.answer and NS in authority and SOA not in authority:
        hosts = sorted(ns.target.to_text(omit_final_dot=True) for ns in authority[NS])
        return Resolution([], authority[NS].name.to_text(omit_final_dot=True), hosts)
    client.evaluate(response)
    return client.found


class _Client:
    def __init__(self, server: Server, number: str, domain: dns.name.Name, private: bool) -> None:
        self.found = Resolution()
        self._private = private
        self._server = server
        self._number = number
        self._visited = {domain}
        self._rules_left = MAX_RULES

    def evaluate(self, response: dns.message.Message) -> None:
        rules = [rule for rrset in response.answer if rrset.rdtype == NAPTR for rule in rrset]
        for rule in sorted(rules, key=lambda rule: (rule.order, rule.preference)):
            if not self._rules_left:
                self.found.discarded.append(f"the records after the first {MAX_RULES}")
                return
            self._rules_left -= 1
            try:
                if rule.flags:
                    self.found.contacts += self._contacts(rule)
                else:
                    self._follow(rule.replacement)
            except (ValueError, Failure) as error:
                self.found.discarded.append(f"NAPTR {rule.to_text()}: {error}")

    def _contacts(self, rule: Rule) -> list[Contact]:
        if rule.flags.lower() != b"u":
            raise ValueError("its flag is not ENUM's")
        services = _enumservices(rule.service.decode(errors="replace").lower(), self._private)
        uri = uri_from(rule.regexp.decode(errors="replace"), self._number)
        return [Contact(rule.order, rule.preference, service, uri) for service in services]

    def _follow(self, name: dns.name.Name) -> None:
        if name == dns.name.root:
            raise ValueError("it has no flag and no replacement")
        if name in self._visited or len(self._visited) > MAX_NON_TERMINALS:
            raise ValueError("it leads into a loop, or too long a chain")
        self._visited.add(name)
        response = self._server.ask(name, NAPTR, recurse=True)
        if not response.answer:
            raise ValueError(f"{self._server} gives no NAPTR records for its replacement")
        self.evaluate(response)


def _enumservices(text: str, private: bool) -> list[str]:
    """RFC 6116, 3.4.3; or with E2U at the end, as RFC 2916 had it."""
    tokens = text.split("+")
    if "e2u" not in (tokens[0], tokens[-1]):
        raise ValueError("its service is not ENUM's")
    tokens.remove("e2u")
    valid = filter(_ENUMSERVICE.fullmatch, tokens)
    usable = [each for each in valid if private or not is_private(each)]
    if not usable:
        raise ValueError(f"it has no {'valid' if private else 'public'} Enumservice")
    return usable
