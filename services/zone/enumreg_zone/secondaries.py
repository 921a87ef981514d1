"""The secondaries: telling them of changes (RFC 1996), and seeing how far they are."""

import asyncio
import contextvars
import logging
from collections.abc import Sequence
from contextlib import suppress

import dns.asyncquery
import dns.exception
import dns.flags
import dns.message
import dns.opcode
import dns.rcode
from dns.rdatatype import DNSKEY, NS, RRSIG, SOA

from enumreg import clock
from enumreg.dns.keys import Keyring, signing_key
from enumreg.runtime.addresses import split_address
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.rpc.backend import resolve
from enumreg.runtime.storage.database import Session
from enumreg.zone.v1.operator_pb2 import Secondary
from enumreg_zone import serials
from enumreg_zone.model import Zone
from enumreg_zone.store import journal

# How long each copy of a NOTIFY waits for its answer. After the last, the SOA's refresh takes over.
NOTIFY_SECONDS = (0.5, 1, 2, 4, 8, 16, 32)
QUERY_SECONDS = 1
RESOLVE_SECONDS = 5
FAILURES = (OSError, dns.exception.DNSException)

log = logging.getLogger(__name__)


class Secondaries:
    def __init__(self, targets: Sequence[str], keys: Mounted[Keyring]) -> None:
        # The addresses of each name that is configured.
        self.targets = {target: set[str]() for target in targets}
        self._unresolved: set[str] = set()
        self._keys = keys
        self._latest: dict[str, int] = {}
        self._told: dict[tuple[str, str], int] = {}
        self._telling: dict[tuple[str, str], asyncio.Task[None]] = {}
        self._failing: set[tuple[str, str]] = set()

    @property
    def addresses(self) -> list[str]:
        return sorted(set[str]().union(*self.targets.values()))

    async def discover(self) -> None:
        """While a name does not resolve, what it last gave still holds."""
        for target in self.targets:
            try:
                async with asyncio.timeout(RESOLVE_SECONDS):
                    self.targets[target] = await resolve(target)
                self._unresolved.discard(target)
            except (OSError, UnicodeError) as error:
                if target not in self._unresolved:
                    log.warning("cannot find %s: %s", target, str(error) or "no answer")
                self._unresolved.add(target)
        current = self.addresses
        self._told = {key: version for key, version in self._told.items() if key[1] in current}
        self._failing &= self._told.keys()

    def announce(self, zone: Zone) -> None:
        """Notify each secondary that has not been told of this version."""
        if not zone.loaded:
            return
        self._latest[zone.apex] = zone.version
        for address in self.addresses:
            key = zone.apex, address
            if self._told.get(key) != zone.version and key not in self._telling:
                job = self._tell(*key)
                self._telling[key] = asyncio.create_task(job, context=contextvars.Context())

    def close(self) -> None:
        for task in self._telling.values():
            task.cancel()

    async def progress(self, session: Session, zone: Zone) -> list[Secondary]:
        """What the transfers to each of them show."""
        hosts = {address: split_address(address)[0] for address in self.addresses}
        transfers = await journal.last_transfers(session, zone, hosts.values()) if hosts else {}
        found = [Secondary(address=name) for name, given in self.targets.items() if not given]
        for address, host in hosts.items():
            found.append(secondary := Secondary(address=address))
            if last := transfers.get(host):
                secondary.transferred_serial = last.version % serials.MODULUS
                secondary.transferred_at.FromDatetime(last.at)
                age = (clock.now() - (last.outdated_at or last.at)).total_seconds()
                secondary.lag_seconds = max(age, 0) if last.version < zone.version else 0
        return found

    async def _tell(self, apex: str, address: str) -> None:
        key = apex, address
        try:
            while self._told.get(key) != self._latest[apex]:
                version = self._latest[apex]
                for seconds in NOTIFY_SECONDS:
                    if await self._notify(apex, address, seconds) or self._latest[apex] != version:
                        break
                self._told[key] = version
        finally:
            del self._telling[key]

    async def _notify(self, apex: str, address: str, seconds: float) -> bool:
        """Whether it took note. If not, this takes all the seconds, which paces the retries."""
        message = dns.message.make_query(apex, SOA, flags=dns.flags.AA)
        message.set_opcode(dns.opcode.NOTIFY)
        message.use_tsig(signing_key(self._keys.get()))
        loop = asyncio.get_running_loop()
        retry_at = loop.time() + seconds
        try:
            host, port = split_address(address)
            response = await dns.asyncquery.udp(
                message, host, seconds, port, ignore_unexpected=True
            )
            rcode = response.rcode()
            # RFC 1996, 3.12.
            if rcode in (dns.rcode.NOERROR, dns.rcode.NOTIMP):
                self._failing.discard((apex, address))
                return True
            cause = f"it answers {dns.rcode.to_text(rcode)}"
        except FAILURES as error:
            cause = str(error)
        if (apex, address) not in self._failing:
            self._failing.add((apex, address))
            log.warning("NOTIFY of %s to %s failed: %s", apex, address, cause)
        await asyncio.sleep(retry_at - loop.time())
        return False


async def ask(apex: str, secondary: Secondary) -> None:
    """Fill in what it serves now. If it does not answer, that stays absent."""
    host, port = split_address(secondary.address)
    expirations: list[int] = []
    # ValueError: a name that gave no address.
    with suppress(*FAILURES, EOFError, ValueError):
        # Every change signs the SOA anew, so the others are the first to expire.
        for kind in (SOA, NS, DNSKEY):
            query = dns.message.make_query(apex, kind, want_dnssec=True, flags=0)
            response, _ = await dns.asyncquery.udp_with_fallback(
                query, host, QUERY_SECONDS, port, ignore_unexpected=True
            )
            for rrset in response.answer if response.flags & dns.flags.AA else ():
                if rrset.rdtype == SOA:
                    secondary.served_serial = rrset[0].serial
                elif rrset.rdtype == RRSIG:
                    expirations += [signature.expiration for signature in rrset]
            if not expirations:
                return
            secondary.signed_until.FromSeconds(min(expirations))
