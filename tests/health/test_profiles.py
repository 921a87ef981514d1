"""Services with unequal profiles say so, and no number changes its zone."""

import pytest

from enumreg.numbers.e164 import to_domain
from enumreg.numbers.plan import SHIPPED_PROFILES, Plan
from enumreg.runtime.profile_digests import digests_of, mismatches
from tests.health.looking import gauge, metrics_of, operate, problems
from tests.support.dns import published, serial
from tests.support.policy import Policy
from tests.support.sandbox import Sandbox
from tests.support.waiting import eventually
from tests.zone.rig import HOSTS, NL, UK

PRIVATE, NUMBER = "1.3.enum.example", "+312012345678"
NAME = to_domain(NUMBER, "enum.example")
UK_PROFILE = (SHIPPED_PROFILES / f"{UK}.toml").read_text()


def profiles(folder, **texts):
    folder.mkdir()
    for name, text in texts.items():
        (folder / f"{name}.toml").write_text(text)
    return folder


def test_the_wording_of_a_profile_and_its_defaults_do_not_count(tmp_path):
    def compared(name, text):
        own = digests_of(Plan.load(profiles(tmp_path / name, uk=text)))
        return [each.details for each in mismatches(own, {UK: digests_of(Plan.load())[UK]})]

    assert compared("same", "# Ours\n" + UK_PROFILE.replace("[dns]", "[dns]\nttl = 3600")) == []
    changed = UK_PROFILE.replace("[dns]", "[dns]\nttl = 60").replace("GBP", "EUR")
    assert compared("other", changed) == [f"differs from policy in currency, dns of {UK}"]


@pytest.mark.parametrize("service", ["zone", "token-verifier"])
def test_a_replica_that_lacks_a_profile_or_has_another_is_named(sandbox, tmp_path, service):
    stricter = UK_PROFILE.replace("max_age_days = 10", "max_age_days = 9")
    folder = profiles(tmp_path / "p", uk=stricter)
    with sandbox.replica(service, profile_dir=folder) as odd:
        key = sandbox.folder / "tsig.key"
        options = "--server", sandbox.home.address("dns"), "--tsig-key-file", key, "--query"
        verified = operate(sandbox, [odd], "zone", "verify", NL, *options)
        assert verified.returncode == 1
        for said in (problems(sandbox, odd)["profiles"], verified.stderr):
            assert f"{service} at {odd.address()} lacks the profile of {NL}" in said
            assert f"differs from policy in tokens of {UK}" in said
        [digest] = (x for x in metrics_of(odd).split("\n") if x.startswith("enumreg_profile_info"))
        assert UK in digest and digest not in sandbox.metrics("policy")
        if service == "zone":
            metric = "enumreg_zone_profile_mismatch"
            eventually(lambda: gauge(metrics_of(odd), metric, zone=NL, cause="missing"))
            assert gauge(metrics_of(odd), metric, zone=UK, cause="different")
    assert "profiles" not in problems(sandbox)


@pytest.mark.slow
def test_a_private_zones_numbers_stay_out_of_the_public_one(tmp_path):
    folder = profiles(tmp_path / "p", private=UK_PROFILE.replace(f'"{UK}"', f'"{PRIVATE}"'))
    private = Sandbox(tmp_path / "sandbox", profile_dir=folder)
    with private:
        policy = Policy(private)
        policy.create_number(number=NUMBER, provision={"nsset_roid": policy.new_nsset(*HOSTS)})
        eventually(lambda: published(private, NAME) == HOSTS)
        # One replica with the wrong profiles comes and goes.
        with private.replica("zone", profile_dir=SHIPPED_PROFILES) as wrong:
            assert published(wrong, NUMBER) == []
        eventually(lambda: published(private, NAME) == HOSTS)

    with Sandbox(tmp_path / "sandbox") as public:
        assert serial(public, NL) and published(public, NUMBER) == []
        assert not [each for page in Policy(public).snapshot(zone=NL) for each in page.publications]
        assert public.sql("SELECT sum(size) FROM zone.zones")[0][0] == 0
        assert f"1 numbers of {PRIVATE} and no profile" in problems(public)["profiles"]
        verified = public.cli("admin", "zone", "verify", check=False)
        assert verified.returncode == 1 and PRIVATE in verified.stderr
        metric = "enumreg_numbers_without_profile"
        eventually(lambda: gauge(public.metrics("policy"), metric, zone=PRIVATE) == 1)

    with private:
        assert published(private, NAME) == HOSTS
        eventually(lambda: not problems(private))
