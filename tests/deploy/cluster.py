"""The rehearsal: an overlay brought up as processes on loopback."""

import base64
import os
import secrets
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from enumreg.client import Client, Signer
from enumreg.runtime import names
from enumreg.sandbox import stores
from enumreg.sandbox.ports import HOST
from enumreg.setup import certificates
from tests.deploy import manifests
from tests.deploy.guides import example
from tests.deploy.network import Network, Proxy
from tests.deploy.pods import Pod, entrypoint
from tests.deploy.stand_ins import CertManager, Collector, Postgres
from tests.support import needs
from tests.support.waiting import eventually

SERVICES = tuple(names.PACKAGES)


class Cluster:
    def __init__(self, overlay, folder):
        self.overlay, self.folder = overlay, folder
        self.manifests = manifests.overlay(overlay)
        self.network = Network(folder)
        self.postgres = Postgres(folder / "postgres", next(self.network.addresses))
        self.cert_manager = CertManager(self.manifests)
        self.secrets_folder = folder / "secrets"
        self.password = secrets.token_hex(8)
        self.pods = []
        self.secrets = {"postgres-ca": {"ca.crt": ""}}
        programs = [sys.executable, stores.valkey(self.postgres.home).command[0]]
        programs += map(needs.program, ["knotd", "openssl", "mount", "sed"])
        self.machine = {
            "PATH": os.pathsep.join(str(Path(each).parent) for each in programs),
            "HOME": str(folder),
            # Both make a name stand for all its lines in the hosts file, and for nothing else.
            "RESOLV_MULTI": "on",
            "GRPC_DNS_RESOLVER": "native",
        }

    @contextmanager
    def running(self):
        """With as many replicas as the autoscalers' least."""
        with ExitStack() as stack:
            stack.callback(self.postgres.destroy)
            [otlp] = self._service("otel-collector")["ports"]
            self.collector = Collector(next(self.network.addresses), otlp["port"])
            stack.callback(self.collector.server.stop, 0)
            self.transfers = stack.enter_context(self._proxy("zone-transfers"))
            self.epp = stack.enter_context(self._proxy("epp", (HOST, 0)))
            stack.callback(lambda: self.kill(*self.pods))
            manifests.make_secrets(self.overlay, self.secrets_folder)
            self.apply_secrets()
            self.renew_certificates()
            self.create_database()
            self.start("valkey")
            self.start_services()
            self.start("knot")
            self.admin_pod = self.new_pod("admin")
            yield self

    def _service(self, name):
        return self.manifests.of_kind("Service")[name]["spec"]

    def _proxy(self, name, address=None):
        port = self._service(name)["ports"][0]
        target = port.get("targetPort", port["port"])
        return Proxy(
            address or (next(self.network.addresses), port["port"]),
            lambda: [pod.address(target) for pod in self.endpoints(name)],
        )

    def endpoints(self, name):
        service = self._service(name)
        always = service.get("publishNotReadyAddresses")
        chosen = [pod for pod in self.pods if manifests.selects(service["selector"], pod.template)]
        return [pod for pod in chosen if pod.in_service or always]

    def _publish(self):
        services = self.manifests.of_kind("Service")
        found = {name: [pod.ip for pod in self.endpoints(name)] for name in services}
        found["postgres-rw"] = [self.postgres.ip]
        found["otel-collector"] = [self.collector.ip]
        found["zone-transfers"] = [self.transfers.server_address[0]]
        self.network.publish(found)

    def create_database(self):
        roles = self.manifests.of_kind("ConfigMap")["database-roles"]["data"]["roles.sql"]
        passwords = {
            role: self.secret(f"{role}-database", "password").decode()
            for role in names.SCHEMAS.values()
        }
        self.postgres.create(roles, passwords)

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

    def new_pod(self, workload, **overrides):
        self.pods.append(Pod(self, workload, next(self.network.addresses), **overrides))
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
            eventually(lambda pod=pod: pod.passes("readinessProbe"), 120)
            pod.in_service = True
            self._publish()
        return pods

    def start_services(self):
        scalers = self.manifests.of_kind("HorizontalPodAutoscaler")
        self.start(*(s for s in SERVICES for _ in range(scalers[s]["spec"]["minReplicas"])))
        # Readiness says nothing of a pod's backends, which started at the same time.
        for pod in self.replicas(*SERVICES):
            eventually(lambda pod=pod: all(pod.samples("enumreg_backend_replicas")))

    def replicas(self, *workloads):
        return [pod for pod in self.pods if pod.workload in workloads and pod.in_service]

    def terminate(self, *pods):
        """As Kubernetes does, take them out of their Services and signal them at the same time."""
        for pod in pods:
            pod.in_service = False
            pod.terminate()
        self._publish()

    def kill(self, *pods):
        for pod in pods:
            pod.in_service = False
            if pod.child and pod.child.running:
                os.kill(pod.child.pid, signal.SIGKILL)
                pod.child.wait(10)
        self._publish()

    def shell(self, script, check=True):
        """Run a guide's commands. Its `admin` and `db` reach this cluster instead."""

        def function(name, environment, *command):
            variables = [f"{key}={value}" for key, value in environment.items()]
            return f'{name}() {{ {shlex.join(["env", "-i", *variables, *command])} "$@"; }}\n'

        admin = self.network.inside([*entrypoint(), "admin"])
        prelude = function("admin", self.admin_pod.environment(), *admin)
        prelude += function("db", self.postgres.environment)
        script = script.replace("localhost:7700", f"localhost:{self.epp.server_address[1]}")
        done = subprocess.run(
            [needs.program("bash"), "-euo", "pipefail", "-c", prelude + script],
            env=self.machine | {"secrets": str(self.secrets_folder)},
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    def enrol(self):
        """Open an account for registrar 9002, and accredit an entity."""
        pair = certificates.new_signer("a validation entity")
        (self.folder / "entity.pem").write_bytes(pair.certificate_pem)
        (self.folder / "entity.key").write_bytes(pair.key_pem)
        self.signer = Signer("4001", "555", self.folder / "entity.key", self.folder / "entity.pem")
        self.shell(example("operations.md", "Registrars and validation entities"))
        add = "admin registrar add 9002 --ask-password --certificate $secrets/client/tls.crt"
        self.shell(f"echo {self.password} | {add}")

    def connect(self, through=None, **options):
        """Registrar 9002's session, through the load balancer."""
        client = self.secrets_folder / "client"
        options = {"certfile": client / "tls.crt", "keyfile": client / "tls.key"} | options
        port = (through or self.epp).server_address[1]
        session = Client("localhost", port, cafile=self.folder / "epp-ca.crt", **options)
        try:
            session.login("9002", self.password)
        except BaseException:
            session.close()
            raise
        return session

    @property
    def knot(self):
        return self.replicas("knot")[0].address("dns-udp")
