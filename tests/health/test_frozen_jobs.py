"""`admin status` and the metrics fail when any background job hangs."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from enumreg.rpc.v1.replica_pb2 import GetReplicaStatusRequest, GetReplicaStatusResponse
from enumreg.runtime import names
from tests.health.looking import gauge, problems
from tests.support.dns import published
from tests.support.numbers import fresh_number
from tests.support.policy import Policy
from tests.support.sandbox import Sandbox
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow

FREEZER = Path(__file__).parent / "freezer"


def freezable(folder, **settings):
    return Sandbox(folder / "sandbox", PYTHONPATH=FREEZER, FREEZER=folder, **settings)


@contextmanager
def frozen(folder, service, job):
    flag = folder / service / job
    flag.parent.mkdir(parents=True, exist_ok=True)
    flag.touch()
    try:
        yield
    finally:
        flag.unlink()


def jobs_of(sandbox, service):
    status = sandbox.rpc(service).call(GetReplicaStatusRequest(), GetReplicaStatusResponse)
    return {job.name: job for job in status.jobs}


def test_each_job_in_turn(tmp_path):
    def freeze(service, job):
        eventually(lambda: not jobs_of(sandbox, service)[job].stalled)
        with frozen(tmp_path, service, job):
            eventually(lambda: jobs_of(sandbox, service)[job].overdue_seconds > 5)
            assert f"{service}: {job}" in problems(sandbox)
            assert gauge(sandbox.metrics(service), "enumreg_job_overdue_seconds", name=job) > 5

    def freeze_each(service):
        jobs = jobs_of(sandbox, service)
        assert jobs
        for job in jobs:
            freeze(service, job)

    with freezable(tmp_path, FREEZER_PATIENCE=4) as sandbox, ThreadPoolExecutor(5) as threads:
        list(threads.map(freeze_each, names.PACKAGES))
        # Which also shows that no job looks stalled while it is well.
        eventually(lambda: not problems(sandbox))


def test_within_a_minute_for_the_holder_of_a_lock_and_for_commits_in_the_outbox(tmp_path):
    job, number, own = "applying the feed", fresh_number("uk"), tmp_path / "holders"
    expected = {f"zone: {job}", f"messaging: {job}", "feed to zone", "feed to messaging"}
    with (
        freezable(tmp_path) as sandbox,
        sandbox.replica("zone", FREEZER=own),
        sandbox.replica("messaging", FREEZER=own),
    ):
        # The locks go to the new replicas, of which `status` is not told.
        sandbox.restart("zone")
        sandbox.restart("messaging")
        policy = Policy(sandbox)
        nsset = policy.new_nsset()
        eventually(lambda: not problems(sandbox))
        with (
            frozen(own, "zone", job),
            frozen(own, "messaging", job),
            frozen(tmp_path, "policy", "sequencing events"),
            frozen(tmp_path, "policy", "measuring the feed"),
        ):
            policy.create_number(number=number, provision={"nsset_roid": nsset})
            lag = "enumreg_feed_lag_seconds"
            eventually(lambda: gauge(sandbox.metrics("policy"), lag, consumer="zone") > 30, 45)
            eventually(lambda: expected <= problems(sandbox).keys(), 15)
            assert sandbox.sql("SELECT FROM policy.outbox")
            assert gauge(sandbox.metrics("zone"), "enumreg_job_overdue_seconds", name=job) > 30
        eventually(lambda: published(sandbox, number) and not problems(sandbox), 60)
