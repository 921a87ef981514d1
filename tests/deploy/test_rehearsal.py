"""The production overlay with the web service, as containers."""

import copy
import json
import re
import secrets
import shutil
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import dns.dnssec
import pytest
import redis
from cryptography import x509

from enumreg.client import ConnectionFailure, Delegation, EppError
from enumreg.runtime import names
from enumreg.setup import certificates
from tests.deploy import manifests
from tests.deploy.cluster import SERVICES, Cluster
from tests.deploy.guides import example
from tests.deploy.load import NAME_SERVERS, register, under_load
from tests.deploy.prometheus import Prometheus
from tests.deploy.resolver import Resolver
from tests.support import needs
from tests.support.dns import answers, published
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow

# A service, a setting, and the volume that is left empty; with none, the setting is left out.
SECRETS = [
    (names.MESSAGING, "ENUMREG_TLS_DIR", "identity"),
    (names.MESSAGING, "ENUMREG_DATABASE_URL", None),
    (names.POLICY, "ENUMREG_VERDICT_KEY_FILE", "verdict-key"),
    (names.VERIFIER, "ENUMREG_VERDICT_KEY_FILE", "verdict-key"),
    (names.ZONE, "ENUMREG_TSIG_KEY_FILE", "tsig-key"),
    (names.FRONTEND, "ENUMREG_EPP_TLS_DIR", "epp-tls"),
    (names.FRONTEND, "ENUMREG_EPP_CLIENT_CA_FILE", "registrar-cas"),
    (names.WEB, "ENUMREG_SITE_TLS_DIR", "site-tls"),
]

ONLY_WHEN_ILL = {
    "enumreg_numbers_without_profile",
    "enumreg_unexpected_errors_total",
    "enumreg_zone_profile_mismatch",
}
IS_SERVING = """
import pathlib, sys
from enumreg.runtime.rpc.direct import DirectClient

for service, address in zip(sys.argv[3::2], sys.argv[4::2]):
    with DirectClient(service, address, pathlib.Path(sys.argv[1])) as client:
        print(client.is_serving(float(sys.argv[2])))
"""


@pytest.fixture(scope="module")
def cluster(images, tmp_path_factory):
    production = Cluster("production", images, tmp_path_factory.mktemp("production"), "web")
    with production.running() as running:
        running.enrol()
        yield running


@pytest.fixture(scope="module")
def prometheus(cluster):
    with Prometheus(cluster).running() as running:
        yield running


def resolver(cluster, page="operations.md", heading="The DNS", apex="1.3.e164.arpa"):
    """It asks the public address, and trusts the DS that a guide prints."""
    ds = cluster.shell(example(page, heading).replace("1.3.e164.arpa", apex)).stdout
    return Resolver((cluster.service_ip("dns"), 53), apex, ds)


def test_two_replicas_of_each_service_pass_their_probes(cluster):
    assert sorted(pod.workload for pod in cluster.replicas(*SERVICES)) == sorted(SERVICES * 2)
    for pod in cluster.replicas(*SERVICES):
        assert all(map(pod.passes, ["startupProbe", "livenessProbe", "readinessProbe"]))
    cluster.shell("admin status")


def test_a_number_reaches_the_signed_zone_and_finger(cluster):
    with cluster.connect() as session:
        number = register(cluster, session)
    assert eventually(lambda: published(cluster.knot, number)) == NAME_SERVERS
    resolver(cluster).validate(number)
    with socket.create_connection(cluster.endpoints("epp")[0].address("finger"), 10) as finger:
        finger.sendall(f"{number}\r\n".encode())
        assert b"taken" in finger.makefile("rb").read()


def test_a_number_from_the_json_api_reaches_the_signed_zone(cluster):
    needs.program("curl")
    cluster.shell("admin registrar add 9001 --ask-password <<<not-for-the-web")
    cluster.shell(example("operations.md", "The web service", 2))
    [naptr] = eventually(lambda: answers(cluster.knot, "+441632960084", "NAPTR"))
    assert "sip:desk@example.net" in naptr
    resolver(cluster, apex="4.4.e164.arpa").validate("+441632960084")
    parts = json.loads(cluster.shell("admin status --json").stdout)["parts"]
    assert names.WEB in str(parts)


def test_knot_does_not_start_without_its_tmp(cluster):
    template = copy.deepcopy(cluster.manifests.pods()["knot"])
    mounts = template["spec"]["containers"][0]["volumeMounts"]
    mounts[:] = [each for each in mounts if each["mountPath"] != "/tmp"]
    # The running one has the claim.
    template["spec"]["volumes"].append({"name": "storage", "emptyDir": {}})
    pod = cluster.new_pod("knot", template)
    pod.run()
    assert pod.exit_status() == 1
    assert "temporary" in pod.child.log.read_text()
    cluster.kill(pod)


