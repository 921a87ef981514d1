"""docs/plain-hosts.md, typed into a host that runs systemd, PostgreSQL and Knot."""

import re

import pytest

from enumreg.runtime import names
from tests.deploy.guides import example
from tests.hosts.host import Host, require_containers
from tests.support.waiting import eventually
from tests.support.wheel import build_wheel

pytestmark = pytest.mark.slow

FIRST = "+441632960083"
CHECKSUMS = "find /etc/enumreg -type f | sort | xargs sha256sum"
PROCESSES = "systemctl show --property MainPID --value 'enumreg@*' | grep . | sort"
SIGNING_KEYS = "keymgr 4.4.e164.arpa ds"


def page(heading, *blocks):
    return "".join(example("plain-hosts.md", heading, index) for index in blocks or [0])


def register(host, number):
    create = page("A first number", 1).partition("enumreg client")
    host.run("".join(create[1:]).replace(FIRST, number))


def is_signed(host, number):
    name = ".".join(reversed(number[1:]))
    answer = host.run(f"dig @127.0.0.1 +dnssec +noall +answer NAPTR {name}.e164.arpa")
    return "sip:info@example.com" in answer and "RRSIG" in answer


def becomes_healthy(host, check="enumreg admin status"):
    host.run(f"for _ in $(seq 20); do ({check.strip()}) && exit; sleep 1; done; exit 1")


@pytest.fixture(scope="module")
def new_host(tmp_path_factory):
    require_containers()
    wheel, backups = build_wheel(tmp_path_factory.mktemp("source")), tmp_path_factory.mktemp("var")
    return lambda: Host(wheel.parent, backups)


@pytest.fixture(scope="module")
def host(new_host):
    with new_host() as host:
        host.run(page("Install", 0, 1) + page("Set up", 0, 1) + page("A first number", 0, 1))
        yield host


def test_the_first_number_is_signed_in_the_dns(host):
    eventually(lambda: is_signed(host, FIRST))
    becomes_healthy(host)
    assert "sip:info@example.com" in host.run(page("A first number", 2))
    assert "enumreg@zone" in host.run("systemctl list-dependencies --plain multi-user.target")
    soa = host.run("dig @127.0.0.1 +short SOA 4.4.e164.arpa")
    assert int(soa.split()[2]) >= int(host.run("date --date=yesterday +%s"))
    assert "ENUMREG_MODE" not in host.run("cat /etc/enumreg/*.env")
    assert (
        host.run("ss -Hltun | awk '$5 !~ /^(127.0.0.1|\\[::1]|\\[::ffff:127.0.0.1])/ {print $5}'")
        == "0.0.0.0:700\n"
    )


def test_each_service_is_confined_and_reads_only_its_own_secrets(host):
    shared = {
        names.POLICY: {"verdict-key"},
        names.VERIFIER: {"verdict-key"},
        names.ZONE: {"tsig-key"},
        names.FRONTEND: {"epp-tls", "registrar-cas"},
        names.WEB: {"site-tls"},
    }
    for service in names.PACKAGES:
        unit, user = f"enumreg@{service}.service", f"enumreg-{service}"
        status = host.run(f"cat /proc/$(systemctl show -p MainPID --value {unit})/status")
        assert f"Uid:\t{host.run(f'id -u {user}').strip()}\t" in status
        assert "NoNewPrivs:\t1" in status and "Seccomp:\t2" in status
        host.run(f"systemd-analyze verify {unit}; systemd-analyze security --threshold=20 {unit}")
        found = host.attempt(f"cd /; runuser -u {user} -- find /etc/enumreg -type f -readable")
        readable = {path.split("/")[-2] for path in found.stdout.split()}
        assert readable == {"profiles", "grpc-trust", f"{service}-tls", *shared.get(service, ())}


