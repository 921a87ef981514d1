"""One run with network faults. After each wave, a new number must reach the DNS by itself."""

import itertools
import random
import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress

import dns.exception
import dns.rdatatype

from enumreg.runtime import names
from enumreg.runtime.addresses import split_address
from tests.chaos.cluster import HOSTS, POOL_SIZE
from tests.chaos.network import both_ways
from tests.chaos.network_faults import CUT_OFF, LOSS, STALL, SWITCHOVER, WAVE, waves
from tests.chaos.run import REGISTRARS, at_work
from tests.chaos.traffic import Registrar, Traffic
from tests.support.dns import query
from tests.support.waiting import eventually

PAUSE_SECONDS = 0.3
CURRENT_SECONDS = 60
# The pool, as many abandoned backends, and the jobs' own connections.
MAX_BACKENDS = 2 * POOL_SIZE + 10
_BACKENDS = """
    SELECT host(client_addr), count(*) FROM pg_stat_activity
    WHERE backend_type = 'client backend' AND usename <> 'postgres' GROUP BY 1
"""


class NetworkRun:
    def __init__(self, cluster, seed):
        self.cluster, self.seed = cluster, seed
        self.traffic = Traffic(cluster, REGISTRARS)
        self.kinds, self.most_backends = Counter(), Counter()
        self.recoveries, self.shutdowns = [], []
        self._random = random.Random(seed)
        self._witness = Registrar(self.traffic, next(iter(self.traffic.passwords)), seed)
        self._numbers = (f"+3140{n:07}" for n in itertools.count(2_000_000))

    def run(self, faults):
        schedule = itertools.islice(waves(self._random, self.cluster.network), -(-faults // WAVE))
        with at_work(self.traffic, self.seed, PAUSE_SECONDS) as let_work_go_on, self._counting():
            eventually(lambda: self.traffic.nssets[self._witness.id], 60)
            let_work_go_on(40)
            for seconds, wave in schedule:
                print(f"{seconds} s:", "; ".join(f"{f.kind} {f.where}".strip() for f in wave))
                self._inflict(seconds, wave)
                self.kinds.update(fault.kind for fault in wave)
                self.recoveries.append(self._time_until_current())
                print(
                    f"{self.kinds.total():4} after {self.traffic.acknowledged:6}: the DNS is"
                    f" current in {self.recoveries[-1]:.1f} s",
                    flush=True,
                )
                let_work_go_on(20)
        self._witness.close()

    def problems(self):
        for wave, seconds in enumerate(self.recoveries, 1):
            if seconds > CURRENT_SECONDS:
                yield f"recovery: after wave {wave} the DNS took {seconds:.0f} s"
        for host, count in self.most_backends.items():
            if count > MAX_BACKENDS:
                yield f"connections: {host} had {count} backends"
        for host, child in self.cluster.children.items():
            if not child.running:
                yield f"processes: {host} ended"

    def figures(self):
        ordered = sorted(self.recoveries)
        return {
            "faults": dict(self.kinds),
            "seconds until the DNS is current": (
                f"median {ordered[len(ordered) // 2]:.1f}, longest {ordered[-1]:.1f}"
            ),
            "longest smart shutdown": f"{max(self.shutdowns, default=0):.1f} s",
            "most backends": dict(sorted(self.most_backends.items())),
        }

    def _inflict(self, seconds, wave):
        network, ends_at = self.cluster.network, time.monotonic() + seconds
        with ExitStack() as lasting:
            for drop in (fault for fault in wave if fault.routes):
                timer = threading.Timer(drop.start, network.cut, [drop.routes])
                timer.start()
                lasting.callback(network.mend, drop.routes)
                lasting.callback(timer.join)
            for fault in (fault for fault in wave if not fault.routes):
                time.sleep(fault.start)
                self._hit_database(fault.kind, lasting)
            time.sleep(max(ends_at - time.monotonic(), 0))

    def _hit_database(self, kind, lasting):
        cluster = self.cluster
        cluster.primary.wait_for_standby()
        if kind == LOSS:
            cluster.lose_primary(lead_seconds=self._random.choice((0, 1, 6)))
        elif kind == SWITCHOVER:
            self.shutdowns.append(cluster.switch_over(lag_seconds=2))
        elif kind == STALL:
            lasting.enter_context(cluster.standby.stalled())
        elif kind == CUT_OFF:
            routes = both_ways([(cluster.primary.name, cluster.standby.name)])
            cluster.network.cut(routes)
            lasting.callback(cluster.network.mend, routes)

    def _time_until_current(self):
        """Events are applied in order, so all that was acknowledged before the new number is in."""
        started_at, patience = time.monotonic(), 3 * CURRENT_SECONDS
        e164 = eventually(self._register, patience)
        for host in HOSTS[names.ZONE]:
            eventually(lambda host=host: self._is_delegated(host, e164), patience)
        eventually(lambda: not self.cluster.sql("SELECT FROM zone.fan_outs"), patience)
        return time.monotonic() - started_at

    def _register(self):
        witness, e164 = self._witness, next(self._numbers)
        if not witness.log_in():
            return None
        return witness.send(witness.number_change("create", e164)) == 1000 and e164

    def _is_delegated(self, host, e164):
        with suppress(dns.exception.Timeout):
            response = query(split_address(self.cluster.home.address("dns", host)), e164, "NS", 2)
            return any(rrset.rdtype == dns.rdatatype.NS for rrset in response.authority)

    @contextmanager
    def _counting(self):
        hosts = {address: host for host, address in self.cluster.network.addresses.items()}
        done = threading.Event()

        def count():
            while not done.wait(1):
                rows = self.cluster.primary.try_sql(_BACKENDS)
                self.most_backends |= Counter({hosts[row[0]]: row[1] for row in rows})

        counter = threading.Thread(target=count)
        counter.start()
        try:
            yield
            assert counter.is_alive(), "the backends were not counted to the end"
        finally:
            done.set()
            counter.join()
