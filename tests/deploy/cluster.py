"""The rehearsal: an overlay brought up as containers."""

import base64
import itertools
import os
import secrets
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from enumreg.client import Client, Signer
from enumreg.runtime import names
from enumreg.setup import certificates
from tests.deploy import guides, manifests
from tests.deploy.network import RESOLV_CONF, Network
from tests.deploy.pods import Pod
from tests.deploy.stand_ins import CertManager, cloudnative_pg
from tests.support import needs
from tests.support.waiting import eventually

SERVICES = tuple(names.PACKAGES)
# Where the guide's `kubectl port-forward` has the Service `epp`, and a port for one of its pods.
EPP_PORT, POD_PORT = 7700, 7701
SITE_PORT = 8700
KUBECTL_EXEC = """kubectl() {
  case " $* " in *' deploy/admin '*) pod=admin;; *' knot-0 '*) pod=knot;;
    *' bind-0 '*) pod=bind;; *' service/postgres-rw '*) pod=postgres;; *) return 1;; esac
  until [ "$1" = -- ]; do shift; done; shift
  in_$pod "$@"
}
"""


class Cluster:
    def __init__(self, overlay, images, folder, *components):
        self.overlay, self.images, self.folder = overlay, images, folder
        self.components = components
        self.manifests = manifests.Manifests(manifests.overlay(overlay, *components))
        self.network = Network()
        self.cert_manager = CertManager(self.manifests)
        self.secrets_folder = folder / "secrets"
        self.password = secrets.token_hex(8)
        self.pods, self.secrets, self._forwarded = [], {}, []
        self._service_ips = {}
        if self.manifests.of_kind("Cluster"):
            resources, self.secrets = cloudnative_pg(self.manifests)
            self.manifests += resources
        (folder / "resolv.conf").write_text(RESOLV_CONF)
        (folder / "deploy").symlink_to(manifests.K8S.parent)

    @contextmanager
    def running(self, make_secrets=manifests.make_secrets):
        """With as many replicas as the autoscalers' least."""
        make_secrets(self.overlay, self.secrets_folder)
        self.apply_secrets()
        self.renew_certificates()
        with self.network.entered():
            try:
                self.start("postgres", "valkey", "otel-collector", "admin")
                self.start_services()
                self.start("knot")
                yield self
            finally:
                for pod in self.pods:
                    pod.kill()
                shutil.rmtree(self.claim("postgres"))

    def apply(self, *more):
        """The overlay with more components. As with kubectl, what it no longer has stays."""
        applied = manifests.overlay(self.overlay, *self.components, *more)
        self.manifests = manifests.Manifests([*self.manifests, *applied])
        self._publish()

    def service_ip(self, name):
        return self._service_ips.setdefault(name, f"10.96.0.{len(self._service_ips) + 1}")

    def endpoints(self, name):
        service = self.manifests.of_kind("Service")[name]["spec"]
        always = service.get("publishNotReadyAddresses")
        chosen = [pod for pod in self.pods if manifests.selects(service["selector"], pod.template)]
        return [pod for pod in chosen if pod.in_service or always]

    def _publish(self):
        addresses, forwards = {}, {}
        for name, service in self.manifests.of_kind("Service").items():
            pods, ip = self.endpoints(name), self.service_ip(name)
            if service["spec"].get("clusterIP") == "None":
                addresses[name] = [pod.ip for pod in pods]
                continue
            addresses[name] = [ip]
            for port in service["spec"]["ports"]:
                targets = [pod.address(port.get("targetPort", port["port"])) for pod in pods]
                forwards[ip, port.get("protocol", "TCP").lower(), port["port"]] = targets
        for port, pods in ((EPP_PORT, self.endpoints("epp")), (POD_PORT, self._forwarded)):
            forwards["127.0.0.1", "tcp", port] = [pod.address("epp") for pod in pods]
        forwards["127.0.0.1", "tcp", SITE_PORT] = [
            pod.address("site") for pod in self.replicas(names.WEB)
        ]
        edges = {
            (source.ip, target.ip, port["containerPort"])
            for source, target in itertools.permutations(self.pods, 2)
            for port in target.main.get("ports", [])
            if self.manifests.lets_through(source.template, target.template, port["containerPort"])
        }
        self.network.publish(addresses, forwards, edges)

    def claim(self, workload):
        folder = self.folder / f"{workload}-claim"
        folder.mkdir(exist_ok=True)
        os.chown(folder, 0, self.manifests.pods()[workload]["spec"]["securityContext"]["fsGroup"])
        folder.chmod(0o2770)
        return folder

    def secret(self, name, key):
        return base64.b64decode(self.secrets[name][key])

    def apply_secrets(self):
        rendered = manifests.render(self.secrets_folder).of_kind("Secret")
        self._update({name: secret["data"] for name, secret in rendered.items()})

    def renew_certificates(self):
        self._update(self.cert_manager.issue(self.secrets))

    def _update(self, changed):
        self.secrets |= changed
        for pod in self.pods:
            pod.mount()
        if "epp-tls" in changed:
            (self.folder / "epp-ca.crt").write_bytes(self.secret("epp-tls", "ca.crt"))

    def new_pod(self, workload, template=None, **overrides):
        self.pods.append(Pod(self, workload, template, **overrides))
        self._publish()
        return self.pods[-1]

    def start(self, *workloads, migrate=True, **overrides):
        """One more pod of each, in service once its readiness probe passes."""
        pods = [self.new_pod(workload, **overrides) for workload in workloads]
        for pod in pods if migrate else ():
            pod.initialise()
        for pod in pods:
            pod.run()
        for pod in pods:
            eventually(lambda pod=pod: pod.passes("readinessProbe"), 180)
            pod.in_service = True
            self._publish()
        return pods

    def start_services(self):
        scalers = self.manifests.of_kind("HorizontalPodAutoscaler")
        self.start(*(s for s, each in scalers.items() for _ in range(each["spec"]["minReplicas"])))
        # Readiness says nothing of a pod's backends, which started at the same time.
        for pod in self.replicas(*SERVICES):
            eventually(lambda pod=pod: all(pod.samples("enumreg_backend_replicas")))

    def replicas(self, *workloads):
        return [pod for pod in self.pods if pod.workload in workloads and pod.in_service]

    def pod(self, workload):
        return self.replicas(workload)[0]

    def terminate(self, *pods):
        """As Kubernetes does, take them out of their Services and signal them at the same time."""
        for pod in pods:
            pod.in_service = False
            pod.send(signal.SIGTERM)
        self._publish()

    def kill(self, *pods):
        for pod in pods:
            pod.kill()
            self.pods.remove(pod)
        self._publish()

    def sql(self, script):
        psql = ["psql", "-XqAt", "-vON_ERROR_STOP=1", "enumreg"]
        return self.pod("postgres").exec(*psql, input=script).splitlines()

    def shell(self, script, check=True):
        """Run a guide's commands. Of `kubectl` there is only `exec`."""
        prelude = KUBECTL_EXEC
        for pod in self.replicas("admin", "knot", "bind", "postgres"):
            prelude += f'in_{pod.workload}() {{ {shlex.join(pod.exec_command())} "$@"; }}\n'
        prelude += guides.function("operations.md", "admin") + guides.function("backup.md", "db")
        done = subprocess.run(
            [needs.program("bash"), "-euo", "pipefail", "-c", prelude + script],
            env={
                "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
                "HOME": str(self.folder),
                "secrets": str(self.secrets_folder),
                "site": f"https://localhost:{SITE_PORT}",
                # One public authority issues both certificates.
                "CURL_CA_BUNDLE": str(self.folder / "epp-ca.crt"),
            },
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=180,
        )
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    def enrol(self):
        """Open an account for registrar 9002, and accredit an entity."""
        pair = certificates.new_signer("a validation entity")
        (self.folder / "entity.pem").write_bytes(pair.certificate_pem)
        (self.folder / "entity.key").write_bytes(pair.key_pem)
        self.signer = Signer("4001", "555", self.folder / "entity.key", self.folder / "entity.pem")
        self.shell(guides.example("operations.md", "Registrars and validation entities"))
        fingerprint = "$(openssl x509 -in $secrets/client/tls.crt -noout -fingerprint -sha256)"
        add = f'admin registrar add 9002 --ask-password --certificate "{fingerprint}"'
        self.shell(f"echo {self.password} | {add}")

    def connect(self, pod=None, **options):
        """Registrar 9002's session, through the load balancer or with one pod."""
        if pod:
            self._forwarded = [pod]
            self._publish()
        client = self.secrets_folder / "client"
        options = {"certfile": client / "tls.crt", "keyfile": client / "tls.key"} | options
        port = POD_PORT if pod else EPP_PORT
        session = Client("localhost", port, cafile=self.folder / "epp-ca.crt", **options)
        try:
            session.login("9002", self.password)
        except BaseException:
            session.close()
            raise
        return session

    @property
    def knot(self):
        return self.pod("knot").address("dns-udp")
