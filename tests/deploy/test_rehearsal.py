"""The production overlay, as processes."""

import re
import secrets
import shutil
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import redis
from cryptography import x509

from enumreg.client import ConnectionFailure, Delegation, EppError
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.sandbox.ports import HOST
from enumreg.setup import certificates
from tests.deploy import manifests
from tests.deploy.cluster import SERVICES, Cluster
from tests.deploy.load import NAME_SERVERS, register, under_load
from tests.deploy.network import Proxy
from tests.support.dns import answers, published
from tests.support.waiting import eventually

# A service, a setting, and the volume that is left empty; with none, the setting is left out.
SECRETS = [
    (names.MESSAGING, "ENUMREG_TLS_DIR", "identity"),
    (names.MESSAGING, "ENUMREG_DATABASE_URL", None),
    (names.POLICY, "ENUMREG_VERDICT_KEY_FILE", "verdict-key"),
    (names.VERIFIER, "ENUMREG_VERDICT_KEY_FILE", "verdict-key"),
    (names.ZONE, "ENUMREG_TSIG_KEY_FILE", "tsig-key"),
    (names.FRONTEND, "ENUMREG_EPP_TLS_DIR", "epp-tls"),
    (names.FRONTEND, "ENUMREG_EPP_CLIENT_CA_FILE", "registrar-cas"),
]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster("production", tmp_path_factory.mktemp("production")).running() as running:
        running.enrol()
        yield running


def test_two_replicas_of_each_service_pass_their_probes(cluster):
    assert sorted(pod.workload for pod in cluster.replicas(*SERVICES)) == sorted(SERVICES * 2)
    for pod in cluster.replicas(*SERVICES):
        assert all(map(pod.passes, ["startupProbe", "livenessProbe", "readinessProbe"]))
    cluster.shell("admin status")


def test_a_number_reaches_the_signed_zone_and_finger(cluster):
    with cluster.connect() as session:
        number = register(cluster, session)
    assert eventually(lambda: published(cluster.knot, number)) == NAME_SERVERS
    assert answers(cluster.knot, "1.3.e164.arpa", "DNSKEY")
    with socket.create_connection(cluster.endpoints("epp")[0].address("finger"), 10) as finger:
        finger.sendall(f"{number}\r\n".encode())
        assert b"taken" in finger.makefile("rb").read()


def test_a_registrar_needs_its_own_client_certificate(cluster, tmp_path):
    with pytest.raises(ConnectionFailure):
        cluster.connect(certfile=None, keyfile=None)
    other = certificates.new_signer("another registrar")
    certificates.write_identity(tmp_path, other, other)
    with (cluster.secrets_folder / "registrar-cas" / "ca.crt").open("ab") as trusted:
        trusted.write(other.certificate_pem)
    cluster.apply_secrets()

    def refusal():
        try:
            cluster.connect(certfile=tmp_path / "tls.crt", keyfile=tmp_path / "tls.key").close()
        except EppError as error:
            return error
        except ConnectionFailure:
            return None

    assert eventually(refusal).response.code == 2200


def test_each_role_reaches_only_its_own_schema(cluster):
    roles = sorted(names.SCHEMAS.values())
    in_use = "SELECT DISTINCT usename FROM pg_stat_activity WHERE application_name ^@ 'enumreg'"
    assert sorted(cluster.postgres.sql(in_use)) == roles
    usable = f"""SELECT role, schema FROM unnest(ARRAY{roles}) role, unnest(ARRAY{roles}) schema
                 WHERE has_schema_privilege(role, schema, 'USAGE, CREATE')"""
    assert sorted(cluster.postgres.sql(usable)) == [f"{role}|{role}" for role in roles]


def test_a_service_without_its_database_is_alive_but_not_ready(cluster):
    pod = cluster.replicas(names.MESSAGING)[0]
    cluster.postgres.sql("""ALTER ROLE messaging NOLOGIN;
        SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'messaging'""")
    try:
        eventually(lambda: not pod.passes("readinessProbe"))
        assert pod.passes("livenessProbe")
    finally:
        cluster.postgres.sql("ALTER ROLE messaging LOGIN")
    eventually(lambda: pod.passes("readinessProbe"))


def test_the_frontends_share_their_limits_through_valkey(cluster):
    [pod] = cluster.replicas("valkey")
    password = cluster.secret("valkey", "password").decode()
    with cluster.connect(), redis.Redis(*pod.address("valkey"), password=password) as valkey:
        eventually(lambda: valkey.keys("*9002*"))


def test_production_does_not_start_without_any_one_of_its_secrets(cluster):
    started = []
    for service, setting, volume in SECRETS:
        pod = cluster.new_pod(service, **{} if volume else {setting: ""})
        if volume:
            (pod.folder / volume / "..data").unlink()
        pod.run()
        started.append((pod, setting))
    for pod, setting in started:
        assert pod.exit_status() == 1
        [complaint] = pod.child.log.read_text().splitlines()
        assert complaint.startswith(f"enumreg: {setting}: ")


