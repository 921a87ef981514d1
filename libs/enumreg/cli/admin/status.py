"""`enumreg admin status`."""

import json
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import typer

from enumreg.cli.admin import replicas
from enumreg.cli.admin.connection import NoAddress, connect
from enumreg.cli.admin.output import Json, moment, show_rows
from enumreg.cli.admin.replicas import TIMEOUT_SECONDS, Replica
from enumreg.conditions import Refused
from enumreg.messaging.v1.operator_pb2 import GetQueueStatusRequest, GetQueueStatusResponse
from enumreg.policy.v1.feed_pb2 import GetFeedStatusRequest, GetFeedStatusResponse
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.zone.v1.operator_pb2 import GetZoneStatusRequest, GetZoneStatusResponse, Secondary

# How long a commit may take to reach the zones and the queues.
TOLERATED_SECONDS = 30
# The operator's own consumers may have a slower pace, so they are judged by events.
TOLERATED_EVENTS = 10_000
TOLERATED_SECONDARY_SECONDS = 60
MIN_SIGNATURE_DAYS = 3


class Finding(NamedTuple):
    part: str
    healthy: bool
    details: str


def status(as_json: Json = False) -> None:
    """Show each service, the feed, the queues and the zones. Exits with 1 if any has a problem."""
    with ThreadPoolExecutor(len(names.PACKAGES)) as threads:
        examined = list(threads.map(_examine, names.PACKAGES))
    findings = [f for _, each in examined for f in each[:1]] + [
        f for _, each in examined for f in each[1:]
    ]
    unequal = replicas.profile_problems([replica for found, _ in examined for replica in found])
    findings += [Finding("profiles", False, problem) for problem in unequal]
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


def _examine(service: str) -> tuple[list[Replica], list[Finding]]:
    """The service itself, then its jobs, then what it looks after."""
    try:
        found = replicas.survey(service)
    except NoAddress as error:
        return [], [] if service in names.OPTIONAL else [Finding(service, False, str(error))]
    problems = [f"{each.address}: {each.problem}" for each in found if each.problem]
    more = [finding for replica in found for finding in _stalled_jobs(replica)]
    if service in _DETAILS and (serving := [each for each in found if not each.problem]):
        try:
            with connect(service, serving[0].address) as client:
                more += _DETAILS[service](client)
        except Refused as refused:
            problems.append(refused.cause.details)
    well = "serving" if len(found) == 1 else f"{len(found)} replicas serving"
    return found, [Finding(service, not problems, "; ".join(problems) or well), *more]


def _stalled_jobs(replica: Replica) -> Iterator[Finding]:
    for job in replica.status.jobs if replica.status else ():
        if job.stalled:
            cause = job.complaint or "it hangs, here or in the replica that has its lock"
            details = f"no success at {replica.address} for {job.overdue_seconds:.0f} s: {cause}"
            yield Finding(f"{replica.service}: {job.name}", False, details)


def _feed(policy: DirectClient) -> list[Finding]:
    log = policy.call(GetFeedStatusRequest(), GetFeedStatusResponse, TIMEOUT_SECONDS)
    head = log.head.position
    kept = head - log.oldest.position
    findings = [Finding("feed", True, f"at event {head:,}; {kept:,} kept")]
    for consumer, position in sorted(log.consumers.items()):
        lag, seconds = max(head - position, 0) + log.unsequenced, log.lag_seconds[consumer]
        late = seconds > TOLERATED_SECONDS and consumer in names.PACKAGES
        details = f"{lag:,} behind" + (f", the oldest for {seconds:.0f} s" if seconds else "")
        healthy = lag <= TOLERATED_EVENTS and not late
        findings.append(Finding(f"feed to {consumer}", healthy, details))
    strays = replicas.numbers_without_profile(log)
    return findings + [Finding("profiles", False, problem) for problem in strays]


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
    for subject, pending, seconds in (
        ("name servers", found.name_servers_pending, found.name_servers_seconds),
        ("routes", found.routes_pending, found.routes_seconds),
        ("blocks", found.blocks_pending, found.blocks_seconds),
    ):
        details = f"{pending:,} changes have yet to reach all their numbers, for {seconds:.0f} s"
        if pending:
            findings.append(Finding(subject, seconds <= TOLERATED_SECONDS, details))
    for each in found.zones:
        details = f"serial {each.serial}; {each.numbers:,} numbers"
        details += "; being rebuilt" if found.rebuilding else ""
        if each.removals_held:
            details += f"; {each.removals_held:,} removals wait for `enumreg admin zone approve`"
        if each.removals_seconds:
            details += f"; the oldest removal has waited {each.removals_seconds:.0f} s"
        late = each.removals_held or each.removals_seconds > TOLERATED_SECONDS
        findings.append(Finding(each.apex, not (late or each.problem), each.problem or details))
        for secondary in each.secondaries:
            findings.append(Finding(f"{each.apex} at {secondary.address}", *_judge(secondary)))
    return findings


def _judge(secondary: Secondary) -> tuple[bool, str]:
    if not secondary.HasField("served_serial"):
        return False, "it does not answer"
    days = (secondary.signed_until.seconds - time.time()) / 86400
    if secondary.HasField("signed_until") and days < MIN_SIGNATURE_DAYS:
        return False, f"its signatures are valid only until {moment(secondary.signed_until)}"
    lag = secondary.lag_seconds
    return lag <= TOLERATED_SECONDARY_SECONDS, f"{lag:.0f} s behind"


_DETAILS: dict[str, Callable[[DirectClient], list[Finding]]] = {
    names.POLICY: _feed,
    names.MESSAGING: _queues,
    names.ZONE: _zones,
}
