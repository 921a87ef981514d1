"""What can be told from the rendered manifests."""

import itertools
import json
import re
import shutil

import kubernetes_validate
import pytest
import yaml

from enumreg.numbers.plan import SHIPPED_PROFILES, Plan
from enumreg.runtime import names
from enumreg.runtime.service import GRACE_SECONDS
from tests.deploy import manifests
from tests.deploy.guides import example
from tests.deploy.manifests import K8S, containers
from tools.settings_reference import settings_of

KUBERNETES = "1.33"
OPERATORS = ("cert-manager.io", "cnpg.io", "monitoring.coreos.com")
# `bind` brings the other with it.
COMPONENTS = {each.name for each in (K8S / "components").iterdir()} - {"bind-beside-knot"}
# What the guide tells an operator to bring, and what CloudNativePG makes.
OTHERS_SECRETS = {"smtp", "postgres-ca"}
PATCHES = [
    ("monitoring.md", "Alerts"),
    ("operations.md", "The web service"),
    ("backup.md", "To a point in time"),
]

BACKENDS = tuple(names.SCHEMAS)
REQUIRED = names.PACKAGES.keys() - names.OPTIONAL
EDGES = {
    *((names.FRONTEND, backend, 50051) for backend in BACKENDS),
    (names.MESSAGING, names.POLICY, 50051),
    (names.ZONE, names.POLICY, 50051),
    (names.POLICY, names.VERIFIER, 50051),
    (names.FRONTEND, "valkey", 6379),
    *(("admin", service, 50051) for service in REQUIRED),
    *((backend, "postgres", 5432) for backend in BACKENDS),
    *((service, "otel-collector", 4317) for service in REQUIRED),
    ("world", names.FRONTEND, 7000),
    ("world", names.FRONTEND, 7900),
}
WEB_EDGES = {
    *((names.WEB, backend, 50051) for backend in BACKENDS),
    (names.WEB, "valkey", 6379),
    (names.WEB, "otel-collector", 4317),
    ("admin", names.WEB, 50051),
    ("world", names.WEB, 8700),
}


def signer_edges(signer):
    return {
        (signer, names.ZONE, 5300),
        *((each, signer, 5353) for each in (names.ZONE, "admin", "world")),
    }


@pytest.fixture(scope="module")
def overlays(tmp_path_factory):
    """The overlays, and the guide's example of an operator's own with every component added."""
    deploy = shutil.copytree(K8S.parent, tmp_path_factory.mktemp("own") / "deploy")
    mine = deploy / "k8s" / "overlays" / "from-the-guide"
    mine.mkdir()
    shutil.copy(SHIPPED_PROFILES / "1.3.e164.arpa.toml", mine)
    own = yaml.safe_load(example("operations.md", "Your overlay"))
    own["components"] = sorted({*own["components"], *(f"../../components/{c}" for c in COMPONENTS)})
    for page, heading in PATCHES:
        own["patches"] += yaml.safe_load(example(page, heading))["patches"]
    own["configMapGenerator"][-1]["literals"].append("ENUMREG_PROXY_NETWORKS=192.0.2.0/24")
    (mine / "kustomization.yaml").write_text(yaml.safe_dump(own))
    shipped = {name: manifests.overlay(name) for name in ("laptop", "laptop-web", "production")}
    return shipped | {"own": manifests.render(mine)}


@pytest.fixture(params=["laptop", "laptop-web", "production", "own"])
def rendered(overlays, request):
    return overlays[request.param]


def values_of(key, tree):
    if isinstance(tree, dict):
        yield from (value for name, value in tree.items() if name == key)
        tree = list(tree.values())
    for branch in tree if isinstance(tree, list) else ():
        yield from values_of(key, branch)


def named(tree, *keys):
    found = itertools.chain(*(values_of(key, tree) for key in keys))
    return {each.get("name") or each["secretName"] for each in found}


