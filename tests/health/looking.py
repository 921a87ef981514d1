"""What an operator sees."""

import json
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

from enumreg.runtime import names


def problems(sandbox, *replicas):
    """The parts that `admin status` fails for, and why. It is told of these further replicas."""
    done = operate(sandbox, replicas, "status", "--json")
    found = {}
    for each in json.loads(done.stdout)["parts"]:
        if not each["healthy"]:
            found[each["part"]] = f"{found.get(each['part'], '')}{each['details']}\n"
    assert done.returncode == bool(found)
    return found


def operate(sandbox, replicas, *arguments):
    settings = {"tls_dir": sandbox.home.identity(names.OPERATOR)}
    for service in names.PACKAGES:
        more = [each.address() for each in replicas if each.name == service]
        settings[names.address_variable(service)] = ",".join([sandbox.home.address(service), *more])
    return sandbox.cli("admin", *arguments, check=False, **settings)


def metrics_of(replica):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{replica.address('http')}/metrics") as response:
        return response.read().decode()


def gauge(metrics, metric, **labels):
    """None if it is absent."""
    samples = (s for family in text_string_to_metric_families(metrics) for s in family.samples)
    return next((s.value for s in samples if (s.name, s.labels) == (metric, labels)), None)
