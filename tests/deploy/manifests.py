"""Rendering deploy/k8s, and finding one's way in the result."""

import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from tests.support import needs
from tests.upgrade import releases

K8S = needs.ROOT / "deploy" / "k8s"
WORKLOADS = ("Deployment", "StatefulSet")


class Manifests(list):
    def of_kind(self, *kinds):
        return {each["metadata"]["name"]: each for each in self if each["kind"] in kinds}

    def pods(self):
        """Each workload's pod template."""
        return {name: each["spec"]["template"] for name, each in self.of_kind(*WORKLOADS).items()}

    def lets_through(self, source, target, port):
        """By the network policies. A pod of None is outside."""
        policies = [each["spec"] for each in self.of_kind("NetworkPolicy").values()]
        leaves = not source or _allows(policies, source, "egress", target, port)
        return leaves and (not target or _allows(policies, target, "ingress", source, port))


def render(folder):
    done = subprocess.run(
        [needs.program("kubectl"), "kustomize", folder], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return Manifests(yaml.load_all(done.stdout, yaml.CSafeLoader))


@functools.cache
def overlay(name, *components):
    with tempfile.TemporaryDirectory() as folder:
        k8s = os.path.relpath(K8S, folder)
        own = {
            "namespace": "enumreg",
            "resources": [f"{k8s}/overlays/{name}"],
            "components": [f"{k8s}/components/{each}" for each in components],
        }
        Path(folder, "kustomization.yaml").write_text(yaml.safe_dump(own))
        return render(folder)


def make_secrets(name, folder):
    command = [sys.executable, K8S / "make_secrets.py", name, folder]
    subprocess.run(command, check=True, capture_output=True)


def make_released_secrets(name, folder):
    """With the script and the library of release 0.1."""
    with tempfile.TemporaryDirectory() as release:
        environment = releases.unpack(releases.RELEASES["0.1.0"], Path(release))
        command = [sys.executable, "deploy/k8s/make_secrets.py", name, folder]
        subprocess.run(command, cwd=release, env=environment, check=True)


def containers(pod):
    return [*pod["spec"].get("initContainers", []), *pod["spec"]["containers"]]


def port_number(pod, port):
    """A probe or a Service may give a port by its name."""
    ports = pod["spec"]["containers"][0]["ports"]
    return next(each["containerPort"] for each in ports if port in each.values())


def selects(labels, pod):
    return labels.items() <= pod["metadata"]["labels"].items()


def _allows(policies, pod, direction, peer, port):
    def admits(rule):
        if port not in [each["port"] for each in rule["ports"]]:
            return False
        if (others := rule.get("from") or rule.get("to")) is None:
            return True
        local = [each["podSelector"] for each in others if "namespaceSelector" not in each]
        return peer and any(selects(each["matchLabels"], peer) for each in local)

    own = [p for p in policies if selects(p["podSelector"].get("matchLabels", {}), pod)]
    own = [each for each in own if direction.title() in each["policyTypes"]]
    return not own or any(admits(rule) for each in own for rule in each.get(direction, []))
