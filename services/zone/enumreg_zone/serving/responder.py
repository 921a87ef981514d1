"""From a request's octets to those of its replies, whatever the transport."""

import asyncio
import ipaddress
import logging
import time
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing

import dns.name
import dns.rdataclass
from dns.rcode import Rcode
from dns.rdatatype import AXFR, IXFR, SOA
from prometheus_client import Counter

from enumreg.conditions import Refused
from enumreg.dns.keys import Keyring
from enumreg.numbers.plan import Plan
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.storage.database import Database
from enumreg_zone.serving.answers import answer
from enumreg_zone.serving.exchange import OPCODE_BITS, Exchange, bare_reply, is_request
from enumreg_zone.serving.transfers import Transfers

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

# Queries get only a part of the pool, so that a flood of them starves nothing else.
QUERY_CONNECTIONS = 3
QUERY_SECONDS = 3
# Knot 3.2 times its work in whole seconds: after a refresh that ends at 7.9 it acts on no NOTIFY
# from 8.0 until 8.9. So a refresh that begins late in a second is made to last into the next.
LATE_IN_A_SECOND, JUST_AFTER_IT = 0.8, 1.02

log = logging.getLogger(__name__)

REFUSALS = Counter("enumreg_zone_refusals", "Requests that lacked a right.", ["cause"])


def holding_time(now: float) -> float:
    return JUST_AFTER_IT - now % 1 if now % 1 > LATE_IN_A_SECOND else 0


class Responder:
    def __init__(
        self,
        database: Database,
        plan: Plan,
        transfers: Transfers,
        keys: Mounted[Keyring],
        networks: Sequence[Network],
    ) -> None:
        self._database = database
        # One zone may lie below another's apex, so the longest comes first.
        zones = sorted(plan.zones, key=lambda zone: -len(zone.apex))
        self._profiles = {dns.name.from_text(zone.apex): zone for zone in zones}
        self._transfers = transfers
        self._keys = keys
        self._networks = networks
        self._connections = asyncio.Semaphore(QUERY_CONNECTIONS)
        self._quiet_until = 0.0

    def is_listed(self, host: str) -> bool:
        address = ipaddress.ip_address(host)
        return any(address in network for network in self._networks)

    async def respond(self, wire: bytes, host: str, over_tcp: bool) -> AsyncGenerator[bytes]:
        if not is_request(wire):
            return
        if int.from_bytes(wire[2:4]) & OPCODE_BITS:
            yield bare_reply(wire, Rcode.NOTIMP)
            return
        try:
            exchange = Exchange(wire, self._keys.get(), over_tcp)
        except ValueError:
            yield bare_reply(wire, Rcode.FORMERR)
            return
        name = exchange.question.name
        try:
            if rcode := self._objection(exchange, host):
                yield exchange.reply(rcode)
            elif exchange.question.rdtype in (AXFR, IXFR):
                messages = self._transfers.send(exchange, self._profiles[name].apex, host)
                async with aclosing(messages):
                    async for message in messages:
                        yield message
            else:
                if exchange.is_signed and exchange.question.rdtype == SOA:
                    await asyncio.sleep(holding_time(time.time()))
                yield await self._answer(exchange)
        except (Refused, TimeoutError) as error:
            self._complain(f"cannot answer {host} about {name}: {str(error) or 'no time left'}")
            yield exchange.reply(Rcode.SERVFAIL)

    def _objection(self, exchange: Exchange, host: str) -> Rcode | None:
        question = exchange.question
        if exchange.tsig_error:
            self._refuse(host, Rcode.to_text(exchange.tsig_error))
            return Rcode.NOTAUTH
        if exchange.request.edns > 0:
            return Rcode.BADVERS
        if question.rdclass not in (dns.rdataclass.IN, dns.rdataclass.ANY):
            return Rcode.REFUSED
        if question.rdtype not in (AXFR, IXFR):
            return None
        if not exchange.is_signed or not self.is_listed(host):
            self._refuse(host, "unlisted address" if exchange.is_signed else "no key")
            return Rcode.REFUSED
        if question.name not in self._profiles:
            return Rcode.NOTAUTH
        return Rcode.NOTIMP if question.rdtype == AXFR and not exchange.over_tcp else None

    async def _answer(self, exchange: Exchange) -> bytes:
        for apex, profile in self._profiles.items():
            if exchange.question.name.is_subdomain(apex):
                async with (
                    asyncio.timeout(QUERY_SECONDS),
                    self._connections,
                    self._database.session() as session,
                ):
                    return await answer(session, exchange, profile)
        return exchange.reply(Rcode.REFUSED)

    def _refuse(self, host: str, cause: str) -> None:
        REFUSALS.labels(cause).inc()
        self._complain(f"refused a request from {host}: {cause}")

    def _complain(self, complaint: str) -> None:
        """Once a second at most, since anyone can provoke it."""
        if (now := time.monotonic()) >= self._quiet_until:
            self._quiet_until = now + 1
            log.warning("%s", complaint)
