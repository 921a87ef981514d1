"""Running `enumreg admin import`."""

import csv
import json
from typing import NamedTuple


def sheet(path, *rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, dict.fromkeys(name for row in rows for name in row))
        writer.writeheader()
        writer.writerows(rows)
    return path


class Report(NamedTuple):
    # Of the last file: created, with --update also updated, unchanged and refused.
    counts: tuple
    # By row.
    errors: dict
    warnings: list
    changes: list


def report_of(sandbox, *arguments, **settings):
    done = sandbox.cli("admin", "import", "--json", *arguments, check=False, **settings)
    assert done.stdout, done.stderr
    told = {"error": [], "warning": [], "change": []}
    for each in map(json.loads, done.stderr.splitlines()):
        told[each["severity"]].append((each["row"], each["cause"]))
    assert done.returncode == bool(told["error"])
    _, _, *counts = json.loads(done.stdout)["files"][-1].values()
    texts = ([cause for _, cause in told[severity]] for severity in ("warning", "change"))
    return Report(tuple(counts), dict(told["error"]), *texts)


def run_import(sandbox, *arguments, **settings):
    return report_of(sandbox, *arguments, **settings)[:2]
