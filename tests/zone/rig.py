"""A zone service on a database of its own in the sandbox's PostgreSQL, behind a scripted feed."""

import asyncio
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import asyncpg
import dns.query
import dns.rdatatype
import dns.xfr

from enumreg.policy.v1.feed_pb2 import Publication
from enumreg.registry.v1.records_pb2 import Ds, Naptr
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.runtime.storage.migrations import migrate
from enumreg.zone.v1 import operator_pb2
from tests.support import dns as looking
from tests.support.waiting import eventually
from tests.zone.scripted_feed import ScriptedFeed

UK, NL = "4.4.e164.arpa", "1.3.e164.arpa"
HOSTS = ["ns1.example.net", "ns2.example.net"]
REGEX = r"!^\+44(.*)$!sip:\1@example.net!"
DS = Ds(key_tag=12345, algorithm=13, digest_type=2, digest=bytes(range(32)))


def naptr(regexp=REGEX, **fields):
    usual = {"order": 100, "preference": 10, "flags": "u", "service": "E2U+sip"}
    return Naptr(regexp=regexp, **usual | fields)


def delegation(e164, *roids, **fields):
    """To `HOSTS`, unless other sets are named."""
    return Publication(e164=e164, name_server_roids=roids or ["USUAL"], **fields)


def with_naptrs(e164, *naptrs, block=False):
    return Publication(e164=e164, naptrs=naptrs or [naptr()], block=block)


def removal(e164):
    return Publication(e164=e164)


def _off_the_loop(function, *arguments):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *arguments).result()


class Rig:
    def __init__(self, sandbox, **settings):
        self.sandbox = sandbox
        self.key = looking.tsig_key(sandbox)
        self._database = f"zone_{uuid.uuid4().hex}"
        self._url = sandbox.home.database_url("zone", self._database)
        self._settings = settings
        self._running = ExitStack()

    def __enter__(self):
        self.sandbox.sql(f"CREATE DATABASE {self._database} OWNER zone")
        self.feed = ScriptedFeed(self.sandbox.home.identity("policy"))
        self.feed.add(sets={"USUAL": HOSTS})
        try:
            self.lose_database()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        self.feed.close()
        self.sandbox.sql(f"DROP DATABASE {self._database} WITH (FORCE)")

    def replica(self, **settings):
        own = {"database_url": self._url, "policy_address": self.feed.address}
        return self.sandbox.replica("zone", **own | self._settings | settings)

    def start(self, apex=UK, **settings):
        self.zone = self._running.enter_context(self.replica(**settings))
        operator = self.sandbox.home.identity("operator")
        self.rpc = self._running.enter_context(DirectClient("zone", self.zone.address(), operator))
        self.server = looking.endpoint(self.zone)
        eventually(lambda: self.serial(apex))

    def stop(self):
        self._running.close()

    def lose_database(self):
        self.sql("DROP SCHEMA IF EXISTS zone CASCADE")
        _off_the_loop(migrate, "zone", self._url)

    def sql(self, statement, *arguments):
        async def run():
            connection = await asyncpg.connect(self._url)
            try:
                return await connection.fetch(statement, *arguments)
            finally:
                await connection.close()

        return _off_the_loop(asyncio.run, run())

    def cli(self, *arguments, **options):
        """`enumreg admin zone ARGUMENTS`, set up as in production."""
        settings = {
            "tls_dir": self.sandbox.home.identity("operator"),
            "zone_address": self.zone.address(),
            "policy_address": self.feed.address,
            "tsig_key_file": self.sandbox.folder / "tsig.key",
        }
        return self.sandbox.cli("admin", "zone", *arguments, **settings | options)

    def status(self):
        request = operator_pb2.GetZoneStatusRequest()
        return self.rpc.call(request, operator_pb2.GetZoneStatusResponse)

    def zone_status(self, apex=UK):
        return next(zone for zone in self.status().zones if zone.apex == apex)

    def settle(self):
        """Wait until the whole feed is in the DNS."""

        def settled():
            status = self.status()
            busy = status.rebuilding or status.name_servers_pending
            busy = busy or status.routes_pending or status.blocks_pending
            busy = busy or any(z.removals_seconds and not z.removals_held for z in status.zones)
            return status.position == status.head and not busy

        eventually(settled, 60)

    def publish(self, *publications, **event):
        self.feed.add(*publications, **event)
        self.settle()

    def rebuild(self):
        self.rpc.call(operator_pb2.RebuildZonesRequest(), operator_pb2.RebuildZonesResponse)
        self.settle()

    def serial(self, apex=UK):
        return looking.serial(self.server, apex)

    def messages(self, apex=UK, since=None, server=None):
        """A transfer's messages, each with its signature verified."""
        host, port = server or self.server
        kind = "AXFR" if since is None else "IXFR"
        options = {"keyring": self.key, "relativize": False, "serial": since or 0, "timeout": 30}
        return dns.query.xfr(host, apex, kind, port=port, **options)

    def transfer(self, apex=UK, since=None, server=None):
        """A transfer's records in their order: name, TTL, type, data."""
        return records_of(self.messages(apex, since, server))


def records_of(messages):
    return [
        (rrset.name.to_text(), rrset.ttl, dns.rdatatype.to_text(rrset.rdtype), rdata.to_text())
        for message in messages
        for rrset in message.answer
        for rdata in rrset
    ]


def is_incremental(records):
    return len(records) > 2 and records[1][2] == "SOA"


def patched(older, ixfr):
    """The set of records that a secondary holds after an IXFR. It is as strict as Knot."""
    if not is_incremental(ixfr):
        return set(ixfr) if len(ixfr) > 1 else set(older)
    zone, adding = set(older), True
    for record in ixfr[1:-1]:
        adding ^= record[2] == "SOA"
        assert (record in zone) != adding, f"{record} cannot be {'added' if adding else 'removed'}"
        zone ^= {record}
    return zone
