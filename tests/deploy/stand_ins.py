"""What a cluster would bring: PostgreSQL, cert-manager and the collector's OTLP port."""

import base64
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import grpc
from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2, trace_service_pb2_grpc

from enumreg.sandbox import stores
from enumreg.sandbox.home import POSTGRES, Home
from enumreg.setup import certificates
from tests.deploy.manifests import K8S
from tests.support.waiting import eventually


class Postgres:
    def __init__(self, folder, ip):
        self.home, self.ip = Home(folder), ip
        self.home.choose_ports(any_free=True)
        self.environment = {
            "PGHOST": ip,
            "PGUSER": POSTGRES,
            "PGPASSWORD": self.home.password(POSTGRES),
            "PATH": str(stores.postgres_program("psql").parent),
        }
        self._child = None

    def create(self, roles, passwords):
        self._child = stores.postgres(self.home)
        self._child.command += [f"--listen_addresses={self.ip}", "--port=5432"]
        self._child.start()
        eventually(lambda: self._run("pg_isready").returncode == 0)
        self.sql("CREATE DATABASE enumreg", POSTGRES)
        script = roles + (K8S / "overlays" / "laptop" / "set-passwords.sql").read_text()
        self.sql(script, **{f"{role.upper()}_PASSWORD": each for role, each in passwords.items()})

    def destroy(self):
        if self._child:
            self._child.interrupt()
            self._child.wait(30)
            shutil.rmtree(self.home.folder / POSTGRES)
            self._child = None

    def sql(self, script, database="enumreg", **variables):
        done = self._run("psql", "-XqAt", "-vON_ERROR_STOP=1", database, input=script, **variables)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    def _run(self, *command, input="", **variables):
        environment = self.environment | variables
        return subprocess.run(command, env=environment, input=input, capture_output=True, text=True)


class CertManager:
    def __init__(self, manifests):
        self._manifests = manifests
        self.public_authority = certificates.new_authority("a public authority")

    def issue(self, secrets):
        """A new secret for each Certificate."""
        issued = {}
        for certificate in self._manifests.of_kind("Certificate").values():
            spec = certificate["spec"]
            authority = self._authority(spec["issuerRef"], secrets)
            [name] = spec["dnsNames"]
            pair = certificates.new_identity(name, authority)
            files = {"tls.crt": pair.certificate_pem, "tls.key": pair.key_pem}
            files["ca.crt"] = authority.certificate_pem
            issued[spec["secretName"]] = {key: base64.b64encode(pem) for key, pem in files.items()}
        return issued

    def _authority(self, reference, secrets):
        if reference.get("kind") == "ClusterIssuer":
            return self.public_authority
        issuer = self._manifests.of_kind("Issuer")[reference["name"]]
        secret = secrets[issuer["spec"]["ca"]["secretName"]]
        return certificates.Pair(
            load_pem_private_key(base64.b64decode(secret["tls.key"]), None),
            x509.load_pem_x509_certificate(base64.b64decode(secret["tls.crt"])),
        )


class Collector(trace_service_pb2_grpc.TraceServiceServicer):
    def __init__(self, ip, port):
        self.ip, self.services = ip, set()
        self.server = grpc.server(ThreadPoolExecutor(1))
        trace_service_pb2_grpc.add_TraceServiceServicer_to_server(self, self.server)
        self.server.add_insecure_port(f"{ip}:{port}")
        self.server.start()

    def Export(self, request, context):
        for spans in request.resource_spans:
            attributes = {each.key: each.value.string_value for each in spans.resource.attributes}
            self.services.add(attributes["service.name"])
        return trace_service_pb2.ExportTraceServiceResponse()