def test_every_resource_validates_strictly(overlays):
    distinct = {str(each): each for each in itertools.chain(*overlays.values())}
    for resource in distinct.values():
        assert resource["metadata"].get("namespace", resource["metadata"]["name"]) == "enumreg"
        if not resource["apiVersion"].partition("/")[0].endswith(OPERATORS):
            kubernetes_validate.validate(resource, KUBERNETES, strict=True)


def test_each_service_has_all_its_parts(rendered):
    services = REQUIRED | (rendered.pods().keys() & names.OPTIONAL)
    kinds = ["Deployment", "Service", "ServiceAccount", "NetworkPolicy"]
    for kind in [*kinds, "HorizontalPodAutoscaler", "PodDisruptionBudget"]:
        assert services <= rendered.of_kind(kind).keys()
    for service in services:
        pod = rendered.pods()[service]
        steps = ["migrate", "serve"] if service in names.SCHEMAS else ["serve"]
        assert [each["args"] for each in containers(pod)] == [[step, service] for step in steps]
        assert pod["spec"]["serviceAccountName"] == service
        assert rendered.of_kind("Service")[service]["spec"]["clusterIP"] == "None"
        [settings] = named(pod, "configMapRef")
        drain = float(rendered.of_kind("ConfigMap")[settings]["data"]["ENUMREG_DRAIN_SECONDS"])
        # The cluster's DNS cache, and the callers' own look every two seconds.
        assert rendered.of_kind("Deployment")[service]["spec"]["minReadySeconds"] > 30 + 2
        assert pod["spec"]["terminationGracePeriodSeconds"] > drain + 2 * GRACE_SECONDS


def test_every_container_is_confined(rendered):
    for pod in rendered.pods().values():
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        assert pod["spec"]["automountServiceAccountToken"] is False
        for container in containers(pod):
            assert container["securityContext"] == {
                "allowPrivilegeEscalation": False,
                "readOnlyRootFilesystem": True,
                "capabilities": {"drop": ["ALL"]},
            }
            assert container["resources"]["requests"].keys() == {"cpu", "memory"}
            assert container["resources"]["limits"]["memory"]


@pytest.mark.parametrize(
    ("overlay", "secrets"),
    [
        ("laptop", "laptop"),
        ("laptop-web", "laptop"),
        ("production", "production"),
        ("own", "production"),
    ],
)
def test_all_that_a_pod_refers_to_comes_to_be(overlays, overlay, secrets, tmp_path):
    rendered = overlays[overlay]
    manifests.make_secrets(secrets, tmp_path)
    available = set(manifests.render(tmp_path).of_kind("Secret"))
    available |= set(values_of("secretName", rendered.of_kind("Certificate")))
    available |= {"knot-keys", "bind-keys"}
    available |= OTHERS_SECRETS if secrets == "production" else set()
    assert named(rendered, "secret", "secretKeyRef", "passwordSecret") <= available
    maps = named(rendered, "configMap", "configMapRef", "configMapKeyRef")
    optional = {"profiles"} if overlay == "laptop-web" else set()
    assert maps - optional <= rendered.of_kind("ConfigMap").keys()


@pytest.mark.parametrize("order", [("web", "profiles"), ("profiles", "web")])
def test_every_service_gets_the_profiles_once(order):
    pods = manifests.overlay("production", *order).pods()
    for service in names.PACKAGES:
        assert list(values_of("mountPath", pods[service])).count("/etc/enumreg/profiles") == 1


def test_making_the_secrets_again_keeps_them(tmp_path):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    manifests.make_secrets("laptop", tmp_path)
    before = contents()
    manifests.make_secrets("laptop", tmp_path)
    assert contents() == before
    assert {path.stat().st_mode & 0o777 for path in before} == {0o600}


def test_only_verifier_and_policy_hold_the_verdict_key_and_only_admin_is_operator(rendered):
    def holders(secret):
        return {name for name, pod in rendered.pods().items() if secret in named(pod, "secret")}

    assert holders("verdict-key") == {names.VERIFIER, names.POLICY}
    assert holders("operator-tls") == {"admin"}
    assert not holders("grpc-ca")


