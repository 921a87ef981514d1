"""`make chaos`: two runs, each with a sandbox of its own that is kept if a problem is found."""

import argparse
import os
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

os.environ.setdefault("GRPC_VERBOSITY", "NONE")
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")

from tests.chaos import checker, outages
from tests.chaos.cluster import Cluster
from tests.chaos.evidence import gather
from tests.chaos.faults import ROUND
from tests.chaos.network import in_new_namespace
from tests.chaos.network_run import NetworkRun
from tests.chaos.run import lose_an_event, new_sandbox, run
from tests.support.sandbox import Sandbox

MAX_SHOWN = 40
NETWORK_FAULTS = 300


def main():
    parser = argparse.ArgumentParser("make chaos", description=__doc__)
    parser.add_argument("--only", choices=("processes", "network"), help="one of the two runs")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, help=f"{10 * ROUND}, and {NETWORK_FAULTS} of network")
    parser.add_argument("--commands", type=int, default=20_000, help="that must get 1000")
    parser.add_argument("--lose-an-event", action="store_true", help="to see the checker fail")
    parser.add_argument("--outages", action="store_true", help="show each outage; do no run")
    parser.add_argument("--in-namespace", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.outages:
        return in_sandbox(Sandbox, show_outages, options)
    if options.in_namespace:
        return in_sandbox(Cluster, run_network, options)
    if options.only != "network" and in_sandbox(Sandbox, run_processes, options):
        return 1
    if options.only != "processes":
        again = [sys.executable, "-m", "tests.chaos", "--in-namespace", *sys.argv[1:]]
        command = in_new_namespace(*again)
        sys.stdout.flush()
        os.execv(command[0], command)
    return 0


def in_sandbox(kind, work, options):
    folder = Path(tempfile.mkdtemp(prefix="enumreg-chaos-"))
    print(f"The sandbox is in {folder}", flush=True)
    with new_sandbox(folder, kind) as sandbox:
        problems = work(sandbox, options)
    if problems:
        print(*problems[:MAX_SHOWN], f"{len(problems)} problems; see {folder}", sep="\n")
        return 1
    shutil.rmtree(folder)
    return 0


def show_outages(sandbox, _):
    for target, state, seen in outages.observe(sandbox):
        print(f"{target}, {state}", *(f"  {k:18} {v}" for k, v in seen.items()), sep="\n")


def run_processes(sandbox, options):
    started_at, kinds = time.monotonic(), Counter()

    def tell(count, fault, acknowledged):
        kinds[fault.kind] += 1
        length = f" for {fault.seconds:.1f} s" if fault.seconds else ""
        print(f"{count:4} after {acknowledged:6}: {fault.kind} {fault.target}{length}", flush=True)

    faults = 10 * ROUND if options.faults is None else options.faults
    traffic = run(sandbox, options.seed, faults, options.commands, tell)
    return check(traffic, options, started_at, {"faults": dict(kinds)})


def run_network(cluster, options):
    started_at, waves = time.monotonic(), NetworkRun(cluster, options.seed)
    waves.run(options.faults or NETWORK_FAULTS)
    return check(waves.traffic, options, started_at, waves.figures(), waves.problems())


def check(traffic, options, started_at, own_figures, own_problems=()):
    if options.lose_an_event:
        lose_an_event(traffic)
    evidence = gather(traffic)
    problems = [*own_problems, *checker.problems(evidence)]
    sent = evidence.transforms
    committed = {entry.command.cltrid for entry in evidence.history}
    late = {cltrid for _, cltrid, _ in checker.late_responses(evidence)}
    doubted = {each.cltrid for each in sent if each.in_doubt}
    figures = {
        "seconds": round(time.monotonic() - started_at),
        **own_figures,
        "transforms sent": len(sent),
        "  got 1000": dict(Counter(f"{e.verb} {e.noun}" for e in sent if e.result == 1000)),
        "  results": dict(Counter(each.result or "no answer" for each in sent).most_common()),
        "2400 or no answer, and committed": len(doubted & committed),
        "  of those, with MT000001": len(doubted & committed & late),
        "MT000001 for a response that had arrived": len(late - doubted),
        "messages polled": len(evidence.messages),
        "numbers in the DNS": len(evidence.zone),
        "problems": len(problems),
    }
    print(*(f"{name}: {value}" for name, value in figures.items()), sep="\n")
    return problems


sys.exit(main())
