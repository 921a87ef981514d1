"""A registry with each process on a host of its own. To the checker it is a sandbox."""

import asyncio
import signal
import time
from collections import defaultdict
from functools import partial

from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.runtime.storage import migrations
from enumreg.sandbox import stores
from enumreg.sandbox.home import POSTGRES, VALKEY, Home
from enumreg.sandbox.processes import Child
from enumreg.sandbox.seed import seed
from tests.chaos.network import ROUTER, Network, both_ways
from tests.chaos.postgres import Server
from tests.support.sandbox import ENUMREG, Sandbox
from tests.support.waiting import eventually

POOL_SIZE = 4
HOSTS = {
    **{each: [each] for each in (names.FRONTEND, names.WEB, names.VERIFIER, VALKEY)},
    **{each: [f"{each}-1", f"{each}-2"] for each in (names.POLICY, names.MESSAGING, names.ZONE)},
    POSTGRES: ["postgres-a", "postgres-b", "postgres-c"],
}
# Each first replica finds the primary at this address. Each second one has a list of hosts.
PRIMARY_ADDRESS = ROUTER
_SETTINGS = {
    "ENUMREG_DATABASE_CONNECTIONS": str(POOL_SIZE),
    "ENUMREG_DNS_TRANSFER_NETWORKS": ROUTER,
}
_LISTENS_ON = {
    "epp": names.FRONTEND,
    "finger": names.FRONTEND,
    "site": names.WEB,
    "dns": names.ZONE,
}


class SpreadHome(Home):
    """Its addresses are those of the first replicas, unless it is told of another."""

    def __init__(self, folder, network):
        super().__init__(folder)
        self.choose_ports(any_free=True)
        self.furnish_web()
        self.copy_profiles()
        self._network = network

    def address(self, use, host=None):
        if use == POSTGRES and not host:
            return f"{PRIMARY_ADDRESS}:{self.port(use)}"
        host = host or HOSTS[_LISTENS_ON.get(use, use.removesuffix("-http"))][0]
        return f"{self._network.addresses[host]}:{self.port(use)}"

    def addresses(self, use):
        return ",".join(self.address(use, host) for host in HOSTS[use])

    def environment_on(self, host, service):
        first, own = (f"{self._network.addresses[h]}:" for h in (HOSTS[service][0], host))
        settings = {k: v.replace(first, own) for k, v in self.environment(service).items()}
        settings |= {names.address_variable(each): self.addresses(each) for each in names.PACKAGES}
        if own != first:
            url = settings["ENUMREG_DATABASE_URL"]
            listed = url.replace(self.address(POSTGRES), self.addresses(POSTGRES))
            settings["ENUMREG_DATABASE_URL"] = listed
        return settings


class Cluster(Sandbox):
    def start(self):
        self.network = network = Network([host for each in HOSTS.values() for host in each])
        self.home = home = SpreadHome(self.folder, network)
        self.children, self._lost_routes = {}, []
        self.primary, self.standby, self._spare = (
            Server(home, h, network.addresses[h], home.port(POSTGRES), partial(network.inside, h))
            for h in HOSTS[POSTGRES]
        )
        self.primary.create()
        self.standby.clone(self.primary)
        self._move_address()
        asyncio.run(stores.create_roles(home))
        for service, role in names.SCHEMAS.items():
            migrations.migrate(service, home.database_url(role))
        valkey = stores.valkey(home)
        valkey.command = [*valkey.command, "--bind", network.addresses[VALKEY]]
        self._launch(valkey)
        own = self.settings | _SETTINGS
        replicas = [(service, host) for service in names.PACKAGES for host in HOSTS[service]]
        for service, host in replicas:
            log, settings = self.folder / "logs" / f"{host}.log", home.environment_on(host, service)
            self._launch(Child(host, [*ENUMREG, "serve", service], log, settings | own))
        for service, host in replicas:
            operator = home.identity(names.OPERATOR)
            with DirectClient(service, home.address(service, host), operator) as client:
                eventually(client.is_serving, 150)
        network.forward("127.0.0.1", home.port("epp"), HOSTS[names.FRONTEND][0])
        seed(home)
        return self

    def stop(self):
        while self._clients:
            self._clients.popitem()[1].close()
        for child in self.children.values():
            child.interrupt()
        for child in self.children.values():
            child.wait(30)
        for server in (self.primary, self.standby):
            server.stop()

    @property
    def info(self):
        return self.home.describe(defaultdict(int))

    def lose_primary(self, lead_seconds):
        """It loses its standby first, and so has commits that are about to be lost with it.

        Its host stays silent until the next loss, when it is needed for a new standby.
        """
        lost, was_silent = self.primary, self._lost_routes
        replication = both_ways([(lost.name, self.standby.name)])
        self.network.cut(replication)
        time.sleep(lead_seconds)
        self._lost_routes = self.network.around(lost.name)
        self.network.cut(self._lost_routes)
        self.network.mend([*replication, *was_silent])
        lost.stop()
        self.primary, self.standby, self._spare = self.standby, self._spare, lost
        self.primary.promote()
        self._move_address()
        self.standby.clone(self.primary)
        self.primary.wait_for_standby()

    def switch_over(self, lag_seconds):
        """The demoted primary keeps the address for a while. Returns how long its shutdown took."""
        started_at = time.monotonic()
        self.primary.stop(signal.SIGTERM)
        shutdown_seconds = time.monotonic() - started_at
        self.primary, self.standby = self.standby, self.primary
        self.standby.follow(self.primary)
        self.primary.promote()
        time.sleep(lag_seconds)
        self._move_address()
        self.primary.wait_for_standby()
        return shutdown_seconds

    def _move_address(self):
        self.network.forward(PRIMARY_ADDRESS, self.home.port(POSTGRES), self.primary.name)

    def _launch(self, child):
        self.children[child.name] = child
        with self.network.inside(child.name):
            child.start()