def test_setup_again_keeps_everything_and_adds_what_is_missing(host):
    host.run("sed -i 's/^ENUMREG_HTTP_ADDRESS/# &/' /etc/enumreg/messaging.env")
    before = host.run(CHECKSUMS)
    host.run("sed -i /ENUMREG_EPP_CLIENT_CA_FILE/d /etc/enumreg/epp-frontend.env")
    assert "added ENUMREG_EPP_CLIENT_CA_FILE" in host.run("enumreg setup --epp-name other.example")
    changed = set(host.run(CHECKSUMS).splitlines()) - set(before.splitlines())
    assert [line.split()[1] for line in changed] == ["/etc/enumreg/epp-frontend.env"]


def test_setup_does_not_take_over_a_role_that_has_another_password(host):
    host.run("mv /etc/enumreg/zone.env ~")
    refused = host.attempt("enumreg setup")
    host.run("mv ~/zone.env /etc/enumreg")
    assert refused.returncode == 1
    assert "/etc/enumreg/zone.env: password authentication failed" in refused.stderr
    assert "made" not in host.run("enumreg setup")


def test_setup_takes_a_postgresql_elsewhere_and_says_what_is_wrong(host):
    url = "postgresql://postgres@localhost:5433/postgres?sslmode=disable"
    host.run("""mkdir ~/kept && mv /etc/enumreg/*.env ~/kept
        echo superuser >/tmp/password
        pg_createcluster $(ls /etc/postgresql) other --start -- --no-sync --pwfile=/tmp/password""")
    try:
        for arguments, cause in (
            ("--epp-name 'a b'", "must be a host name"),
            ("--postgres db.example.net", "must be like postgresql://"),
            (f"--postgres '{url}'", "cannot make the roles"),
        ):
            assert cause in host.attempt(f"PGPASSWORD=wrong enumreg setup {arguments}").stderr
        assert "made the roles" in host.run(
            f"PGPASSWORD=superuser enumreg setup --postgres '{url}'"
        )
        migrate = "(set -a; . /etc/enumreg/zone.env; enumreg migrate zone)"
        assert "applied 0001" in host.run(migrate) and "made" not in host.run("enumreg setup")
    finally:
        host.run("mv ~/kept/* /etc/enumreg")


def test_identities_are_renewed_without_a_restart(host):
    running, before = host.run(PROCESSES), host.run(CHECKSUMS)
    host.run(page("Renew identities") + "sed -i '1,/END CERT/d' $secrets/grpc-trust/ca.crt")
    kept = set(before.splitlines()) & set(host.run(CHECKSUMS).splitlines())
    assert not any(f"/{name}-tls/" in line for name in names.IDENTITIES for line in kept)
    becomes_healthy(host)
    assert host.run(PROCESSES) == running


def test_an_upgrade_runs_the_new_folder(host):
    old = host.run("dirname $(readlink /usr/local/bin/enumreg)").strip()
    host.run(page("Install", 1) + page("Upgrade"))
    commands = host.run(f"ps -o args= -p $({PROCESSES} | paste -sd,)").splitlines()
    assert len(commands) == len(names.PACKAGES) and old not in str(commands)
    becomes_healthy(host)
    register(host, "+441632960084")
    eventually(lambda: is_signed(host, "+441632960084"))


def test_a_backup_restores_a_new_host_and_the_old_one(host, new_host):
    eventually(lambda: is_signed(host, FIRST))
    host.run(page("Back up"))
    register(host, lost := "+441632960085")
    eventually(lambda: is_signed(host, lost))

    def check(restored):
        register(restored, "+441632960086")
        eventually(lambda: is_signed(restored, "+441632960086"))
        assert is_signed(restored, FIRST) and not is_signed(restored, lost)
        becomes_healthy(restored, page("Restore", 3).strip().replace("\n", " && "))
        assert re.search(r"E01\d{6}-", restored.run("enumreg admin history +441632960086"))

    host.run(page("Restore", 1, 2))
    check(host)
    with new_host() as second:
        remembered = host.run("declare -p backup secrets ENUMREG_PASSWORD")
        second.run(remembered + page("Install", 0, 1) + page("Restore", 0, 1, 2))
        check(second)
        assert second.run(SIGNING_KEYS) == host.run(SIGNING_KEYS) != ""
