"""AXFR (RFC 5936) and IXFR (RFC 1995): one version of a zone, streamed a page at a time."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, asynccontextmanager

from dns.rcode import Rcode
from dns.rdatatype import IXFR, SOA
from prometheus_client import Counter

from enumreg.conditions import OVERLOADED, UNAVAILABLE, Refused
from enumreg.runtime.storage.database import Database, Session
from enumreg_zone import serials
from enumreg_zone.model import QUESTION, Zone, resource_records
from enumreg_zone.serving.exchange import Exchange
from enumreg_zone.store import journal, numbers, zones

MESSAGE_OCTETS = 32_000
QUEUE_SECONDS = 5

TRANSFERS = Counter("enumreg_zone_transfers", "Transfers that were sent whole.", ["zone", "kind"])


class Transfers:
    def __init__(self, database: Database, max_full: int) -> None:
        self._database = database
        self._slots = asyncio.Semaphore(max_full)

    @asynccontextmanager
    async def snapshot(self, apex: str) -> AsyncIterator[tuple[Session, Zone]]:
        """A session that sees one version of a zone, whatever changes meanwhile."""
        try:
            async with asyncio.timeout(QUEUE_SECONDS):
                await self._slots.acquire()
        except TimeoutError:
            raise Refused(OVERLOADED("too many full transfers are under way")) from None
        try:
            async with self._database.dedicated() as session:
                await numbers.begin_snapshot(session)
                yield session, await _loaded(session, apex)
        finally:
            self._slots.release()

    async def send(self, exchange: Exchange, apex: str, host: str) -> AsyncGenerator[bytes]:
        """The messages that answer a client who may transfer."""
        if exchange.question.rdtype == IXFR:
            soas = [each for each in exchange.request.authority if each.rdtype == SOA and each]
            if len(soas) != 1:
                yield exchange.reply(Rcode.FORMERR)
                return
            async with self._database.session() as session:
                zone = await _loaded(session, apex)
                theirs = serials.older_version(soas[0][0].serial, zone.version)
                wanted = theirs is not None and exchange.over_tcp
                entries = await journal.read(session, zone, theirs or 0) if wanted else []
            if not wanted:
                # RFC 1995, 2: it is up to date, or must come back over TCP.
                yield exchange.reply(answer=zone.transferred_soa(zone.version), authoritative=True)
                return
            if entries:
                async for message in _messages(exchange, zone, self._differences(zone, entries)):
                    yield message
                await self._note(zone, host, "incremental")
                return
        async with self.snapshot(apex) as (session, zone):
            async for message in _messages(exchange, zone, _everything(session, zone)):
                yield message
        await self._note(zone, host, "full")

    async def _differences(
        self, zone: Zone, entries: list[journal.Entry]
    ) -> AsyncGenerator[list[bytes]]:
        """Entries never change, so a slow reader needs no transaction, nor even a connection."""
        while entries:
            for entry in entries:
                yield zone.transferred_soa(entry.previous) + entry.removed
                yield zone.transferred_soa(entry.version) + entry.added
            if entries[-1].version == zone.version:
                return
            async with self._database.session() as session:
                entries = await journal.read(session, zone, entries[-1].version)
        raise Refused(UNAVAILABLE("the journal was pruned during the transfer"))

    async def _note(self, zone: Zone, host: str, kind: str) -> None:
        TRANSFERS.labels(zone.apex, kind).inc()
        async with self._database.session() as session:
            await journal.note_transfer(session, zone, host)


async def _loaded(session: Session, apex: str) -> Zone:
    if zone := await zones.read_loaded(session, apex):
        return zone
    raise Refused(UNAVAILABLE(f"{apex} is still being loaded"))


async def _everything(session: Session, zone: Zone) -> AsyncGenerator[list[bytes]]:
    yield resource_records(QUESTION, zone.ttl, zone.name_servers)
    async for page in numbers.pages(session, zone):
        yield [each for number in page for each in zone.transferred(*number)]


async def _messages(
    exchange: Exchange, zone: Zone, body: AsyncGenerator[list[bytes]]
) -> AsyncGenerator[bytes]:
    """The body between two copies of the SOA."""
    waiting, octets = zone.transferred_soa(zone.version), 0
    async with aclosing(body):
        async for part in body:
            for record in part:
                waiting.append(record)
                octets += len(record)
                if octets > MESSAGE_OCTETS:
                    yield exchange.reply(answer=waiting, authoritative=True)
                    waiting, octets = [], 0
    yield exchange.reply(answer=waiting + zone.transferred_soa(zone.version), authoritative=True)
