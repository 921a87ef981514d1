"""`enumreg admin status`."""

import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import typer

from enumreg.cli.admin.connection import NoAddress, connect
from enumreg.cli.admin.output import Json, show_rows
from enumreg.conditions import Refused
from enumreg.messaging.v1.operator_pb2 import GetQueueStatusRequest, GetQueueStatusResponse
from enumreg.policy.v1.feed_pb2 import GetFeedStatusRequest, GetFeedStatusResponse
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.zone.v1.operator_pb2 import GetZoneStatusRequest, GetZoneStatusResponse

TIMEOUT_SECONDS = 4
# A busy registry's consumers acknowledge every few seconds, so some lag always shows.
TOLERATED_LAG = 10_000
TOLERATED_SECONDS = 60


class Finding(NamedTuple):
    part: str
    healthy: bool
    details: str


def status(as_json: Json = False) -> None:
    """Show each service, the feed, the queues and the zones. Exits with 1 if any has a problem."""
    with ThreadPoolExecutor(len(names.PACKAGES)) as threads:
        examined = list(threads.map(_examine, names.PACKAGES))
    findings = [each[0] for each in examined] + [more for each in examined for more in each[1:]]
    healthy = all(finding.healthy for finding in findings)
    if as_json:
        print(json.dumps({"healthy": healthy, "parts": [f._asdict() for f in findings]}, indent=2))
    else:
        states = {True: "ok", False: "PROBLEM"}
        rows = [
            {"part": f.part, "state": states[f.healthy], "details": f.details} for f in findings
        ]
        show_rows(rows, as_json=False)
    raise typer.Exit(0 if healthy else 1)


def _examine(service: str) -> list[Finding]:
    """The service itself, then what it looks after."""
    try:
        with connect(service) as client:
            if not client.is_serving(TIMEOUT_SECONDS):
                return [Finding(service, False, "it cannot be reached, or is not ready")]
            more = _DETAILS[service](client) if service in _DETAILS else []
    except NoAddress as error:
        return [Finding(service, False, str(error))]
    except Refused as refused:
        return [Finding(service, False, refused.cause.details)]
    return [Finding(service, True, "serving"), *more]


def _feed(policy: DirectClient) -> list[Finding]:
    log = policy.call(GetFeedStatusRequest(), GetFeedStatusResponse, TIMEOUT_SECONDS)
    head = log.head.position
    kept = head - log.oldest.position
    findings = [Finding("feed", True, f"at event {head:,}; {kept:,} kept")]
    for consumer, position in sorted(log.consumers.items()):
        lag = max(head - position, 0)
        findings.append(Finding(f"feed to {consumer}", lag <= TOLERATED_LAG, f"{lag:,} behind"))
    return findings


def _queues(messaging: DirectClient) -> list[Finding]:
    found = messaging.call(GetQueueStatusRequest(), GetQueueStatusResponse, TIMEOUT_SECONDS)
    details = f"{sum(queue.count for queue in found.queues):,} waiting"
    if longest := sorted(found.queues, key=lambda queue: -queue.count)[:3]:
        details += "; most for " + ", ".join(f"{q.registrar} ({q.count:,})" for q in longest)
    findings = [Finding("queues", True, details)]
    if found.feed_problem:
        advice = "see `enumreg admin feed resume-messaging --dry-run`"
        findings.append(Finding("queues' feed", False, f"{found.feed_problem}; {advice}"))
    if found.overdue:
        advice = "check messaging's mail settings and the registrars' technical addresses"
        findings.append(Finding("mail", False, f"{found.overdue:,} overdue; {advice}"))
    return findings


def _zones(zone: DirectClient) -> list[Finding]:
    found = zone.call(GetZoneStatusRequest(), GetZoneStatusResponse, TIMEOUT_SECONDS)
    findings = []
    if found.feed_problem:
        advice = "see `enumreg admin zone rebuild`"
        findings.append(Finding("zones' feed", False, f"{found.feed_problem}; {advice}"))
    for each in found.zones:
        details = f"serial {each.serial}; {each.numbers:,} numbers"
        details += "; being rebuilt" if found.rebuilding else ""
        if each.removals_held:
            details += f"; {each.removals_held:,} removals wait for `enumreg admin zone approve`"
        findings.append(Finding(each.apex, not each.removals_held, details))
        for secondary in each.secondaries:
            lag, answers = secondary.lag_seconds, secondary.HasField("served_serial")
            details = f"{lag:.0f} s behind" if answers else "it does not answer"
            healthy = answers and lag <= TOLERATED_SECONDS
            findings.append(Finding(f"{each.apex} at {secondary.address}", healthy, details))
    return findings


_DETAILS: dict[str, Callable[[DirectClient], list[Finding]]] = {
    names.POLICY: _feed,
    names.MESSAGING: _queues,
    names.ZONE: _zones,
}
