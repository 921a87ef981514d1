"""A CSV batch of creates through the JSON API, and what another registrar notices of it.

python -m benchmarks.batch [--rows 100000]
"""

import argparse
import statistics
import time
from collections.abc import Iterator
from itertools import count

import httpx

from benchmarks import rig
from enumreg.runtime import names
from enumreg.sandbox import description

NAPTR = {"order": 100, "preference": 10, "flags": "u", "service": "E2U+sip"}
ROUTE = {"naptrs": [NAPTR | {"regexp": "!^.*$!sip:desk@example.net!"}]}


def time_a_create(api: httpx.Client, serial: Iterator[int]) -> float:
    time.sleep(0.1)
    body = {"number": f"+1303{2_000_000 + next(serial)}", "route": "pbx"}
    return api.post("/numbers", json=body).raise_for_status().elapsed.total_seconds()


def summary(seconds: list[float]) -> str:
    cuts = statistics.quantiles(seconds, n=100, method="inclusive")
    return f"median {cuts[49] * 1000:.0f} ms, 99% {cuts[98] * 1000:.0f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=100_000)
    rows = range(2_000_000, 2_000_000 + parser.parse_args().rows)
    content = "number,route\n" + "".join(f"+1202{digits},pbx\n" for digits in rows)
    with rig.sandbox(OTEL_TRACES_SAMPLER="always_off") as folder:
        info, serial = description.read(folder), count()
        own, other = (
            httpx.Client(
                base_url=f"{info['web']['url']}/v1",
                headers={"Authorization": f"Bearer {each['api_key']}"},
                timeout=60,
                trust_env=False,
            )
            for each in info["registrars"]
        )
        for api in (own, other):
            api.put("/routes/pbx", json=ROUTE).raise_for_status()
        alone = [time_a_create(other, serial) for _ in range(50)]
        print(f"another registrar's create, alone: {summary(alone)}")

        started_at, meanwhile = time.perf_counter(), []
        batch = own.post("/batches", content=content).raise_for_status().json()
        print(f"accepted in {time.perf_counter() - started_at:.1f} s", flush=True)
        while batch["state"] == "running":
            meanwhile += [time_a_create(other, serial) for _ in range(5)]
            batch = own.get(f"/batches/{batch['id']}").json()
        seconds = time.perf_counter() - started_at
        print(f"{batch['state']}: {batch['ok']:,} of {len(rows):,} rows in {seconds:.0f} s")
        print(f"another registrar's create, meanwhile: {summary(meanwhile)}")
        results = own.get(f"/batches/{batch['id']}/results.csv").raise_for_status()
        lines, seconds = results.text.count("\n"), results.elapsed.total_seconds()
        print(f"{lines - 1:,} results in {seconds:.1f} s")
        print(f"web's peak memory: {rig.megabytes(rig.pids(folder)[names.WEB], 'VmHWM'):.0f} MB")


if __name__ == "__main__":
    main()
