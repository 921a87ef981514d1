"""The laptop overlay as containers, and docs/backup.md's commands on it."""

import json
import shutil

import pytest

from enumreg.client import EppError
from enumreg.conditions import DUPLICATE_SERIAL, FEED_DIVERGED
from enumreg.runtime import names
from tests.deploy.cluster import SERVICES, Cluster
from tests.deploy.guides import example
from tests.deploy.load import NAME_SERVERS, register
from tests.deploy.manifests import make_released_secrets
from tests.support.dns import answers, published
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow

QUEUED = "SELECT registrar, id, queued_at, notice FROM messaging.messages ORDER BY id"
CONSUMED = """SELECT (SELECT count(*) FROM policy.outbox) = 0 AND bool_and(position =
              (SELECT max(position) FROM policy.events)) FROM policy.consumers"""


@pytest.fixture(scope="module")
def cluster(images, tmp_path_factory):
    """It has no web service, and the secrets that release 0.1 made."""
    laptop = Cluster("laptop", images, tmp_path_factory.mktemp("laptop"))
    with laptop.running(make_released_secrets) as running:
        assert "web-tls" not in running.secrets
        running.enrol()
        yield running


def follow(cluster, *headings):
    cluster.shell("".join(example("backup.md", heading) for heading in headings))


def settle(cluster):
    eventually(lambda: cluster.sql(CONSUMED) == ["t"])


def with_message(cluster, session):
    """A new number, about which its registrar has a message."""
    number = register(cluster, session)
    cluster.shell(f"admin hold {number}")
    return number


def take_messages(session):
    messages = []
    while message := session.poll():
        messages.append((int(message.id), session.last_response.xml))
        session.acknowledge(message.id)
    return messages


def zone_file(cluster):
    lines = cluster.shell("admin zone export 1.3.e164.arpa").stdout.splitlines()
    return [line for line in lines if "SOA" not in line]


def test_the_guides_first_number_reaches_the_dns_and_the_collector(cluster):
    cluster.shell(example("operations.md", "A first number"))
    [naptr] = eventually(lambda: answers(cluster.knot, "+441632960083", "NAPTR"))
    assert "sip:info@example.com" in naptr
    assert (
        "sip:info@example.com"
        in cluster.shell(example("operations.md", "A first number", 1)).stdout
    )
    log = cluster.pod("otel-collector").child.log
    for service in (names.FRONTEND, names.POLICY, names.ZONE):
        eventually(lambda service=service: f"spans from {service}" in log.read_text())


def test_a_destroyed_registry_comes_back_as_it_was(cluster):
    with cluster.connect() as session:
        kept, held, deleted = (
            each(cluster, session) for each in (register, with_message, register)
        )
        spent = session.info_number(deleted).token
        session.delete_number(deleted)
        settle(cluster)
        numbers = [session.info_number(each) for each in (kept, held)]
        queues, zone = cluster.sql(QUEUED), zone_file(cluster)
        assert queues and NAME_SERVERS[0] in "".join(zone)
        follow(cluster, "Back up")
        lost = register(cluster, session)
        lost_roid = session.info_number(lost).meta.roid
    eventually(lambda: published(cluster.knot, lost))

    cluster.kill(*cluster.replicas(*SERVICES, "postgres"))
    shutil.rmtree(cluster.claim("postgres"))
    cluster.start("postgres")
    cluster.shell(example("backup.md", "Everything", 1))
    follow(cluster, "Skip the lost identifiers")
    cluster.start_services()
    follow(cluster, "Recover the consumers")

    assert (cluster.sql(QUEUED), zone_file(cluster)) == (queues, zone)
    with cluster.connect() as session:
        assert [session.info_number(each) for each in (kept, held)] == numbers
        with pytest.raises(EppError, match=DUPLICATE_SERIAL.code):
            session.create_number(deleted, numbers[0].delegation, spent)
        assert session.check_numbers(lost)[0].available
        new = register(cluster, session)
        assert session.info_number(new).meta.roid > lost_roid
    eventually(lambda: published(cluster.knot, new))
    assert published(cluster.knot, kept) and not published(cluster.knot, lost)


def test_policy_restored_behind_its_consumers_is_noticed_and_nothing_is_skipped(cluster):
    cursors = "SELECT position, event_id FROM messaging.feed_cursor"
    with cluster.connect() as session:
        settle(cluster)
        take_messages(session)
        kept = with_message(cluster, session)
        settle(cluster)
        follow(cluster, "Back up")
        lost = register(cluster, session)
        lost_held = with_message(cluster, session)
        lost_roid = session.info_number(lost_held).meta.roid
        settle(cluster)
        stuck_at = cluster.sql(cursors)

        cluster.kill(*cluster.replicas(names.POLICY))
        follow(cluster, "Only policy", "Skip the lost identifiers")
        cluster.start(names.POLICY)
        for pod in cluster.replicas(names.MESSAGING, names.ZONE):
            eventually(lambda pod=pod: pod.metric("enumreg_feed_broken"))
        eventually(lambda: reaches_policy(session, lost))

        # The new log grows past the consumers' positions, where a bare number would fit again.
        new_held = with_message(cluster, session)
        new = [register(cluster, session) for _ in range(5)]
        assert session.info_number(new_held).meta.roid > lost_roid
        head = "SELECT max(position) FROM policy.events"
        eventually(lambda: int(cluster.sql(head)[0]) > int(stuck_at[0].split("|")[0]))
        status = cluster.shell("admin status --json", check=False)
        problems = [part for part in json.loads(status.stdout)["parts"] if not part["healthy"]]
        assert status.returncode == 1 and FEED_DIVERGED.code in str(problems)
        assert FEED_DIVERGED.code in cluster.shell("admin zone status", check=False).stdout
        assert cluster.sql(cursors) == stuck_at
        assert published(cluster.knot, lost) and not published(cluster.knot, new[-1])

        follow(cluster, "Recover the consumers")
        settle(cluster)
        told = str(take_messages(session))
    assert [each in told for each in (kept, lost_held, new_held)] == [True, False, True]
    eventually(lambda: all(published(cluster.knot, each) for each in new))
    eventually(lambda: not published(cluster.knot, lost))
    cluster.shell(example("backup.md", "Open again", 1))
    for pod in cluster.replicas(names.MESSAGING, names.ZONE):
        eventually(lambda pod=pod: not pod.metric("enumreg_feed_broken"))


def reaches_policy(session, number):
    try:
        return session.check_numbers(number)
    except EppError:
        return False