def test_every_variable_is_a_setting(rendered):
    known = {f"ENUMREG_{name.upper()}" for each in names.PACKAGES for name in settings_of(each)}
    known |= {names.address_variable(each) for each in (names.FRONTEND, names.WEB)}
    assert set(re.findall(r"ENUMREG_\w+", str(rendered))) <= known


def test_knot_carries_the_shipped_zones(overlays):
    [zones] = values_of("ZONES", overlays["production"])
    assert zones.split(",") == [zone.apex for zone in Plan.load().zones]


def test_a_recovery_reads_one_archive_and_writes_another(overlays):
    spec = overlays["own"].of_kind("Cluster")["postgres"]["spec"]
    [(method, recovery)] = spec["bootstrap"].items()
    [source], [archiver] = spec["externalClusters"], spec["plugins"]
    assert (method, recovery["source"]) == ("recovery", source["name"])
    assert recovery["recoveryTarget"]["targetTime"]
    read, written = source["plugin"]["parameters"], archiver["parameters"]
    assert read["serverName"] == "postgres" != written["serverName"]
    assert {read["barmanObjectName"]} == overlays["own"].of_kind("ObjectStore").keys()


def test_prometheus_and_grafana_find_what_is_theirs(overlays):
    own = overlays["own"]
    theirs = [each for each in own if each["kind"] in ("PodMonitor", "PrometheusRule")]
    assert [each["metadata"]["labels"] for each in theirs] == [{"release": "your-release"}] * 3
    dashboard = own.of_kind("ConfigMap")["enumreg-dashboard"]
    assert dashboard["metadata"]["labels"] == {"grafana_dashboard": "1"}
    assert json.loads(dashboard["data"]["enumreg.json"])["panels"]


def test_the_public_ports_keep_the_clients_address(overlays):
    public = {
        name: (spec["externalTrafficPolicy"], {port["port"] for port in spec["ports"]})
        for name, service in overlays["own"].of_kind("Service").items()
        if (spec := service["spec"]).get("type") == "LoadBalancer"
    }
    assert public == {"epp": ("Local", {700, 79}), "dns": ("Local", {53}), "site": ("Local", {443})}


def test_bind_takes_knots_place_only_in_the_second_step():
    def summary(component):
        rendered = manifests.overlay("laptop", component)
        pods = rendered.pods()
        env = {each["name"]: each.get("value") for each in itertools.chain(*values_of("env", pods))}
        public = rendered.of_kind("Service")["dns"]["spec"]["selector"]["app"]
        return public, "knot" in pods, env["ENUMREG_DNS_NOTIFY_ADDRESSES"], env["MAKE_KEYS"]

    assert summary("bind-beside-knot") == ("knot", True, "knot:5353,bind:5353", "no")
    assert summary("bind") == ("bind", False, "bind:5353", "yes")


@pytest.mark.parametrize(
    ("overlay", "edges"),
    [
        (["laptop"], EDGES | signer_edges("knot")),
        (["production"], EDGES | signer_edges("knot")),
        (["laptop", "bind-beside-knot"], EDGES | signer_edges("knot") | signer_edges("bind")),
        (["laptop-web"], EDGES | signer_edges("knot") | WEB_EDGES),
        (["laptop", "bind"], EDGES | signer_edges("bind")),
    ],
)
def test_the_network_has_the_needed_edges_and_no_others(overlay, edges):
    rendered = manifests.overlay(*overlay)
    policies = [each["spec"] for each in rendered.of_kind("NetworkPolicy").values()]
    pods, expected = rendered.pods(), set(edges)
    for name, cluster in rendered.of_kind("Cluster").items():
        pods[name] = {"metadata": cluster["spec"]["inheritedMetadata"]}
        expected |= {(name, name, 5432), (name, name, 8000)}
        expected |= {(name, "world", 443), (name, "world", 6443)}
    ports = {*values_of("containerPort", rendered), *values_of("port", policies)}
    pods["world"] = None
    found = {
        (source, target, port)
        for (source, one), (target, other), port in itertools.product(*[pods.items()] * 2, ports)
        if (one or other) and rendered.lets_through(one, other, port)
    }
    assert found == expected