def test_every_container_runs_confined(cluster):
    for pod in cluster.replicas(*cluster.manifests.pods()):
        seen = "".join(Path(f"/proc/{pod.pid}/{each}").read_text() for each in ("status", "mounts"))
        assert not re.search(r"^Uid:\s+0\s", seen, re.M)
        for line in (r"CapBnd:\s+0+$", r"NoNewPrivs:\s+1", r"\S+ / \S+ ro,"):
            assert re.search(f"^{line}", seen, re.M), (pod.workload, line)


def test_the_network_policies_are_in_force(cluster):
    connect = "import socket, sys; socket.create_connection(sys.argv[1:], 2)"
    cluster.pod(names.POLICY).exec("python", "-c", connect, names.VERIFIER, "50051")
    with pytest.raises(AssertionError, match="timed out"):
        cluster.pod(names.FRONTEND).exec("python", "-c", connect, "postgres-rw", "5432")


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


def test_each_role_reaches_only_its_own_schema_and_over_tls(cluster):
    roles = sorted(names.SCHEMAS.values())
    in_use = """SELECT DISTINCT usename, ssl FROM pg_stat_activity JOIN pg_stat_ssl USING (pid)
                WHERE application_name ^@ 'enumreg'"""
    assert sorted(cluster.sql(in_use)) == [f"{role}|t" for role in roles]
    usable = f"""SELECT role, schema FROM unnest(ARRAY{roles}) role, unnest(ARRAY{roles}) schema
                 WHERE has_schema_privilege(role, schema, 'USAGE, CREATE')"""
    assert sorted(cluster.sql(usable)) == [f"{role}|{role}" for role in roles]


def test_a_service_without_its_database_is_alive_but_not_ready(cluster):
    pod = cluster.replicas(names.MESSAGING)[0]
    cluster.sql("""ALTER ROLE messaging NOLOGIN;
        SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'messaging'""")
    try:
        eventually(lambda: not pod.passes("readinessProbe"))
        assert pod.passes("livenessProbe")
    finally:
        cluster.sql("ALTER ROLE messaging LOGIN")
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
        cluster.kill(pod)


