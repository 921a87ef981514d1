"""What a cluster's operators would bring: CloudNativePG's database and cert-manager's secrets."""

import base64
import copy
import secrets

from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from enumreg.setup import certificates
from tests.deploy import manifests


def cloudnative_pg(rendered):
    """Resources and secrets for a Cluster: the laptop's one pod, with its parameters and TLS."""
    laptop = manifests.overlay("laptop")
    [cluster] = rendered.of_kind("Cluster").values()
    workload = copy.deepcopy(laptop.of_kind("StatefulSet")["postgres"])
    workload["spec"]["template"]["metadata"] = cluster["spec"]["inheritedMetadata"]
    pod = workload["spec"]["template"]["spec"]
    tls = {"ssl": "on", "ssl_cert_file": "/tls/tls.crt", "ssl_key_file": "/tls/tls.key"}
    parameters = cluster["spec"]["postgresql"]["parameters"] | tls
    [container] = pod["containers"]
    container["image"] = "cloudnative-pg"
    container["args"] = [f"--{name}={value}" for name, value in parameters.items()]
    container["volumeMounts"].append({"name": "tls", "mountPath": "/tls"})
    secret = {"secretName": "postgres-server", "defaultMode": 0o640}
    pod["volumes"].append({"name": "tls", "secret": secret})
    roles = laptop.of_kind("ConfigMap")["database-roles"]
    authority = certificates.new_authority("CloudNativePG")
    return [workload, laptop.of_kind("Service")["postgres-rw"], roles], {
        "postgres-server": _issued("postgres-rw", authority),
        "postgres-ca": {"ca.crt": base64.b64encode(authority.certificate_pem)},
        "postgres-database": {"password": base64.b64encode(secrets.token_hex().encode())},
    }


class CertManager:
    def __init__(self, manifests):
        self._manifests = manifests
        self.public_authority = certificates.new_authority("a public authority")

    def issue(self, secrets):
        """A new secret for each Certificate."""
        specs = [each["spec"] for each in self._manifests.of_kind("Certificate").values()]
        return {
            spec["secretName"]: _issued(
                *spec["dnsNames"], self._authority(spec["issuerRef"], secrets)
            )
            for spec in specs
        }

    def _authority(self, reference, secrets):
        if reference.get("kind") == "ClusterIssuer":
            return self.public_authority
        issuer = self._manifests.of_kind("Issuer")[reference["name"]]
        secret = secrets[issuer["spec"]["ca"]["secretName"]]
        return certificates.Pair(
            load_pem_private_key(base64.b64decode(secret["tls.key"]), None),
            x509.load_pem_x509_certificate(base64.b64decode(secret["tls.crt"])),
        )


def _issued(name, authority):
    pair = certificates.new_identity(name, authority)
    files = {"tls.crt": pair.certificate_pem, "tls.key": pair.key_pem}
    files["ca.crt"] = authority.certificate_pem
    return {key: base64.b64encode(pem) for key, pem in files.items()}
