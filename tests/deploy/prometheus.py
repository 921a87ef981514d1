"""A real Prometheus on the node, set up from the monitoring component as its operator would."""

import json
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from urllib.parse import urlencode

import yaml

from enumreg.sandbox.processes import Child
from tests.deploy import manifests
from tests.support import needs
from tests.support.waiting import eventually

ADDRESS = "127.0.0.1:9090"


class Prometheus:
    def __init__(self, cluster):
        self.component = manifests.render(manifests.K8S / "components" / "monitoring")
        self._cluster = cluster

    @contextmanager
    def running(self):
        folder = self._cluster.folder
        rules = self.component.of_kind("PrometheusRule")["enumreg"]["spec"]
        (folder / "rules.yaml").write_text(yaml.safe_dump(rules))
        configuration = {"rule_files": ["rules.yaml"], "scrape_configs": [self._scraping()]}
        (folder / "prometheus.yaml").write_text(yaml.safe_dump(configuration))
        command = [needs.program("prometheus"), f"--web.listen-address={ADDRESS}"]
        command += [f"--config.file={folder}/prometheus.yaml", f"--storage.tsdb.path={folder}/tsdb"]
        child = Child("prometheus", command, folder / "prometheus.log")
        child.start()

        def scrapes():
            assert child.running, child.last_words()
            with suppress(OSError, ValueError):
                return self.query("up")

        try:
            eventually(scrapes, 60)
            yield self
        finally:
            child.interrupt()
            child.wait(30)

    def _scraping(self):
        monitor = self.component.of_kind("PodMonitor")["enumreg"]["spec"]
        [endpoint] = monitor["podMetricsEndpoints"]
        targets = [
            {
                "targets": ["{}:{}".format(*pod.address(endpoint["port"]))],
                "labels": {
                    k: pod.template["metadata"]["labels"][k] for k in monitor["podTargetLabels"]
                },
            }
            for pod in self._cluster.pods
            if pod.in_service
            and manifests.selects(monitor["selector"]["matchLabels"], pod.template)
        ]
        return {
            "job_name": "podMonitor/enumreg/enumreg/0",
            "scrape_interval": endpoint["interval"],
            "static_configs": targets,
            "relabel_configs": [
                {"target_label": each["targetLabel"], "replacement": each["replacement"]}
                for each in endpoint["relabelings"]
            ],
        }

    def query(self, expression):
        """Each series' labels."""
        connection = HTTPConnection(ADDRESS, timeout=30)
        try:
            connection.request("GET", f"/api/v1/query?{urlencode({'query': expression})}")
            answer = json.load(connection.getresponse())
        finally:
            connection.close()
        assert answer["status"] == "success", answer
        return [each["metric"] for each in answer["data"]["result"]]

    def firing(self):
        return {each["alertname"] for each in self.query('ALERTS{alertstate="firing"}')}
