from pathlib import Path


def test_a_shipped_profile_is_saved_and_explained(enumreg):
    assert "1.enum.example  in the sandbox" in enumreg("profile", "list").stdout
    Path("mine").mkdir()
    Path("mine/us.toml").write_text(enumreg("profile", "show", "1.enum.example").stdout)
    done = enumreg("profile", "check", "mine")
    for said in (
        "begin with +1",
        "private",
        "never expire",
        "for 7 days",
        "TTL 60",
        "1000 or 10000",
    ):
        assert said in done.stdout
    assert not done.stderr
    assert enumreg("profile", "check", profile_dir="mine").stdout == done.stdout


def test_it_says_what_each_number_would_be(enumreg):
    done = enumreg("profile", "check", "+1", "202", "555", "0100", "+3120123", "+3114020", status=1)
    assert "a single number" in done.stdout and "0.0.1.0.5.5.5.2.0.2.1.enum.example" in done.stdout
    assert "a block of 10,000: +31201230000 to +31201239999" in done.stdout
    assert "excludes the prefix +3114" in done.stdout
    assert (
        "national" in enumreg("profile", "check", "4.4.e164.arpa", "--number", "+44163296").stdout
    )


def test_faults_are_named(enumreg):
    text = enumreg("profile", "show", "1.enum.example").stdout
    Path("a.toml").write_text(text.replace("lengths = [10]", "lengths = [9, 10]"))
    assert "warning: a.toml: the lengths" in enumreg("profile", "check", "a.toml").stderr
    Path("b.toml").write_text(text.replace("porting", "portng"))
    assert "write porting" in enumreg("profile", "check", "b.toml", status=1).stderr
    for missing in ("c.toml", "1.enum.example.toml"):
        assert "is no file" in enumreg("profile", "check", missing, status=1).stderr
    assert "there are 1.3" in enumreg("profile", "show", "../x", status=1).stderr
