"""A release's registry is migrated, then served by both versions, by this one, and by the old."""

import itertools
import traceback
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from enumreg import api_keys
from enumreg.policy.v1.keys_pb2 import AuthenticateRequest, AuthenticateResponse
from enumreg.runtime import names
from enumreg.runtime.storage import migrations
from tests.support.epp import connect
from tests.support.sandbox import Sandbox
from tests.support.waiting import eventually
from tests.upgrade import cases
from tests.upgrade.releases import RELEASES, ReleasedHome, unpack

pytestmark = pytest.mark.slow

THIS_VERSION = {"PYTHONPATH": ""}
# Not the conditions, which say whether the DNS has caught up yet.
DATA = "*[self::epp:resData or self::epp:extension]//*[not(ancestor-or-self::enum-result:*)]"


class Stored:
    """A case between its two parts, with the answers that it got when it was stored."""

    def __init__(self, case, sandbox, port=None):
        self.name, self._at = case.__name__, cases.Registry(sandbox)
        self._at.use(sandbox, port)
        self._steps = case(self._at)
        self._queries = next(self._steps)
        self._shown = self._ask()
        self._at.close()

    def _ask(self):
        """Each value with its name, so that a later version may show more but not less."""
        shown = set()
        for session, query in self._queries:
            response = getattr(self._at, session).command(query)
            assert response.code < 2000, response
            for each in response.all(DATA):
                shown |= {(each.tag, name, value) for name, value in each.items()}
                shown.add((each.tag, "", (each.text or "").strip()))
        return shown

    def go_on(self, sandbox, port=None):
        self._at.use(sandbox, port)
        try:
            assert self._shown - self._ask() == set()
            next(self._steps, None)
        finally:
            self._at.close()


@contextmanager
def noting(failures, what):
    """One start of three registries must not hide the second fault behind the first."""
    try:
        yield
    except AssertionError:
        failures.append(f"{what}: {traceback.format_exc()}")


def frontends(sandbox, profiles, running):
    """An EPP port for each pairing of a frontend's version with its backends'."""

    def start(service, **settings):
        return running.enter_context(sandbox.replica(service, profile_dir=profiles, **settings))

    # The verifier goes first, as docs/upgrade.md says: a new policy needs a new one.
    backends = {}
    for service in sorted(names.SCHEMAS, key=lambda each: each != names.VERIFIER):
        replica = start(service, **THIS_VERSION, **backends)
        backends[names.address_variable(service)] = replica.address()
    pairings = {"old on new": backends, "new on old": THIS_VERSION, "new": backends | THIS_VERSION}
    return {"old": None} | {
        name: start(names.FRONTEND, **settings).port("epp") for name, settings in pairings.items()
    }


@contextmanager
def stragglers(sandbox, **released):
    """The EPP port of the release's last frontend and policy, after this version has all jobs."""
    with sandbox.replica(names.POLICY, **released) as policy:
        address = policy.address()
        with sandbox.replica(names.FRONTEND, policy_address=address, **released) as frontend:
            yield frontend.port("epp")


def credentials(sandbox):
    """What users copied from `sandbox.json`, with the files that it names."""
    info = sandbox.info
    values = [info["epp"]["ca_file"], *info["validation_entity"].values()]
    files = [Path(each).read_bytes() for each in map(str, values) if Path(each).is_file()]
    passwords = {each["id"]: each["password"] for each in info["registrars"]}
    return passwords, info["dns"]["tsig"], values, files


def lets_its_registrars_in(sandbox):
    for registrar in sandbox.info["registrars"]:
        connect(sandbox, registrar["id"], password=registrar["password"]).close()
        request = AuthenticateRequest(digest=api_keys.digest(registrar["api_key"]))
        found = sandbox.rpc(names.POLICY, names.WEB).call(request, AuthenticateResponse)
        assert found.key.registrar == registrar["id"]


def is_well(sandbox):
    eventually(lambda: not sandbox.cli("admin", "zone", "verify", check=False).returncode)
    sandbox.cli("admin", "status")
    for service in names.PACKAGES:
        for log in sandbox.folder.glob(f"logs/{service}*.log"):
            assert not [line for line in log.read_text().splitlines() if '"level": "error"' in line]


@pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
def test_this_version_takes_over_from(release, tmp_path_factory):
    source, folder = tmp_path_factory.mktemp("release"), tmp_path_factory.mktemp("registry")
    released, failures = unpack(release, source), []
    profiles = source / "libs/enumreg/numbers/profiles"

    def go_on(stored, sandbox, when, port=None):
        for each in stored:
            with noting(failures, f"{each.name}, {when}"):
                each.go_on(sandbox, port)

    with Sandbox(folder, **released) as old, ExitStack() as running:
        old.home = ReleasedHome(folder)
        for package in map(names.PACKAGES.get, old.info["services"]):
            assert list(source.glob(f"services/*/{package}/__pycache__/main.*"))
        assert list(source.glob("libs/enumreg/runtime/__pycache__/service.*"))
        issued = credentials(old)
        from_release = [Stored(case, old) for case in (*cases.ALL, *release.outdated)]
        from_release += [Stored(case, old) for case in release.lacking]

        for service, role in names.SCHEMAS.items():
            migrations.migrate(service, old.home.database_url(role))
        ports = frontends(old, profiles, running)
        # The release's jobs hold their locks, so they apply what both versions write.
        for first, then in itertools.pairwise([*ports, "old"]):
            stored = [Stored(case, old, ports[first]) for case in cases.ALL]
            go_on(stored, old, f"from {first} to {then}", ports[then])
        from_both = [Stored(case, old, ports["new"]) for case in cases.ALL]
        is_well(old)

    with Sandbox(folder) as new:
        assert credentials(new) == issued
        lets_its_registrars_in(new)
        new.cli("admin", "export", tmp_path_factory.mktemp("export") / "all")
        go_on(from_release, new, "stored by the release")
        go_on(from_both, new, "stored while both ran")
        with stragglers(new, profile_dir=profiles, **released) as port:
            late = [Stored(case, new, port) for case in (*cases.ALL, *release.lacking)]
        go_on(late, new, "stored by the release's last replicas")
        from_this = [Stored(case, new) for case in cases.ALL]
        is_well(new)

    with Sandbox(folder, **released) as old:
        go_on(from_this, old, "after going back")
        is_well(old)
    if failures:
        pytest.fail("\n".join([f"{len(failures)} cases failed", *failures]), pytrace=False)