def test_certificates_and_the_verdict_key_rotate_under_load(cluster):
    folder = cluster.secrets_folder
    trust, verdict_key = folder / "grpc-trust" / "ca.crt", folder / "verdict-key" / "verdict.key"
    old_authority, old_key = trust.read_bytes(), verdict_key.read_text()
    new_key = secrets.token_hex(32) + "\n"
    old_operator = shutil.copytree(
        cluster.admin_pod.folder / "identity" / "..data", cluster.folder / "old-operator"
    )

    def apply(keys):
        verdict_key.write_text(keys)
        cluster.apply_secrets()
        # Longer than a service keeps a file's content.
        time.sleep(1.1)
        load.go_on()
        cluster.connect().close()

    with under_load(cluster) as load:
        shutil.rmtree(folder / "grpc-ca")
        manifests.make_secrets("production", folder)
        apply(old_key + new_key)
        cluster.renew_certificates()
        apply(new_key + old_key)
        trust.write_bytes(trust.read_bytes().removeprefix(old_authority))
        apply(new_key)
    assert not load.closed_sessions

    # It trusts both authorities, so only its own certificate can be why it is refused.
    (old_operator / "ca.crt").write_bytes(old_authority + trust.read_bytes())
    for pod in cluster.replicas(*SERVICES):
        address = "{}:{}".format(*pod.address("grpc"))
        with DirectClient(pod.workload, address, cluster.admin_pod.folder / "identity") as new:
            assert new.is_serving(30)
        with DirectClient(pod.workload, address, old_operator) as old:
            assert not old.is_serving()
    for pod in cluster.replicas(names.FRONTEND):
        command = ["openssl", "s_client", "-connect", "{}:{}".format(*pod.address("epp"))]
        shown = subprocess.run(command, env=cluster.machine, input=b"", capture_output=True).stdout
        renewed = x509.load_pem_x509_certificate(cluster.secret("epp-tls", "tls.crt"))
        assert x509.load_pem_x509_certificate(shown) == renewed


def test_a_backend_that_grows_from_one_replica_to_three_uses_them_all(cluster):
    with under_load(cluster) as load:
        cluster.kill(*cluster.replicas(names.VERIFIER)[1:])
        load.go_on()
        cluster.start(names.VERIFIER, names.VERIFIER, migrate=False)
        pods = cluster.replicas(names.VERIFIER)
        before = {pod: pod.metric("enumreg_tokens_accepted_total") for pod in pods}
        eventually(lambda: all(p.metric("enumreg_tokens_accepted_total") > before[p] for p in pods))
        cluster.kill(pods[0])
    assert len(pods) == 3
    assert not load.closed_sessions


def test_every_replica_is_replaced_under_load_and_no_command_fails(cluster):
    old = {service: cluster.replicas(service) for service in SERVICES}
    with under_load(cluster) as load:
        for turn, pods in enumerate(zip(*old.values(), strict=True)):
            cluster.start(*SERVICES, migrate=turn == 0)
            cluster.terminate(*pods)
        eventually(lambda: all(pod.get("/readyz") == (503, "stopping\n") for pod in pods))
        assert {pod.exit_status() for pods in old.values() for pod in pods} == {0}
    assert load.closed_sessions
    eventually(lambda: all(published(cluster.knot, each) for each in load.registered))
    cluster.shell("admin zone verify --server knot:5353")


def test_a_stopping_frontend_answers_the_command_that_is_running(cluster):
    [pod] = cluster.start(names.FRONTEND, ENUMREG_DRAIN_SECONDS="0")
    psql = {"env": cluster.postgres.environment, "stdin": subprocess.PIPE, "text": True}
    locks = "SELECT 1 FROM pg_locks WHERE relation = 'policy.ledger'::regclass AND {}"
    with (
        Proxy((HOST, 0), lambda: [pod.address("epp")]) as direct,
        cluster.connect(direct) as session,
        ThreadPoolExecutor(1) as thread,
    ):
        nsset = session.create_nsset(NAME_SERVERS)
        with subprocess.Popen(["psql", "-Xq", "enumreg"], **psql) as blocker:
            print("BEGIN; LOCK policy.ledger;", file=blocker.stdin, flush=True)
            eventually(lambda: cluster.postgres.sql(locks.format("mode = 'AccessExclusiveLock'")))
            creating = thread.submit(register, cluster, session, nsset=nsset)
            eventually(lambda: cluster.postgres.sql(locks.format("NOT granted")))
            cluster.terminate(pod)
            eventually(lambda: not pod.listens("epp"))
        number = creating.result()
    assert pod.exit_status() == 0
    history = f"SELECT count(*) FROM policy.history WHERE key = '{number}'"
    assert cluster.postgres.sql(history) == ["1"]


def test_every_metric_that_an_alert_reads_is_exported(cluster):
    rules = (manifests.K8S / "components" / "monitoring" / "alerts.yaml").read_text()
    missing = set(re.findall(r"enumreg_\w+", rules))
    assert missing
    # A metric with labels shows only once there is something to count.
    with cluster.connect() as session:
        cluster.shell(f"admin hold {register(cluster, session)}")
        token = cluster.signer.create_token("+31201234567", registrar="9002")
        delegation = Delegation(nsset=session.create_nsset(NAME_SERVERS))
        with pytest.raises(EppError):
            session.create_number("+31201234568", delegation, token.replace(b"4567<", b"4568<"))

    def all_seen():
        for pod in cluster.replicas(*SERVICES):
            missing.difference_update(re.findall(r"^enumreg_\w+", pod.get("/metrics")[1], re.M))
        return not missing

    with suppress(AssertionError):
        eventually(all_seen)
    assert not missing