def test_certificates_and_the_verdict_key_rotate_under_load(cluster):
    folder = cluster.secrets_folder
    trust, verdict_key = folder / "grpc-trust" / "ca.crt", folder / "verdict-key" / "verdict.key"
    old_authority, old_key = trust.read_bytes(), verdict_key.read_text()
    new_key = secrets.token_hex(32) + "\n"
    admin = cluster.pod("admin")
    old_operator = shutil.copytree(
        admin.volume("identity") / "..data", admin.volume("scratch") / "old"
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
    targets = [
        word for pod in cluster.replicas(*SERVICES) for word in (pod.workload, f"{pod.ip}:50051")
    ]
    for identity, seconds, served in (
        ("/etc/enumreg/identity", "30", True),
        ("/tmp/old", "1", False),
    ):
        said = admin.exec("python", "-c", IS_SERVING, identity, seconds, *targets)
        assert set(said.split()) == {str(served)}
    for pod in cluster.replicas(names.FRONTEND):
        command = ["openssl", "s_client", "-connect", "{}:{}".format(*pod.address("epp"))]
        shown = subprocess.run(command, input=b"", capture_output=True).stdout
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
    psql = cluster.pod("postgres").exec_command("psql", "-Xq", "enumreg")
    locks = "SELECT 1 FROM pg_locks WHERE relation = 'policy.ledger'::regclass AND {}"
    with cluster.connect(pod) as session, ThreadPoolExecutor(1) as thread:
        nsset = session.create_nsset(NAME_SERVERS)
        with subprocess.Popen(psql, stdin=subprocess.PIPE, text=True) as blocker:
            print("BEGIN; LOCK policy.ledger;", file=blocker.stdin, flush=True)
            eventually(lambda: cluster.sql(locks.format("mode = 'AccessExclusiveLock'")))
            creating = thread.submit(register, cluster, session, nsset=nsset)
            eventually(lambda: cluster.sql(locks.format("NOT granted")))
            cluster.terminate(pod)
            eventually(lambda: not pod.listens("epp"))
        number = creating.result()
    assert pod.exit_status() == 0
    history = f"SELECT count(*) FROM policy.history WHERE key = '{number}'"
    assert cluster.sql(history) == ["1"]


def test_every_query_of_the_dashboard_and_the_alerts_finds_data(cluster, prometheus):
    dashboard = prometheus.component.of_kind("ConfigMap")["enumreg-dashboard"]["data"]
    panels = json.loads(dashboard["enumreg.json"])["panels"]
    empty = {
        target["expr"].replace("$__rate_interval", "1m"): target["legendFormat"]
        for panel in panels
        for target in panel.get("targets", [])
    }
    read = set(re.findall(r"\benumreg_\w+", str(prometheus.component.of_kind("PrometheusRule"))))
    empty |= dict.fromkeys(read - ONLY_WHEN_ILL, "")
    # A metric with labels shows only once there is something to count.
    cluster.shell("curl -sS $site/v1/numbers")
    with cluster.connect() as session:
        cluster.shell(f"admin hold {register(cluster, session)}")
        token = cluster.signer.create_token("+31201234567", registrar="9002")
        delegation = Delegation(nsset=session.create_nsset(NAME_SERVERS))
        with pytest.raises(EppError):
            session.create_number("+31201234568", delegation, token.replace(b"4567<", b"4568<"))

    def all_seen():
        for query, legend in list(empty.items()):
            labels = set(re.findall(r"{{(\w+)}}", legend))
            if any(labels <= series.keys() for series in prometheus.query(query)):
                del empty[query]
        return not empty

    with suppress(AssertionError):
        eventually(all_seen, 60)
    assert not empty
    exported = "".join(pod.get("/metrics")[1] for pod in cluster.replicas(*SERVICES))
    assert set(re.findall(r"^# TYPE (\w+)", exported, re.M)) >= ONLY_WHEN_ILL


def test_alerts_fire_for_a_hung_consumer_and_for_a_replaced_signer_that_is_down(
    cluster, prometheus
):
    eventually(lambda: not prometheus.firing(), 60)
    assert not prometheus.query('ALERTS{alertname="EnumregProfilesDiffer"}')
    keys = answers(cluster.knot, "1.3.e164.arpa", "DNSKEY")
    hung = cluster.replicas(names.MESSAGING)
    with cluster.connect() as session:
        cluster.kill(cluster.pod("knot"))
        never_started = cluster.new_pod("knot")
        for pod in hung:
            pod.send(signal.SIGSTOP)
        number = register(cluster, session)
    eventually(lambda: {"EnumregChangesStall", "EnumregNameServerDown"} <= prometheus.firing(), 120)

    for pod in hung:
        pod.send(signal.SIGCONT)
    cluster.kill(never_started)
    cluster.start("knot")
    eventually(lambda: published(cluster.knot, number), 60)
    assert answers(cluster.knot, "1.3.e164.arpa", "DNSKEY") == keys
    eventually(lambda: not prometheus.firing(), 120)


def test_the_move_from_knot_to_bind_validates_throughout(cluster):
    """It comes last, since it leaves no Knot."""

    def roll_zone():
        old = cluster.replicas(names.ZONE)
        cluster.start(names.ZONE, migrate=False)
        cluster.kill(*old)

    def publish():
        number = register(cluster, session)
        eventually(lambda: published((cluster.service_ip("dns"), 53), number))
        public.validate(number)
        return number

    public = resolver(cluster)
    with cluster.connect() as session, public.validating(publish()):
        cluster.shell(example("bind.md", "1. Copy the keys"))
        cluster.apply_secrets()
        cluster.apply("bind-beside-knot")
        [bind] = cluster.start("bind")
        roll_zone()
        during = publish()
        cluster.shell(example("bind.md", "3. Compare them"))

        cluster.apply("bind")
        assert cluster.endpoints("dns") == [bind]
        roll_zone()
        cluster.kill(cluster.pod("knot"))
        rounds = public.rounds
        public.validate(during)
        after = publish()
        eventually(lambda: public.rounds > rounds > 0)
    resolver(cluster, "bind.md", "The DS").validate(after)
    assert "up and running" in bind.exec("rndc", "-k", "/rundir/rndc.key", "-p", "9953", "status")

    cluster.kill(bind)
    cluster.start("bind")
    with cluster.connect() as session:
        publish()
    cluster.shell("admin zone verify --server bind:5353 && admin status")

    # As in a new registry, there are no keys.
    cluster.kill(cluster.pod("bind"))
    shutil.rmtree(cluster.claim("bind"))
    del cluster.secrets["bind-keys"]
    cluster.start("bind")
    resolver(cluster, "bind.md", "The DS").validate(after)
    with pytest.raises(dns.dnssec.ValidationFailure):
        public.validate(after)
