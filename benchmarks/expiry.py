"""Policy's query plans, and the daily job, in a sandbox that `benchmarks.import_numbers` filled.

python -m benchmarks.expiry DIR

The job deletes a tenth of the sandbox's numbers, so run this last.
"""

import argparse
import asyncio
from datetime import timedelta
from pathlib import Path

import asyncpg

from benchmarks import rig
from benchmarks.import_numbers import number_at
from enumreg import clock
from enumreg.runtime import names
from enumreg.sandbox.home import Home
from enumreg_policy.lifecycle import BATCH
from enumreg_policy.main import PLANNER
from enumreg_policy.store import nesting, numbers

DAY = clock.today() + timedelta(61)
ASKED = [number_at(index * 1000) for index in range(32)]
STATEMENTS: dict[str, tuple[object, ...]] = {
    nesting.NEIGHBOURS: (ASKED,),
    numbers.WITH_HOSTNAMES: (ASKED,),
    numbers.LOCK_DUE: (DAY, BATCH),
}


async def print_plans(folder: Path) -> None:
    database = await asyncpg.connect(Home(folder).database_url("policy"), server_settings=PLANNER)
    print(f"{await database.fetchval('SELECT count(*) FROM numbers'):,} numbers")
    for sql, arguments in STATEMENTS.items():
        plan = await database.fetch(f"EXPLAIN (ANALYZE, COSTS OFF) {sql}", *arguments)
        print("", *(row[0] for row in plan), sep="\n")
    due = await database.fetchval("SELECT count(*) FROM numbers WHERE due_on <= $1", DAY)
    print(f"\n{due:,} are due")
    await database.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("dir", type=Path)
    with rig.sandbox(parser.parse_args().dir) as folder:
        asyncio.run(print_plans(folder))
        command = (*rig.ENUMREG, "admin", "run-expiry", "--as-of", str(DAY))
        seconds = rig.seconds_to_run(*command, ENUMREG_SANDBOX=str(folder))
        peak = rig.megabytes(rig.pids(folder)[names.POLICY], "VmHWM")
        print(f"the job took {seconds:.1f} s; policy's peak memory was {peak:.0f} MB")


if __name__ == "__main__":
    main()
