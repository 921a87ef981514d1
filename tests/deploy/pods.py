"""A pod as containers: what the kubelet would do with its manifest.

Bubblewrap runs them, since it needs no cgroups. No resource limit or seccomp profile applies.
"""

import base64
import itertools
import os
import re
import signal
import socket
import subprocess
from http.client import HTTPConnection

from enumreg.sandbox.processes import Child
from tests.deploy.images import run
from tests.deploy.manifests import containers, port_number
from tests.support import needs

_serials = itertools.count()


class Pod:
    def __init__(self, cluster, workload, template=None, **overrides):
        self.cluster, self.workload, self.overrides = cluster, workload, overrides
        self.template = template or cluster.manifests.pods()[workload]
        self.spec = self.template["spec"]
        self.main = self.spec["containers"][0]
        self.ip, self._namespace = cluster.network.add_pod()
        self.name = f"{workload}-{next(_serials)}"
        self.folder = cluster.folder / self.name
        self.folder.mkdir()
        self.child = None
        self.in_service = False
        self.mount()

    def volume(self, name):
        """One that the pod does not define is its StatefulSet's claim, and outlives it."""
        own = name in [each["name"] for each in self.spec["volumes"]]
        return self.folder / name if own else self.cluster.claim(self.workload)

    def mount(self):
        """As the kubelet does, change all of a volume's files at once by swapping a link."""
        for volume in self.spec.get("volumes", []):
            folder = self.volume(volume["name"])
            folder.mkdir(exist_ok=True)
            if "emptyDir" in volume:
                folder.chmod(0o777)
                continue
            version = folder / f"..{next(_serials)}"
            version.mkdir()
            for name, content in self._files(volume):
                (version / name).write_bytes(content)
                (version / name).chmod(volume.get("secret", {}).get("defaultMode", 0o644))
                os.chown(version / name, 0, self.spec["securityContext"].get("fsGroup", 0))
                if not (folder / name).is_symlink():
                    (folder / name).symlink_to(f"..data/{name}")
            (folder / "..new").symlink_to(version.name)
            (folder / "..new").replace(folder / "..data")

    def _files(self, volume):
        for source in volume.get("projected", {}).get("sources", [volume]):
            for kind in {"secret", "configMap"} & source.keys():
                name = source[kind].get("secretName") or source[kind]["name"]
                maps = self.cluster.manifests.of_kind("ConfigMap")
                known = self.cluster.secrets if kind == "secret" else maps
                if source[kind].get("optional") and name not in known:
                    continue
                data = self._data(kind, name)
                items = source[kind].get("items") or [{"key": key, "path": key} for key in data]
                yield from ((item["path"], data[item["key"]]) for item in items)

    def _data(self, kind, name):
        if kind == "secret":
            return {key: base64.b64decode(text) for key, text in self.cluster.secrets[name].items()}
        data = self.cluster.manifests.of_kind("ConfigMap")[name]["data"]
        return {key: text.encode() for key, text in data.items()}

    def _environment(self, container):
        values = {}
        for source in container.get("envFrom", []):
            data = self._data("configMap", source["configMapRef"]["name"])
            values |= {key: content.decode() for key, content in data.items()}
        for variable in container.get("env", []):
            match variable.get("valueFrom"):
                case {"secretKeyRef": found}:
                    value = self._data("secret", found["name"])[found["key"]].decode()
                case {"configMapKeyRef": found}:
                    value = self._data("configMap", found["name"])[found["key"]].decode()
                case {"fieldRef": {"fieldPath": "status.podIP"}}:
                    value = self.ip
                case _:
                    value = _expanded(variable["value"], values)
            values[variable["name"]] = value
        return values | self.overrides

    def _sandbox(self, container, *options):
        """What comes before a command that runs in the container."""
        root, image = self.cluster.images.mount(container["image"])
        pod, own = self.spec["securityContext"], container["securityContext"]
        words = [needs.program("nsenter"), f"--net={self._namespace}", needs.program("bwrap")]
        words += ["--unshare-pid", "--unshare-ipc", "--clearenv", *options]
        words += ["--bind", root, "/", "--proc", "/proc", "--dev", "/dev"]
        words += ["--perms", "1777", "--tmpfs", "/dev/shm"]
        words += ["--ro-bind", f"{self.cluster.folder}/resolv.conf", "/etc/resolv.conf"]
        for mount in container.get("volumeMounts", []):
            bind = "--ro-bind" if mount.get("readOnly") else "--bind"
            # Until the root is changed, the link /var/run would lead out of it.
            path = mount["mountPath"].replace("/var/run/", "/run/")
            # Bubblewrap would make the folders above it for root alone.
            os.makedirs(root + path, exist_ok=True)
            words += [bind, str(self.volume(mount["name"])), path]
        if own["readOnlyRootFilesystem"]:
            words += ["--remount-ro", "/"]
        words += ["--chdir", container.get("workingDir") or image.get("WorkingDir") or "/"]
        environment = dict(each.split("=", 1) for each in image["Env"])
        for name, value in (environment | self._environment(container)).items():
            words += ["--setenv", name, value]
        if "runAsUser" in pod:
            user, group = pod["runAsUser"], pod.get("runAsGroup", 0)
        else:
            user, group = image["User"].split(":")
        words += ["setpriv", f"--reuid={user}", f"--regid={group}", "--pdeathsig=KILL"]
        words.append(f"--groups={pod.get('fsGroup', group)}")
        if own["capabilities"]["drop"] == ["ALL"]:
            words += ["--bounding-set=-all", "--inh-caps=-all"]
        if not own["allowPrivilegeEscalation"]:
            words.append("--no-new-privs")
        return words

    def _start(self, container):
        _, image = self.cluster.images.mount(container["image"])
        environment = self._environment(container)
        words = [*(container.get("command") or image["Entrypoint"]), *container.get("args", [])]
        command = self._sandbox(container, "--as-pid-1")
        command += [_expanded(word, environment) for word in words]
        self.child = Child(self.name, command, self.folder / f"{container['name']}.log")
        self.child.start()

    def initialise(self):
        for container in containers(self.template)[:-1]:
            self._start(container)

    def run(self):
        if self.child:
            assert self.child.wait(180) == 0, self.child.last_words()
        self._start(self.main)

    def exec_command(self, *command):
        return [*self._sandbox(self.main), *command]

    def exec(self, *command, input=""):
        return run(*self.exec_command(*command), input=input)

    @property
    def pid(self):
        """Of the container's first process."""
        return int(run(needs.program("pgrep"), f"--parent={self.child.pid}"))

    def send(self, number):
        os.kill(self.pid, number)

    def kill(self):
        if self.child and self.child.running:
            self.send(signal.SIGKILL)
            self.child.wait(30)

    def exit_status(self):
        return self.child.wait(self.spec.get("terminationGracePeriodSeconds", 30))

    def passes(self, probe):
        assert self.child.running, self.child.last_words()
        try:
            match self.main.get(probe, {"exec": {"command": ["true"]}}):
                case {"httpGet": request}:
                    return self.get(request["path"], request["port"])[0] == 200
                case {"tcpSocket": {"port": port}}:
                    return self.listens(port)
                case {"exec": {"command": command}}:
                    done = subprocess.run(
                        self.exec_command(*command), input=b"", capture_output=True
                    )
                    return done.returncode == 0
        except OSError:
            return False

    def address(self, port):
        return self.ip, port_number(self.template, port)

    def listens(self, port):
        with socket.socket() as probe:
            return probe.connect_ex(self.address(port)) == 0

    def get(self, path, port="http"):
        connection = HTTPConnection(*self.address(port), timeout=10)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def samples(self, metric):
        found = re.findall(rf"^{metric}(?:{{.*}})? (\S+)$", self.get("/metrics")[1], re.M)
        return [float(each) for each in found]

    def metric(self, name):
        """The sum over its labels."""
        return sum(self.samples(name))


def _expanded(text, values):
    return re.sub(r"\$\((\w+)\)", lambda found: values[found[1]], text)
