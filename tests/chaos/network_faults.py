"""What a network does, in waves of faults that begin one by one and end together."""

import itertools
from typing import NamedTuple

from enumreg.runtime import names
from enumreg.sandbox.home import POSTGRES, VALKEY
from tests.chaos.cluster import HOSTS
from tests.chaos.network import REGISTRARS, both_ways

WAVE = 5
# Most are longer than a call's deadline, and half outlast every keepalive.
WAVE_SECONDS = (3, 7, 14, 7, 14, 22, 3, 14, 7, 35, 14)
LOSS, SWITCHOVER, STALL, CUT_OFF = (
    "failover by loss",
    "failover by switchover",
    "stalled standby",
    "standby cut off",
)
# The fault that the database has in each wave, if any.
DATABASE_FAULTS = (LOSS, STALL, SWITCHOVER, None, CUT_OFF, None)
_CALLS = {
    names.FRONTEND: (*names.SCHEMAS, VALKEY),
    names.WEB: (names.POLICY, names.VERIFIER),
    names.VERIFIER: (POSTGRES,),
    names.POLICY: (POSTGRES, names.VERIFIER),
    names.MESSAGING: (POSTGRES, names.POLICY),
    names.ZONE: (POSTGRES, names.POLICY),
}


class Fault(NamedTuple):
    kind: str
    # Seconds into its wave.
    start: float
    where: str = ""
    routes: tuple = ()


def waves(random, network):
    """Each as its length and its faults. Every drop has its turn before any comes again."""
    drops = list(_drops(network))
    turns = itertools.chain.from_iterable(
        random.sample(drops, len(drops)) for _ in itertools.count()
    )
    for seconds, kind in zip(
        itertools.cycle(WAVE_SECONDS), itertools.cycle(DATABASE_FAULTS), strict=True
    ):
        faults = [Fault(kind, random.uniform(0, seconds / 4))] if kind else []
        for drop, where, routes in itertools.islice(turns, WAVE - len(faults)):
            # A late start leaves time for the other faults to meet some traffic.
            start = random.choice((0, random.uniform(0, seconds - 0.5)))
            if drop == "drop" and random.random() < 0.3:
                drop, routes = "one-way drop", routes[random.randrange(2) :: 2]
            faults.append(Fault(drop, start, where, routes))
        yield seconds, faults


def _drops(network):
    yield "one-way drop", f"{names.FRONTEND} / {REGISTRARS}", [(names.FRONTEND, REGISTRARS)]
    for service, peers in _CALLS.items():
        for host in HOSTS[service]:
            yield "host cut off", host, network.around(host)
            for peer in peers:
                # Whichever of its servers is the primary at the time.
                ends = {peer: HOSTS[peer]} if peer == POSTGRES else {h: [h] for h in HOSTS[peer]}
                for name, others in ends.items():
                    yield "drop", f"{host} / {name}", both_ways((host, each) for each in others)
