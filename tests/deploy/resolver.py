"""A validating resolver's view of a zone, while its signer is changed."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import dns.dnssec
import dns.message
import dns.name
import dns.query
import dns.rdata

from enumreg.numbers.e164 import to_domain


class Resolver:
    """It trusts the parent's DS alone, and keeps every key set that it has seen, as caches do."""

    def __init__(self, address, apex, ds):
        self._address, self._apex = address, dns.name.from_text(apex)
        self._trusted = [
            dns.rdata.from_text("IN", "DS", line.partition(" DS ")[2]) for line in ds.splitlines()
        ]
        self._cached = []
        self.rounds = 0

    def validate(self, number):
        """The chain from the DS over the keys to the number's NAPTRs or its delegation."""
        keys, signatures = self._ask(self._apex, "DNSKEY").answer
        anchors = keys.copy()
        for key in keys:
            if dns.dnssec.make_ds(self._apex, key, "SHA256") not in self._trusted:
                anchors.discard(key)
        dns.dnssec.validate(keys, signatures, {self._apex: anchors})
        self._cached += [] if keys in self._cached else [keys]
        name = dns.name.from_text(to_domain(number))
        response = self._ask(name, "NAPTR")
        found = {each.rdtype.name: each for each in response.answer or response.authority}
        signed = found.get("NAPTR") or found["NSEC"]
        assert signed.name == name
        for cached in self._cached:
            dns.dnssec.validate(signed, found["RRSIG"], {self._apex: cached})

    @contextmanager
    def validating(self, number):
        """Fails if any answer is missing or bogus."""
        ended = threading.Event()

        def work():
            while not ended.wait(0.05):
                self.validate(number)
                self.rounds += 1

        with ThreadPoolExecutor(1) as thread:
            worker = thread.submit(work)
            try:
                yield
            finally:
                ended.set()
                worker.result()

    def _ask(self, name, type):
        query = dns.message.make_query(name, type, want_dnssec=True)
        return dns.query.tcp(query, self._address[0], 10, self._address[1])
