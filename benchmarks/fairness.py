"""A quiet registrar's check, while another sends the worst that its limits allow.

python -m benchmarks.fairness [--seconds 5] [--floods NAME ...]
"""

import argparse
import asyncio
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlencode

import uvloop

from benchmarks import rig
from benchmarks.epp.ietf_load import Client, IetfLoad
from benchmarks.epp.json_load import JsonClient, JsonLoad
from benchmarks.epp.sessions import Exchange, Session, exchange
from benchmarks.zone import SAMPLING
from enumreg.epp import framing
from enumreg.epp import namespaces as ns
from enumreg.numbers.e164 import to_domain

PRODUCTION = {"ENUMREG_MAX_SESSIONS": "20", "ENUMREG_MAX_COMMANDS_PER_SECOND": "1000"}
SESSIONS, CONNECTIONS = 20, 100
PAUSE_SECONDS = 0.02
NUMBERS = [f"+4420{n:08}" for n in range(4900)]


def check_of(count: int, padding: str = "") -> Exchange:
    listed = "".join(f"<d:name>{to_domain(number)}</d:name>" for number in NUMBERS[:count])
    return exchange(f'<check><d:check xmlns:d="{ns.DOMAIN}">{listed}</d:check></check>{padding}')


def always(job: Exchange) -> Callable[[], Exchange]:
    return lambda: job


def floods(epp: Client, http: JsonClient) -> dict[str, Callable[[], Exchange]]:
    hello = framing.frame(f'<epp xmlns="{ns.EPP}"><hello/></epp>'.encode())
    long_check = f"/check?{urlencode([('number', number) for number in NUMBERS[:100]])}"
    long_body = {"number": NUMBERS[0], "hosts": ["a"] * 200_000}
    return {
        "EPP 500-name checks": always(check_of(500)),
        "EPP 4,900 names": always(check_of(4900)),
        "EPP 50-name checks": always(check_of(50)),
        "EPP 500 KB frames": always(check_of(1, f"<!--{'x' * 500_000}-->")),
        "EPP hellos": always(Exchange(hello, b"")),
        "EPP checks": epp.check,
        "EPP creates": epp.create,
        "HTTP checks": http.check,
        "HTTP creates": http.create,
        "HTTP 100-name checks": always(http.request("GET", long_check)),
        "HTTP pages of 1,000": always(http.request("GET", "/numbers?limit=1000")),
        "HTTP 1 MB bodies": always(http.request("POST", "/numbers", long_body)),
    }


async def median_ms(client: Client, session: Session, seconds: float) -> float:
    latencies, until = [], time.perf_counter() + seconds
    while (sent_at := time.perf_counter()) < until:
        await session.must(client.check())
        latencies.append(time.perf_counter() - sent_at)
        await asyncio.sleep(PAUSE_SECONDS)
    return 1000 * statistics.median(latencies)


async def run(folder: Path, seconds: float, chosen: list[str] | None) -> None:
    loads = {"EPP": IetfLoad(folder), "HTTP": JsonLoad(folder)}
    for load in loads.values():
        for session in await load.prepare(2000, 2):
            session.close()
    epp, http = (load.clients[1] for load in loads.values())
    assert isinstance(http, JsonClient)

    async def quiet_medians() -> dict[str, float]:
        found = {}
        for way, load in loads.items():
            session = await load.log_in(load.clients[0])
            found[way] = await median_ms(load.clients[0], session, seconds / 2)
            session.close()
        return found

    async def flood(session: Session, make: Callable[[], Exchange]) -> int:
        sent = 0
        while not stopping.is_set():
            await session.send(make().frame)
            sent += 1
        session.close()
        return sent

    idle, stopping = await quiet_medians(), asyncio.Event()
    rows = [{"beside": "nothing"} | {f"{way}, ms": f"{ms:.1f}" for way, ms in idle.items()}]
    for name, make in floods(epp, http).items():
        if name not in (chosen or [name]):
            continue
        load = loads[way := name.split()[0]]
        count = SESSIONS if way == "EPP" else CONNECTIONS
        sessions = [await load.log_in(load.clients[1]) for _ in range(count)]
        stopping.clear()
        started_at, senders = time.monotonic(), asyncio.gather(*(flood(s, make) for s in sessions))
        busy = await quiet_medians()
        stopping.set()
        rate = sum(await senders) / (time.monotonic() - started_at)
        row = {"beside": name, "its answers a second": f"{rate:.0f}"}
        rows.append(row | {f"{w}, ms": f"{ms:.1f} ({ms / idle[w]:.1f}x)" for w, ms in busy.items()})
        # Its closed sessions come free.
        await asyncio.sleep(1)
    rig.print_table(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=5, help="of each flood")
    parser.add_argument("--floods", nargs="+", metavar="NAME", help="as the table names them")
    options = parser.parse_args()
    with rig.sandbox(None, **PRODUCTION, **SAMPLING) as folder:
        uvloop.run(run(folder, options.seconds, options.floods))


if __name__ == "__main__":
    main()
